"""First breaks, and the weathering that they show."""

from crs.config.preprocess import BEFORE_FIRST_BREAKS

PICKED_TRACES = ["input", *(f"preprocess.{key}" for key in BEFORE_FIRST_BREAKS)]


rule first_breaks:
    """Pick every trace, or take the user's picks, and find the trigger errors."""
    input:
        headers=rules.ingest.output.headers,
    output:
        picks=f"{OUT}/first_breaks.csv",
        wavelet=f"{OUT}/near_surface/wavelet.npz",
    params:
        settings=settings(6, *PICKED_TRACES, "near_surface.picks", "near_surface.edits", "near_surface.wavelet"),
    threads: THREADS
    resources:
        **needs(200, 1.5),
    log:
        f"{LOGS}/first_breaks.log",
    benchmark:
        f"{BENCHMARKS}/first_breaks.tsv"
    script:
        "../scripts/first_breaks.py"


rule weathering_model:
    """Delay times and turning-ray tomography."""
    input:
        **rules.first_breaks.output,
        headers=rules.ingest.output.headers,
    output:
        model=f"{OUT}/near_surface.nc",
        corrections=f"{OUT}/near_surface/corrections.npz",
    params:
        settings=settings(6, *PICKED_TRACES, "near_surface.weathering_velocity"),
    resources:
        **needs(40, 1.5),
    log:
        f"{LOGS}/weathering_model.log",
    benchmark:
        f"{BENCHMARKS}/weathering_model.tsv"
    script:
        "../scripts/weathering_model.py"


rule near_surface:
    """The first breaks and the near-surface model."""
    input:
        rules.first_breaks.output.picks,
        rules.weathering_model.output.model,
