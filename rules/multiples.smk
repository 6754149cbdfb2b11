"""Multiples and converted waves are attenuated after the residual statics, for all that follows."""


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
        settings=SEARCH(1, "stack", "multiples"),
    threads: THREADS
    resources:
        **needs(150 * CONFIG.multiples.rounds, 2),
    log:
        f"{LOGS}/attenuate_multiples.log",
    benchmark:
        f"{BENCHMARKS}/attenuate_multiples.tsv"
    script:
        "../scripts/attenuate_multiples.py"
