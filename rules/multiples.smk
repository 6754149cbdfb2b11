"""Multiples and converted waves leave the traces after the residual statics, and the events before the stack."""

if CONFIG.multiples.rounds:

    rule attenuate_multiples:
        """Search the events, and subtract what is clearly slower than the primaries."""
        input:
            **TRACES,
            statics=CORRECTED["statics"],
            plan=PLAN,
        output:
            samples=STACKED["samples"],
            events=f"{OUT}/multiples/events.csv",
        params:
            settings=SEARCH(4, "stack", "multiples.rounds"),
        threads: THREADS
        resources:
            **needs(150 * CONFIG.multiples.rounds, 2),
        log:
            f"{LOGS}/attenuate_multiples.log",
        benchmark:
            f"{BENCHMARKS}/attenuate_multiples.tsv"
        script:
            "../scripts/attenuate_multiples.py"


if CONFIG.multiples.reject:

    rule reject_multiples:
        """Sort the final events, and keep the primaries."""
        input:
            **TRACES,
            plan=PLAN,
            events=of_tiles("final", "optimised"),
        output:
            primaries=STACKED_EVENTS[0],
            table=f"{OUT}/multiples/sorted_events.csv",
        params:
            settings=settings(2, "stack.min_significance"),
        resources:
            **needs(5, 0.3),
        log:
            f"{LOGS}/reject_multiples.log",
        benchmark:
            f"{BENCHMARKS}/reject_multiples.tsv"
        script:
            "../scripts/reject_multiples.py"
