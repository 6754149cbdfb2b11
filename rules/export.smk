"""The results as SEG-Y. Time and depth are exported apart, so that neither waits for the other."""

ATTRIBUTES = ["coherence", "fold", "angle", "k_nip", "k_n", "v_nmo", "fresnel"]
# For each job, its files in segy/, and the result and the variable that each of them holds.
SEGY = {
    "time": {
        "stack": ("stack", "stack"),
        **{name: ("stack", name) for name in ["trusted_stack", "sharp_stack", "cmp_stack", "nmo_stack", "fresnel_stack"]},
        "stack_reliability": ("stack", "reliability"),
        "redatumed_trusted_stack": ("redatumed", "trusted_stack"),
        **{f"stack_{name}": ("stack", name) for name in ATTRIBUTES},
        "redatumed": ("redatumed", "stack"),
        **{f"redatumed_{name}": ("redatumed", name) for name in ["cmp_stack", *ATTRIBUTES]},
    },
    "depth": {
        "velocity": ("velocity", "velocity"),
        "poststack": ("poststack", "image"),
        "prestack": ("prestack", "image"),
        "prestack_gathers": ("prestack", "gathers"),
    },
}
if CONFIG.cds.enabled:
    SEGY["cds"] = {"cds": ("cds", "stack")}
if VOLUME:
    stacks = ["stack", "cmp_stack", "zero_offset_stack", "diffraction_stack"]
    wavefield = ["coherence", "fold", "azimuth", "polar_angle", "spreading", "fresnel_major", "fresnel_minor"]
    wavefield += [f"{wave}_{axes}" for wave in ("k_nip", "k_n") for axes in ("11", "12", "22")]
    SEGY = {"volume": {name: ("stack3d", name) for name in stacks + wavefield}}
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
