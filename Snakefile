"""From field records to a depth image with the CRS method (Heilmann, 2007)."""

from crs.workflow.lines import SurveyConfig
from crs.workflow.start import chosen_config

CONFIG = chosen_config(workflow, config, __name__)
IS_FIRST = workflow.default_target is None  # or else an earlier rule of the user's stays the default


if isinstance(CONFIG, SurveyConfig):

    include: "rules/survey.smk"

else:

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
        include: "rules/prestack_time.smk"
        include: "rules/products.smk"
        include: "rules/cds.smk"
        include: "rules/thesis.smk"

    include: "rules/checks.smk"
    include: "rules/export.smk"
    include: "rules/report.smk"
    include: "rules/deliver.smk"

    group_jobs(workflow, FOLDER, SIZE)


if not rules.has("all") or __name__:  # a Snakefile that includes this one may have its own

    rule all:
        """Every stage, the optional ones that are enabled, the SEG-Y files and the report."""
        input:
            EVERYTHING,
        default_target: IS_FIRST
