"""The CRS stack of a line."""


rule velocity_analysis:
    """Semblance panels and their velocities, for the conventional stack."""
    input:
        **CORRECTED,
        plan=PLAN,
    output:
        analysis=f"{OUT}/stack/velocity_analysis.npz",
    params:
        settings=settings(1),
    threads: THREADS
    resources:
        **needs(10, 0.5),
    log:
        f"{LOGS}/velocity_analysis.log",
    benchmark:
        f"{BENCHMARKS}/velocity_analysis.tsv"
    script:
        "../scripts/velocity_analysis.py"


rule sum_traces:
    """Stack along the optimised operators, or the initial ones."""
    input:
        **CORRECTED,
        plan=PLAN,
        analysis=rules.velocity_analysis.output.analysis,
        events=lambda wildcards: (
            STACKED_EVENTS if wildcards.section == "stack" else [f"{OUT}/stack/final/smoothed.npz"]
        ),
    output:
        sections=f"{OUT}/stack/sections/{{section,stack|initial}}.{{tile}}.npz",
    params:
        settings=settings(5, "stack.max_dips"),
    threads: TILE_THREADS
    resources:
        **needs(80, 1.5, tiled=True),
    log:
        f"{LOGS}/sum_traces.{{section}}.{{tile}}.log",
    benchmark:
        f"{BENCHMARKS}/sum_traces.{{section}}.{{tile}}.tsv"
    script:
        "../scripts/sum_traces.py"


rule join_stack:
    """The tiles side by side, with their reliability."""
    input:
        geometry=TRACES["geometry"],
        plan=PLAN,
        sections=of_tiles("sections", "stack"),
    output:
        section=f"{OUT}/stack.nc",
        events=f"{OUT}/events.csv",
    params:
        settings=settings(3),
    resources:
        **needs(5, 0.6),
    log:
        f"{LOGS}/join_stack.log",
    benchmark:
        f"{BENCHMARKS}/join_stack.tsv"
    script:
        "../scripts/join_stack.py"


rule join_initial_stack:
    """The same along the initial operators, with the automatic CMP stack."""
    input:
        geometry=TRACES["geometry"],
        plan=PLAN,
        sections=of_tiles("sections", "initial"),
        cmp=of_tiles("final", "cmp") if PRAGMATIC else [],
    output:
        section=f"{OUT}/stack/initial.nc",
    params:
        settings=rules.join_stack.params.settings,
    resources:
        **needs(5, 0.6),
    log:
        f"{LOGS}/join_initial_stack.log",
    benchmark:
        f"{BENCHMARKS}/join_initial_stack.tsv"
    script:
        "../scripts/join_stack.py"


rule compare_stages:
    """The stack before statics, and what statics and the optimisation gained."""
    input:
        **CORRECTED,
        plan=PLAN,
        section=rules.join_stack.output.section,
        events=[f"{OUT}/stack/final/smoothed.npz"],
        first_round=of_tiles("1", "optimised") if CONFIG.statics.iterations else [],
    output:
        section=f"{OUT}/stages.nc",
    params:
        settings=SEARCH(3, "stack"),
    threads: SIDE_THREADS
    resources:
        **needs(600 if CONFIG.stack.search == "annealing" else 15, 1.5),
    log:
        f"{LOGS}/compare_stages.log",
    benchmark:
        f"{BENCHMARKS}/compare_stages.tsv"
    script:
        "../scripts/compare_stages.py"


rule stack_half:
    """Statics, search and stack of every second shot."""
    input:
        **STACKED,
        plan=PLAN,
    output:
        section=f"{OUT}/stack/{{half,odd|even}}.nc",
    params:
        settings=settings(1, "stack", "statics", without=("stack.split_half", "stack.volumes", "statics.export_traces")),
    threads: THREADS
    resources:
        **needs(400, 2),
    log:
        f"{LOGS}/stack_half.{{half}}.log",
    benchmark:
        f"{BENCHMARKS}/stack_half.{{half}}.tsv"
    script:
        "../scripts/stack_half.py"


rule compare_halves:
    """Where the stacks of odd and even shots agree."""
    input:
        odd=f"{OUT}/stack/odd.nc",
        even=f"{OUT}/stack/even.nc",
    output:
        section=f"{OUT}/split_half.nc",
    params:
        settings=settings(2),
    resources:
        **needs(3, 0.4),
    log:
        f"{LOGS}/compare_halves.log",
    benchmark:
        f"{BENCHMARKS}/compare_halves.tsv"
    script:
        "../scripts/compare_halves.py"


rule stack:
    """The stack with its statics iterations."""
    input:
        rules.join_stack.output,
        rules.compare_stages.output,
        rules.join_initial_stack.output if PRAGMATIC else [],
        f"{OUT}/split_half.nc" if CONFIG.stack.split_half else [],
        f"{OUT}/segy/corrected.sgy" if CONFIG.statics.export_traces else [],
