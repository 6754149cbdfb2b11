"""The results as SEG-Y. Time and depth are exported apart, so that neither waits for the other."""

ATTRIBUTES = ["coherence", "fold", "angle", "k_nip", "k_n", "v_nmo", "fresnel"]

# For each job, its files in segy/, and the result and the variable that each of them holds.
SEGY = {
    "time": {
        **both_ways("stack", "stack"),
        **{name: ("stack", name) for name in ["sharp_stack", "cmp_stack", "nmo_stack", "fresnel_stack"]},
        **{f"stack_{name}": ("stack", name) for name in ["reliability", *ATTRIBUTES]},
        **both_ways("redatumed", "stack"),
        **{f"redatumed_{name}": ("redatumed", name) for name in ["cmp_stack", "fresnel_stack", *ATTRIBUTES]},
        **both_ways("time_migrated", "image"),
    },
    "depth": {
        "velocity": ("velocity", "velocity"),
        **both_ways("poststack", "image"),
        **both_ways("prestack", "image"),
        "prestack_gathers": ("prestack", "gathers"),
    },
}
if CONFIG.cds.enabled:
    SEGY["cds"] = {"cds": ("cds", "stack")}
if VOLUME:
    cubes = [name for name in CONFIG.stack.volumes if name != "wavefronts"] + ["cmp_stack", "reliability"]
    cubes += ["coherence", "fold", "azimuth", "polar_angle", "fresnel_major", "fresnel_minor"]
    if "wavefronts" in CONFIG.stack.volumes:
        cubes += ["spreading", *(f"{wave}_{axes}" for wave in ("k_nip", "k_n") for axes in ("11", "12", "22"))]
    SEGY = {
        "volume": both_ways("stack", "stack", "3d") | {name: ("stack3d", name) for name in cubes},
        "redatumed": both_ways("redatumed", "stack", "3d")
        | {f"redatumed_{name}": ("redatumed3d", name) for name in cubes},
        "depth": {"velocity": ("velocity3d", "velocity"), **both_ways("poststack", "image", "3d")},
    }
EXPORTS = [f"{OUT}/segy/{name}.sgy" for files in SEGY.values() for name in files]

for domain, contents in SEGY.items():

    rule:
        name:
            f"export_{domain}"
        input:
            **{result: f"{OUT}/{result}.nc" for result, _ in contents.values()},
        output:
            [f"{OUT}/segy/{name}.sgy" for name in contents],
        params:
            settings=settings(1, "name"),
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
