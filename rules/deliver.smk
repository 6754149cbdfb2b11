"""The folder for a client."""

if CONFIG.is_volume:
    DELIVERED = {"stack": "redatumed3d", "image": "poststack3d", "model": "velocity3d"}
    SECTIONS = ["stack", "poststack_depth", "depth_velocity"]
else:
    DELIVERED = {"stack": "redatumed", "image": "prestack", "model": "velocity"}
    DELIVERED |= {"pstm": "prestack_time", "in_time": "psdm_in_time"}
    SECTIONS = ["stack", "pstm", "pstm_velocity", "psdm", "psdm_velocity", "psdm_in_time"]
if CONFIG.deliver.finishes():
    SECTIONS += [f"{name}_finished" for name in SECTIONS if not name.endswith("velocity")]
ENDINGS = [".sgy", ".pdf", "_crossline.pdf"] if CONFIG.is_volume else [".sgy", ".pdf"]


rule write_delivery:
    """SEG-Y and a plot of each section on the final datum, the CDP coordinates, and a page about them."""
    input:
        **TRACES,
        **{name: f"{OUT}/{result}.nc" for name, result in DELIVERED.items()},
        summary=rules.report.output.summary,
    output:
        [f"{OUT}/delivery/{name}{ending}" for name in SECTIONS for ending in ENDINGS],
        table=f"{OUT}/delivery/cdp.csv",
        page=f"{OUT}/delivery/index.html",
    params:
        settings=settings(1, *type(CONFIG).model_fields),
    resources:
        **needs(30, 0.8),
    log:
        f"{LOGS}/write_delivery.log",
    benchmark:
        f"{BENCHMARKS}/write_delivery.tsv"
    script:
        "../scripts/write_delivery.py"


rule deliver:
    """What a client expects. A line's PSTM gathers go to segy/."""
    input:
        rules.write_delivery.output,
        [] if CONFIG.is_volume else rules.pstm.input,
