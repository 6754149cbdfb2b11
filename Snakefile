"""From field records to a depth image with the CRS method (Heilmann, 2007)."""


include: "rules/common.smk"
include: "rules/preprocess.smk"
include: "rules/near_surface.smk"
include: "rules/search.smk"
include: "rules/statics.smk"
include: "rules/multiples.smk"


if CONFIG.is_volume:

    include: "rules/volume.smk"
    include: "rules/volume_depth.smk"

else:

    include: "rules/stack.smk"
    include: "rules/redatum.smk"
    include: "rules/velocity.smk"
    include: "rules/migration.smk"
    include: "rules/products.smk"
    include: "rules/cds.smk"


include: "rules/checks.smk"
include: "rules/export.smk"
include: "rules/report.smk"


rule all:
    """Every stage, the optional ones that are enabled, the SEG-Y files and the report."""
    input:
        REPORTED,
        files_of("export", "report"),
    default_target: True


group_jobs(workflow, SIZE, THREADS)
