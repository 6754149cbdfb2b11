"""Kirchhoff migration. Each job in depth computes the traveltime tables of its own tile."""

IMAGES = [f"{OUT}/poststack.nc", f"{OUT}/prestack.nc"]
EVENTS = {"events": f"{OUT}/events.csv"} if CONFIG.migration.fresnel else {}
FIELD_TRACES = CORRECTED if CONFIG.migration.statics else STACKED
GATHERS = {"samples": f"{OUT}/gathers/samples.npy", "geometry": f"{OUT}/gathers/geometry.npz"}
PRESTACK_ONLY = tuple(f"migration.{key}" for key in ("mute", "input", "statics", "gather_spacing", "time_updates"))


rule poststack_migration:
    """Migrate the stack from the floating datum."""
    input:
        **EVENTS,
        stack=f"{OUT}/stack.nc",
        velocity=f"{OUT}/velocity.nc",
    output:
        image=f"{OUT}/migration/poststack_{{tile}}.nc",
    params:
        settings=settings(5, "migration", without=PRESTACK_ONLY),
    threads: TILE_THREADS
    resources:
        **needs(15, 1.2, tiled=True),
    log:
        f"{LOGS}/poststack_migration_{{tile}}.log",
    benchmark:
        f"{BENCHMARKS}/poststack_migration_{{tile}}.tsv"
    script:
        "../scripts/poststack_migration.py"


rule prestack_migration:
    """Migrate the traces from their true elevations, by offset class."""
    input:
        **(GATHERS if CONFIG.migration.input == "crs_gathers" else FIELD_TRACES),
        **EVENTS,
        velocity=f"{OUT}/velocity.nc",
    output:
        image=f"{OUT}/migration/prestack_{{tile}}.nc",
    params:
        settings=settings(4, "migration", without=("migration.stack", "migration.time_updates")),
    threads: TILE_THREADS
    resources:
        **needs(70, 2.5, tiled=True),
    log:
        f"{LOGS}/prestack_migration_{{tile}}.log",
    benchmark:
        f"{BENCHMARKS}/prestack_migration_{{tile}}.tsv"
    script:
        "../scripts/prestack_migration.py"


rule join_images:
    """Put the tiles of both images side by side, and add their masked copies."""
    input:
        poststack=[f"{OUT}/migration/poststack_{tile}.nc" for tile in TILES],
        prestack=[f"{OUT}/migration/prestack_{tile}.nc" for tile in TILES],
    output:
        poststack=IMAGES[0],
        prestack=IMAGES[1],
    params:
        settings=settings(3),
    resources:
        **needs(3, 0.3),
    log:
        f"{LOGS}/join_images.log",
    benchmark:
        f"{BENCHMARKS}/join_images.tsv"
    script:
        "../scripts/join_images.py"


rule time_migration:
    """Migrate the redatumed stack in time, with the velocities of its attributes."""
    input:
        section=rules.redatum_stack.output.section,
    output:
        image=f"{OUT}/time_migrated.nc",
    params:
        settings=settings(4, "migration.max_dip", "migration.stack"),
    priority: 1  # as `redatum_stack`
    threads: SIDE_THREADS
    resources:
        **needs(15, 0.8),
    log:
        f"{LOGS}/time_migration.log",
    benchmark:
        f"{BENCHMARKS}/time_migration.tsv"
    script:
        "../scripts/time_migration.py"


rule migrate:
    """Both depth images, and the time image."""
    input:
        IMAGES,
        rules.time_migration.output,
