"""More of the thesis's own results, for comparison (Heilmann, 2007)."""


rule every_sample:
    """The stacks of the three searches and of the optimisation, with an operator for every sample."""
    input:
        **CORRECTED,
        plan=PLAN,
    output:
        section=f"{OUT}/every_sample.nc",
    params:
        settings=settings(1, "stack.min_significance"),
    threads: THREADS
    resources:
        **needs(5000, 1.5),
    log:
        f"{LOGS}/every_sample.log",
    benchmark:
        f"{BENCHMARKS}/every_sample.tsv"
    script:
        "../scripts/every_sample.py"


rule attribute_sections:
    """The NIP wave's radius, and the zero-dip NMO, RMS and interval velocities."""
    input:
        stack=f"{OUT}/stack.nc",
    output:
        section=f"{OUT}/attributes.nc",
    params:
        settings=settings(1),
    resources:
        **needs(10, 0.5),
    log:
        f"{LOGS}/attribute_sections.log",
    benchmark:
        f"{BENCHMARKS}/attribute_sections.tsv"
    script:
        "../scripts/attribute_sections.py"


rule thesis:
    """Both."""
    input:
        rules.every_sample.output,
        rules.attribute_sections.output,
