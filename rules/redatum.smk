"""Redatuming (Heilmann, 2007, sections 3.3 and 4.7)."""


rule redatum_stack:
    """Stack, coherence and attributes on a flat datum."""
    input:
        section=rules.join_stack.output.section,
    output:
        section=f"{OUT}/redatumed.nc",
    params:
        settings=settings(4, "redatum"),
    priority: 1  # so that it and the time migration run beside the tomography, and not before its update
    resources:
        **needs(10, 0.9),
    log:
        f"{LOGS}/redatum_stack.log",
    benchmark:
        f"{BENCHMARKS}/redatum_stack.tsv"
    script:
        "../scripts/redatum_stack.py"


rule redatum:
    """The stack on a flat datum."""
    input:
        rules.redatum_stack.output,
