"""The common-diffraction-surface stack."""


rule cds_tile:
    """Diffraction operators of every dip, summed."""
    input:
        **CORRECTED,
        plan=PLAN,
        **({"velocity": f"{OUT}/velocity.nc"} if CONFIG.cds.method == "model" else {}),
    output:
        section=f"{OUT}/cds/{{tile}}.npz",
    params:
        settings=settings(2, "cds.method", "cds.midpoint_aperture"),
    threads: TILE_THREADS
    resources:
        **needs(600, 1.5, tiled=True),
    log:
        f"{LOGS}/cds_tile.{{tile}}.log",
    benchmark:
        f"{BENCHMARKS}/cds_tile.{{tile}}.tsv"
    script:
        "../scripts/cds_tile.py"


rule join_cds:
    """The tiles side by side."""
    input:
        geometry=TRACES["geometry"],
        plan=PLAN,
        sections=[f"{OUT}/cds/{tile}.npz" for tile in TILES],
    output:
        section=f"{OUT}/cds.nc",
    params:
        settings=settings(1),
    resources:
        **needs(3, 0.3),
    log:
        f"{LOGS}/join_cds.log",
    benchmark:
        f"{BENCHMARKS}/join_cds.tsv"
    script:
        "../scripts/join_cds.py"


rule redatum_cds:
    """On the flat datum."""
    input:
        section=rules.join_cds.output.section,
    output:
        section=f"{OUT}/cds_redatumed.nc",
    params:
        settings=settings(1, "redatum.elevation", "redatum.velocity"),
    resources:
        **needs(10, 0.6),
    log:
        f"{LOGS}/redatum_cds.log",
    benchmark:
        f"{BENCHMARKS}/redatum_cds.tsv"
    script:
        "../scripts/redatum_cds.py"


rule migrate_cds:
    """The CDS stack in depth."""
    input:
        stack=rules.join_cds.output.section,
        velocity=f"{OUT}/velocity.nc",
    output:
        image=f"{OUT}/cds_image.nc",
    params:
        settings=EVERY_DIP,
    threads: TILE_THREADS
    resources:
        **needs(15, 1.2),
    log:
        f"{LOGS}/migrate_cds.log",
    benchmark:
        f"{BENCHMARKS}/migrate_cds.tsv"
    script:
        "../scripts/poststack_migration.py"


rule cds:
    """The CDS stack, and what the config asks to be made of it."""
    input:
        rules.join_cds.output,
        rules.redatum_cds.output if CONFIG.cds.redatum else [],
        rules.migrate_cds.output if CONFIG.cds.migrate else [],
