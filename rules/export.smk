"""The results as SEG-Y. Time and depth are exported apart, so that neither waits for the other."""

ATTRIBUTES = ["coherence", "fold", "angle", "k_nip", "k_n", "v_nmo", "fresnel"]

# For each job, its files in segy/, and the result and the variable that each of them holds.
SEGY = {
    "time": {
        **with_mask("stack", "stack"),
        **{name: ("stack", name) for name in ["sharp_stack", "cmp_stack", "nmo_stack", "fresnel_stack"]},
        **{f"stack_{name}": ("stack", name) for name in ["reliability", *ATTRIBUTES]},
        **with_mask("redatumed", "stack"),
        **{f"redatumed_{name}": ("redatumed", name) for name in ["cmp_stack", "fresnel_stack", *ATTRIBUTES]},
        **with_mask("time_migrated", "image"),
    },
    "depth": {
        "velocity": ("velocity", "velocity"),
        **with_mask("poststack", "image"),
        **with_mask("prestack", "image"),
        "prestack_gathers": ("prestack", "gathers"),
    },
}
if CONFIG.cds.enabled:
    SEGY["cds"] = {"cds": ("cds", "stack")}
if CONFIG.is_volume:
    variables = [name for name in CONFIG.stack.volumes if name != "wavefronts"] + ["cmp_stack", "reliability"]
    variables += ["coherence", "fold", "azimuth", "polar_angle", "fresnel_major", "fresnel_minor"]
    if "wavefronts" in CONFIG.stack.volumes:
        variables += ["spreading", *(f"{wave}_{axes}" for wave in ("k_nip", "k_n") for axes in ("11", "12", "22"))]
    SEGY = {
        "volume": with_mask("stack", "stack", "3d") | {name: ("stack3d", name) for name in variables},
        "redatumed": with_mask("redatumed", "stack", "3d")
        | {f"redatumed_{name}": ("redatumed3d", name) for name in variables},
        "depth": {"velocity": ("velocity3d", "velocity"), **with_mask("poststack", "image", "3d")},
    }
EXPORTS = [f"{OUT}/segy/{name}.sgy" for files in SEGY.values() for name in files]
if not CONFIG.is_volume:  # only on request
    SEGY["pstm"] = {
        "prestack_time": ("prestack_time", "image"),
        "prestack_time_velocity": ("prestack_time", "velocity"),
        "prestack_time_gathers": ("prestack_time", "gathers"),
    }
TABLES = {} if CONFIG.is_volume else {"depth": {"functions": f"{OUT}/velocities.csv"}}

# The products of `crs.config.history`, where a result has another name.
PRODUCTS = {"prestack": "psdm", "prestack_time": "pstm"}

for domain, contents in SEGY.items():

    rule:
        name:
            f"export_{domain}"
        input:
            **{result: f"{OUT}/{result}.nc" for result, _ in contents.values()},
        output:
            [f"{OUT}/segy/{name}.sgy" for name in contents],
            **TABLES.get(domain, {}),
        params:
            settings=settings(3, "name"),
            polarity=polarity(CONFIG),
            steps={name: history(CONFIG, PRODUCTS.get(name, name.removesuffix("3d"))) for name, _ in contents.values()},
            contents=list(contents.values()),
        resources:
            **needs(3, 0.3),
        log:
            f"{LOGS}/export_{domain}.log",
        benchmark:
            f"{BENCHMARKS}/export_{domain}.tsv"
        script:
            "../scripts/export.py"


rule export:
    """Sections, attributes, velocity and images as SEG-Y."""
    input:
        EXPORTS,
