"""Field files to midpoint-sorted traces.

The field files are not inputs, because Snakemake would read braces in their names as wildcards. They
count through `settings`, by their content.
"""

REPLACEMENT = ["near_surface_velocity"] if CONFIG.preprocess.needs_near_surface_velocity() else []
CORRECTIONS = [f"near_surface.{key}" for key in ("triggers", "statics", "mute")]


rule ingest:
    """Read the headers and the geometry, fit the line and bin the midpoints."""
    output:
        headers=f"{OUT}/traces/headers.npz",
    params:
        settings=settings(2, "input", "geometry"),
        pilot_channel=CONFIG.preprocess.pilot_channel(),
    resources:
        **needs(5, 0.6),
    log:
        f"{LOGS}/ingest.log",
    benchmark:
        f"{BENCHMARKS}/ingest.tsv"
    script:
        "../scripts/ingest.py"


rule preprocess_traces:
    """Edit, filter, shift, mute and gain the traces, shot by shot."""
    input:
        **(NEAR_SURFACE if REPLACEMENT else {}),
        headers=rules.ingest.output.headers,
        corrections=f"{OUT}/near_surface/corrections.npz" if CONFIG.near_surface.corrects() else [],
    output:
        **TRACES,
        shot=f"{OUT}/traces/shot.npz",
    params:
        # `input` is here because new samples can come with the same headers.
        settings=settings(4, "input", "preprocess", *CORRECTIONS, *REPLACEMENT),
    threads: THREADS
    resources:
        **needs(60, 0.4),
    log:
        f"{LOGS}/preprocess_traces.log",
    benchmark:
        f"{BENCHMARKS}/preprocess_traces.tsv"
    script:
        "../scripts/preprocess_traces.py"


rule preprocess:
    """The preprocessed, midpoint-sorted traces."""
    input:
        *TRACES.values(),
        f"{OUT}/traces/shot.npz",
