"""Residual statics (Heilmann, 2007, section 5.1). Iteration n reads `statics/<n-1>` and writes `statics/<n>`."""

from crs.search.rounds import statics_rounds

ITERATION = partial(
    settings, without=("stack.split_half", "stack.volumes", "statics.iterations", "statics.mode", "statics.export_traces")
)
ROUNDS = statics_rounds(CONFIG.statics)


rule begin_statics:
    """Zero statics, and the band in which the data stack best."""
    input:
        **TRACES,
        plan=PLAN,
    output:
        statics=f"{OUT}/statics/0.csv",
        state=f"{OUT}/statics/0.npz",
    params:
        settings=SEARCH(2, "stack"),
    threads: THREADS
    resources:
        **needs(8, 0.5),
    log:
        f"{LOGS}/begin_statics.log",
    benchmark:
        f"{BENCHMARKS}/begin_statics.tsv"
    script:
        "../scripts/begin_statics.py"


rule correlate:
    """Each trace against the stacks of the supergathers that hold it."""
    input:
        unpack(statics_for),
        **TRACES,
        plan=PLAN,
        events=lambda wildcards: of_tiles(wildcards.round, "optimised"),
    output:
        correlations=f"{ROUND}/correlations.{{tile}}.npz",
    params:
        settings=ITERATION(2, "statics"),
    threads: TILE_THREADS
    resources:
        **needs(10, 1.5, tiled=True),
    log:
        f"{LOGS}/correlate.{{round}}.{{tile}}.log",
    benchmark:
        f"{BENCHMARKS}/correlate.{{round}}.{{tile}}.tsv"
    script:
        "../scripts/correlate.py"


rule solve_statics:
    """Surface-consistent delays from the correlations."""
    input:
        unpack(statics_for),
        **TRACES,
        plan=PLAN,
        correlations=lambda wildcards: of_tiles(wildcards.round, "correlations"),
    output:
        statics=f"{OUT}/statics/{{round,[1-9][0-9]*}}.csv",
        state=f"{OUT}/statics/{{round,[1-9][0-9]*}}.npz",
    params:
        settings=ITERATION(2, "stack", "statics"),
    threads: THREADS
    resources:
        **needs(10, 0.9),
    log:
        f"{LOGS}/solve_statics.{{round}}.log",
    benchmark:
        f"{BENCHMARKS}/solve_statics.{{round}}.tsv"
    script:
        "../scripts/solve_statics.py"


rule final_statics:
    """The last iteration's statics, and how they converged."""
    input:
        **TRACES,
        **(after_iteration(ROUNDS[-1].name) if ROUNDS else {}),
    output:
        statics=CORRECTED["statics"],
        convergence=f"{OUT}/statics/convergence.csv",
    params:
        settings=settings(1),
    resources:
        **needs(1, 0.3),
    log:
        f"{LOGS}/final_statics.log",
    benchmark:
        f"{BENCHMARKS}/final_statics.tsv"
    script:
        "../scripts/final_statics.py"


rule export_corrected:
    """The preprocessed traces with the residual statics applied."""
    input:
        **CORRECTED,
    output:
        segy=f"{OUT}/segy/corrected.sgy",
    params:
        settings=settings(2, "name"),
        polarity=polarity(CONFIG),
        steps=history(CONFIG, "traces"),
    resources:
        **needs(40, 1.3),
    log:
        f"{LOGS}/export_corrected.log",
    benchmark:
        f"{BENCHMARKS}/export_corrected.tsv"
    script:
        "../scripts/export_corrected.py"
