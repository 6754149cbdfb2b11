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
            of_tiles("final", "optimised")
            if wildcards.section == "stack"
            else [f"{OUT}/stack/final/smoothed.npz"]
        ),
    output:
        sections=f"{OUT}/stack/sections/{{section,stack|initial}}.{{tile}}.npz",
    params:
        settings=settings(2, "stack.max_dips"),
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
    input:
        geometry=TRACES["geometry"],
        plan=PLAN,
        sections=of_tiles("sections", "stack"),
    output:
        section=f"{OUT}/stack.nc",
        events=f"{OUT}/events.csv",
    params:
        settings=settings(1),
    resources:
        **needs(5, 0.6),
    log:
        f"{LOGS}/join_stack.log",
    benchmark:
        f"{BENCHMARKS}/join_stack.tsv"
    script:
        "../scripts/join_stack.py"


use rule join_stack as join_initial_stack with:
    input:
        geometry=TRACES["geometry"],
        plan=PLAN,
        sections=of_tiles("sections", "initial"),
        cmp=of_tiles("final", "cmp") if PRAGMATIC else [],
    output:
        section=f"{OUT}/stack/initial.nc",
    log:
        f"{LOGS}/join_initial_stack.log",
    benchmark:
        f"{BENCHMARKS}/join_initial_stack.tsv"


rule stack:
    """The stack with its statics iterations."""
    input:
        rules.join_stack.output,
        rules.join_initial_stack.output if PRAGMATIC else [],
        f"{OUT}/split_half.nc" if CONFIG.stack.split_half else [],
        f"{OUT}/segy/corrected.sgy" if CONFIG.statics.export_traces else [],
