"""CRS gathers and the diffraction section: optional uses of the operators."""

# The Fresnel aperture follows the CRS events' dips, so it does not suit sections that hold every dip.
EVERY_DIP = settings(1, "migration", without=("migration.fresnel", "migration.stack", *PRESTACK_ONLY))


rule partial_stack:
    """Prestack traces, denoised and regularised along the operators."""
    input:
        **CORRECTED,
        plan=PLAN,
        events=STACKED_EVENTS,
    output:
        samples=f"{OUT}/gathers/{{tile}}.npy",
    params:
        settings=settings(2, "gathers", without=("gathers.enabled",)),
    threads: TILE_THREADS
    resources:
        **needs(200, 3, tiled=True),
    log:
        f"{LOGS}/partial_stack.{{tile}}.log",
    benchmark:
        f"{BENCHMARKS}/partial_stack.{{tile}}.tsv"
    script:
        "../scripts/partial_stack.py"


rule join_gathers:
    """The tiles as one survey, for migration and as SEG-Y."""
    input:
        **CORRECTED,
        tiles=[f"{OUT}/gathers/{tile}.npy" for tile in TILES],
    output:
        **GATHERS,
        segy=f"{OUT}/segy/crs_gathers.sgy",
    params:
        settings=settings(1, "name", "gathers", without=("gathers.enabled",)),
        polarity=polarity(CONFIG),
        steps=[*history(CONFIG, "traces"), "Partial CRS stacks"],
    resources:
        **needs(20, 1.3),
    log:
        f"{LOGS}/join_gathers.log",
    benchmark:
        f"{BENCHMARKS}/join_gathers.tsv"
    script:
        "../scripts/join_gathers.py"


rule separate_diffractions:
    """The events whose two wavefront curvatures are close."""
    input:
        section=rules.join_stack.output.section,
    output:
        section=f"{OUT}/diffractions.nc",
    params:
        settings=settings(2, "diffractions.tolerance"),
    resources:
        **needs(3, 0.4),
    log:
        f"{LOGS}/separate_diffractions.log",
    benchmark:
        f"{BENCHMARKS}/separate_diffractions.tsv"
    script:
        "../scripts/separate_diffractions.py"


rule migrate_diffractions:
    """The diffraction section in depth."""
    input:
        stack=rules.separate_diffractions.output.section,
        velocity=f"{OUT}/velocity.nc",
    output:
        image=f"{OUT}/diffraction_image.nc",
    params:
        settings=EVERY_DIP,
    threads: TILE_THREADS
    resources:
        **needs(15, 1.2),
    log:
        f"{LOGS}/migrate_diffractions.log",
    benchmark:
        f"{BENCHMARKS}/migrate_diffractions.tsv"
    script:
        "../scripts/poststack_migration.py"


rule gathers:
    """CRS gathers."""
    input:
        rules.join_gathers.output,


rule diffractions:
    """The diffraction section and its depth image."""
    input:
        rules.separate_diffractions.output,
        rules.migrate_diffractions.output,
