"""A volume's picks, NIP-wave tomography and poststack depth migration."""

MODEL = f"{OUT}/velocity/model3d.npz"
GIVEN_MODEL = CONFIG.velocity.model is not None


rule picks:
    """Pick the stack's events."""
    input:
        **TRACES,
        plan=PLAN,
        events=f"{OUT}/events.csv",
    output:
        picks=f"{OUT}/picks.csv",
        rejected=f"{OUT}/rejected_picks.csv",
    params:
        settings=settings(4, "picks"),
    resources:
        **needs(10, 0.2),
    log:
        f"{LOGS}/picks.log",
    benchmark:
        f"{BENCHMARKS}/picks.tsv"
    script:
        "../scripts/pick_volume.py"


rule tomography:
    """NIP-wave tomography, or the user's finished model."""
    input:
        **TRACES,
        plan=PLAN,
        picks=[] if GIVEN_MODEL and not CONFIG.velocity.tops else f"{OUT}/picks.csv",
    output:
        model=MODEL,
        points=[] if GIVEN_MODEL else f"{OUT}/velocity/reflection_points.csv",
        misties=f"{OUT}/misties.csv" if CONFIG.velocity.has_wells() else [],
        velocity=f"{OUT}/velocity3d.nc",
    params:
        settings=settings(3, "velocity"),
    resources:
        **needs(60, 0.3),
    log:
        f"{LOGS}/tomography.log",
    benchmark:
        f"{BENCHMARKS}/tomography.tsv"
    script:
        "../scripts/volume_tomography.py"


rule poststack_migration:
    """Migrate the stack from the floating datum."""
    input:
        stack=f"{OUT}/stack3d.nc",
        model=MODEL,
    output:
        image=f"{OUT}/migration/poststack3d.{{tile}}.npz",
    params:
        settings=settings(2, "migration"),
    threads: TILE_THREADS
    resources:
        **needs(100, 0.2, tiled=True),
    log:
        f"{LOGS}/poststack_migration.{{tile}}.log",
    benchmark:
        f"{BENCHMARKS}/poststack_migration.{{tile}}.tsv"
    script:
        "../scripts/volume_migration.py"


rule join_images:
    """Put the tiles of the image side by side."""
    input:
        geometry=TRACES["geometry"],
        model=MODEL,
        images=[f"{OUT}/migration/poststack3d.{tile}.npz" for tile in TILES],
    output:
        image=f"{OUT}/poststack3d.nc",
    params:
        settings=settings(2, "migration"),
    resources:
        **needs(3, 0.05),
    log:
        f"{LOGS}/join_images.log",
    benchmark:
        f"{BENCHMARKS}/join_images.tsv"
    script:
        "../scripts/join_volume_images.py"


rule velocity:
    """The velocity model."""
    input:
        rules.tomography.output,
        [] if GIVEN_MODEL else rules.picks.output,


rule migrate:
    """The depth image."""
    input:
        rules.join_images.output,
