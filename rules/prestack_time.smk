"""Prestack time migration (PSTM), and the depth image in time."""

PRESTACK_TRACES = GATHERS if CONFIG.migration.input == "crs_gathers" else FIELD_TRACES
DEPTH_ONLY = tuple(f"migration.{key}" for key in ("fresnel", "stack", "depth_step", "max_depth"))


rule time_velocity:
    """RMS velocities from the CRS attributes, refined on image gathers."""
    input:
        **PRESTACK_TRACES,
        stack=f"{OUT}/stack.nc",
    output:
        field=f"{OUT}/migration/time_velocity.nc",
    params:
        settings=settings(1, "migration", without=DEPTH_ONLY),
    threads: THREADS
    resources:
        **needs(100, 2),
    log:
        f"{LOGS}/time_velocity.log",
    benchmark:
        f"{BENCHMARKS}/time_velocity.tsv"
    script:
        "../scripts/time_velocity.py"


rule prestack_time_migration:
    """Migrate the traces in time from their true elevations, by offset class."""
    input:
        **PRESTACK_TRACES,
        field=rules.time_velocity.output.field,
    output:
        image=f"{OUT}/migration/time_{{tile}}.nc",
    params:
        settings=settings(1, "migration", "redatum", without=DEPTH_ONLY),
    threads: TILE_THREADS
    resources:
        **needs(100, 2.5, tiled=True),
    log:
        f"{LOGS}/prestack_time_migration.{{tile}}.log",
    benchmark:
        f"{BENCHMARKS}/prestack_time_migration.{{tile}}.tsv"
    script:
        "../scripts/prestack_time_migration.py"


rule join_prestack_time:
    """Put the tiles side by side."""
    input:
        tiles=[f"{OUT}/migration/time_{tile}.nc" for tile in TILES],
    output:
        image=f"{OUT}/prestack_time.nc",
    params:
        settings=settings(1),
    resources:
        **needs(3, 0.3),
    log:
        f"{LOGS}/join_prestack_time.log",
    benchmark:
        f"{BENCHMARKS}/join_prestack_time.tsv"
    script:
        "../scripts/join_prestack_time.py"


rule depth_to_time:
    """Stretch the PSDM to vertical time."""
    input:
        image=f"{OUT}/prestack.nc",
        velocity=f"{OUT}/velocity.nc",
        stack=f"{OUT}/stack.nc",
    output:
        image=f"{OUT}/psdm_in_time.nc",
    params:
        settings=settings(1, "redatum"),
    resources:
        **needs(5, 0.5),
    log:
        f"{LOGS}/depth_to_time.log",
    benchmark:
        f"{BENCHMARKS}/depth_to_time.tsv"
    script:
        "../scripts/depth_to_time.py"


rule pstm:
    """The prestack time image, with its velocities and gathers."""
    input:
        rules.join_prestack_time.output,
        [f"{OUT}/segy/prestack_time{ending}.sgy" for ending in ("", "_velocity", "_gathers")],
