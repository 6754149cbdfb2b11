"""The 3-D stack (Chira-Oliva et al., 2003)."""


rule sum_volume:
    """Stack along the optimised operators."""
    input:
        **TRACES,
        plan=PLAN,
        events=of_tiles("final", "optimised"),
    output:
        volumes=f"{OUT}/stack/volumes/{{tile}}.npz",
    params:
        settings=settings(1),
    threads: TILE_THREADS
    resources:
        **needs(600, 5, tiled=True),
    log:
        f"{LOGS}/sum_volume.{{tile}}.log",
    benchmark:
        f"{BENCHMARKS}/sum_volume.{{tile}}.tsv"
    script:
        "../scripts/sum_volume.py"


rule join_volume:
    """The tiles as cubes, the zero-offset stack of the CMP stack, and the attributes."""
    input:
        **TRACES,
        plan=PLAN,
        events=of_tiles("final", "optimised"),
        volumes=[f"{OUT}/stack/volumes/{tile}.npz" for tile in TILES],
    output:
        volume=f"{OUT}/stack3d.nc",
    params:
        settings=settings(1),
    threads: THREADS
    resources:
        **needs(100, 8),
    log:
        f"{LOGS}/join_volume.log",
    benchmark:
        f"{BENCHMARKS}/join_volume.tsv"
    script:
        "../scripts/join_volume.py"


rule stack:
    """The stacked volumes."""
    input:
        rules.join_volume.output,


for stage in ("near_surface", "redatum", "velocity", "migrate", "cds", "gathers", "diffractions"):

    rule:
        name:
            stage
        params:
            settings=settings(1),
        log:
            f"{LOGS}/{stage}.log",
        localrule: True
        script:
            "../scripts/only_for_lines.py"
