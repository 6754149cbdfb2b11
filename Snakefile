"""From field records to a depth image with the CRS method (Heilmann, 2007)."""


include: "rules/common.smk"
include: "rules/preprocess.smk"
include: "rules/stack.smk"
include: "rules/statics.smk"
include: "rules/redatum.smk"
include: "rules/velocity.smk"
include: "rules/migration.smk"
include: "rules/products.smk"
include: "rules/cds.smk"
include: "rules/export.smk"
include: "rules/report.smk"


rule all:
    """Every stage, the SEG-Y files and the report."""
    input:
        files_of("preprocess", "stack", "redatum", "velocity", "migrate", "export", "report"),
        files_of("cds") if CONFIG.cds.enabled else [],
    default_target: True
