"""The 3-D stack (Chira-Oliva et al., 2003) and its redatuming. Volumes are written block by block."""

CMP_STACK = [f"{OUT}/stack/volumes/cmp.{tile}.npy" for tile in TILES]
LOCATIONS = f"{OUT}/stack/locations.npz"
VOLUME_KEYS = ("stack.max_dips", "stack.volumes")


rule search_diffractions:
    """The five-parameter search, for the diffraction stack."""
    input:
        **CORRECTED,
        plan=PLAN,
    output:
        events=f"{OUT}/stack/final/diffractions.{{tile}}.npz",
    params:
        settings=SEARCH(1, "stack"),
    threads: TILE_THREADS
    resources:
        **needs(60 * CONFIG.stack.effort**1.5, 3, tiled=True),
    log:
        f"{LOGS}/search_diffractions.{{tile}}.log",
    benchmark:
        f"{BENCHMARKS}/search_diffractions.{{tile}}.tsv"
    script:
        "../scripts/search_diffractions.py"


rule sum_bins:
    """The CMP stack: each bin's own traces."""
    input:
        **CORRECTED,
        plan=PLAN,
        events=STACKED_EVENTS,
    output:
        cmp=f"{OUT}/stack/volumes/cmp.{{tile}}.npy",
    params:
        settings=settings(1),
    threads: TILE_THREADS
    resources:
        **needs(20, 1.5, tiled=True),
    log:
        f"{LOGS}/sum_bins.{{tile}}.log",
    benchmark:
        f"{BENCHMARKS}/sum_bins.{{tile}}.tsv"
    script:
        "../scripts/sum_bins.py"


rule sum_volume:
    """Stack along the optimised operators, at the locations."""
    input:
        **CORRECTED,
        plan=PLAN,
        events=STACKED_EVENTS,
        diffractions=of_tiles("final", "diffractions") if CONFIG.stack.stacks_diffractions else [],
        cmp=CMP_STACK,
    output:
        volumes=f"{OUT}/stack/volumes/{{tile}}.npz",
    params:
        settings=settings(3, *VOLUME_KEYS, "stack.smoothing", "stack.min_significance"),
    threads: TILE_THREADS
    resources:
        **needs(80, 3, tiled=True),
    log:
        f"{LOGS}/sum_volume.{{tile}}.log",
    benchmark:
        f"{BENCHMARKS}/sum_volume.{{tile}}.tsv"
    script:
        "../scripts/sum_volume.py"


rule join_locations:
    """The tiles' stacks side by side, with their reliability."""
    input:
        geometry=TRACES["geometry"],
        plan=PLAN,
        volumes=[f"{OUT}/stack/volumes/{tile}.npz" for tile in TILES],
    output:
        locations=LOCATIONS,
        events=f"{OUT}/events.csv",
    params:
        settings=settings(2),
    resources:
        **needs(2, 0.15),
    log:
        f"{LOGS}/join_locations.log",
    benchmark:
        f"{BENCHMARKS}/join_locations.tsv"
    script:
        "../scripts/join_locations.py"


rule join_volume:
    """Interpolate the stacks to all bins, and add the attributes."""
    input:
        geometry=TRACES["geometry"],
        plan=PLAN,
        locations=LOCATIONS,
        cmp=CMP_STACK,
    output:
        volume=f"{OUT}/stack3d.nc",
    params:
        settings=settings(3, *VOLUME_KEYS),
    threads: THREADS
    resources:
        **needs(40, 0.1),
    log:
        f"{LOGS}/join_volume.log",
    benchmark:
        f"{BENCHMARKS}/join_volume.tsv"
    script:
        "../scripts/join_volume.py"


rule redatum_volume:
    """The same volumes on a flat datum."""
    input:
        geometry=TRACES["geometry"],
        plan=PLAN,
        locations=LOCATIONS,
        cmp=CMP_STACK,
    output:
        volume=f"{OUT}/redatumed3d.nc",
    params:
        settings=settings(2, "redatum", *VOLUME_KEYS),
    threads: THREADS
    resources:
        **needs(50, 0.1),
    log:
        f"{LOGS}/redatum_volume.log",
    benchmark:
        f"{BENCHMARKS}/redatum_volume.tsv"
    script:
        "../scripts/redatum_volume.py"


rule stack:
    """The stacked volumes, with their statics iterations."""
    input:
        rules.join_volume.output,
        f"{OUT}/segy/corrected.sgy" if CONFIG.statics.export_traces else [],


rule redatum:
    """The stack on a flat datum."""
    input:
        rules.redatum_volume.output,


for stage in ("cds", "gathers", "diffractions", "pstm", "thesis"):

    rule:
        name:
            stage
        params:
            settings=settings(1),
            target=stage,
        log:
            f"{LOGS}/{stage}.log",
        localrule: True
        script:
            "../scripts/only_for_lines.py"
