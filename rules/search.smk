"""The search for operators (Heilmann, 2007, chapter 4), on a line or in a volume.

Search, smoothing and optimisation run once for each statics iteration and once more, as round `final`.
`crs.search.rounds` says what each round starts from.
"""

from crs.search.rounds import FINAL, Round

SEARCH = partial(settings, without=("stack.split_half", "stack.volumes"))
PLAN = f"{OUT}/stack/plan.npz"
ROUND = f"{OUT}/stack/{{round}}"
PRAGMATIC = CONFIG.stack.search == "pragmatic"

round_of = lambda wildcards: Round.named(wildcards.round, CONFIG.statics)
of_tiles = lambda name, step: [f"{OUT}/stack/{name}/{step}.{tile}.npz" for tile in TILES]
# What a statics iteration leaves: its statics, and the band for the next one to work in.
after_iteration = lambda name: {"statics": f"{OUT}/statics/{name}.csv", "state": f"{OUT}/statics/{name}.npz"}
statics_for = lambda wildcards: (
    {"statics": CORRECTED["statics"]}
    if round_of(wildcards) == FINAL
    else after_iteration(round_of(wildcards).previous)
)
traces_for = lambda wildcards: STACKED if round_of(wildcards) == FINAL else TRACES
# The events that the stack follows.
STACKED_EVENTS = [f"{OUT}/stack/final/primaries.npz"] if CONFIG.multiples.reject else of_tiles("final", "optimised")


wildcard_constraints:
    round=r"\d+|final",


rule surface_smoothing:
    """The floating datum, with its dip, curvature and near-surface velocity."""
    input:
        **TRACES,
        **NEAR_SURFACE,
    output:
        datum=f"{OUT}/stack/datum.csv",
    params:
        settings=settings(2, "surface", "near_surface_velocity"),
    resources:
        **needs(2, 0.3),
    log:
        f"{LOGS}/surface_smoothing.log",
    benchmark:
        f"{BENCHMARKS}/surface_smoothing.tsv"
    script:
        "../scripts/surface_smoothing.py"


rule plan_stack:
    """Apertures, search ranges and the locations to search."""
    input:
        **TRACES,
        datum=rules.surface_smoothing.output.datum,
    output:
        plan=PLAN,
    params:
        settings=SEARCH(6, "stack"),
    threads: THREADS
    resources:
        **needs(5, 0.5),
    log:
        f"{LOGS}/plan_stack.log",
    benchmark:
        f"{BENCHMARKS}/plan_stack.tsv"
    script:
        "../scripts/plan_stack.py"


rule automatic_cmp_stack:
    """The first step of the pragmatic search."""
    input:
        unpack(statics_for),
        unpack(traces_for),
        plan=PLAN,
    output:
        cmp=f"{ROUND}/cmp.{{tile}}.npz",
    params:
        settings=settings(2),
    threads: TILE_THREADS
    resources:
        **needs(30, 1.2, tiled=True),
    log:
        f"{LOGS}/automatic_cmp_stack.{{round}}.{{tile}}.log",
    benchmark:
        f"{BENCHMARKS}/automatic_cmp_stack.{{round}}.{{tile}}.tsv"
    script:
        "../scripts/automatic_cmp_stack.py"


rule search:
    """Initial operators for the significant events."""
    input:
        unpack(statics_for),
        unpack(traces_for),
        plan=PLAN,
        cmp=lambda wildcards: of_tiles(wildcards.round, "cmp") if PRAGMATIC else [],
    output:
        events=f"{ROUND}/initial.{{tile}}.npz",
    params:
        settings=SEARCH(5, "stack"),
    threads: TILE_THREADS
    resources:
        **needs((60 if CONFIG.stack.search == "global" else 300) * CONFIG.stack.effort**1.5, 1.5, tiled=True),
    log:
        f"{LOGS}/search.{{round}}.{{tile}}.log",
    benchmark:
        f"{BENCHMARKS}/search.{{round}}.{{tile}}.tsv"
    script:
        "../scripts/search.py"


rule smooth_attributes:
    """Link the events into horizons, and smooth along them."""
    input:
        unpack(statics_for),
        plan=PLAN,
        events=lambda wildcards: of_tiles(wildcards.round, "initial"),
    output:
        events=f"{ROUND}/smoothed.npz",
    params:
        settings=SEARCH(1, "stack"),
    resources:
        **needs(2, 0.2),
    log:
        f"{LOGS}/smooth_attributes.{{round}}.log",
    benchmark:
        f"{BENCHMARKS}/smooth_attributes.{{round}}.tsv"
    script:
        "../scripts/smooth_attributes.py"


rule optimise:
    """All three parameters at once, from the true elevations."""
    input:
        unpack(statics_for),
        unpack(traces_for),
        plan=PLAN,
        events=lambda wildcards: (
            [f"{OUT}/stack/{wildcards.round}/smoothed.npz"]
            if round_of(wildcards).searches
            else of_tiles(round_of(wildcards).previous, "optimised")
        ),
    output:
        events=f"{ROUND}/optimised.{{tile}}.npz",
    params:
        settings=SEARCH(4, "stack"),
        hold=lambda wildcards: round_of(wildcards).holds_operators,
    threads: TILE_THREADS
    resources:
        **needs(15, 1.5, tiled=True),
    log:
        f"{LOGS}/optimise.{{round}}.{{tile}}.log",
    benchmark:
        f"{BENCHMARKS}/optimise.{{round}}.{{tile}}.tsv"
    script:
        "../scripts/optimise.py"
