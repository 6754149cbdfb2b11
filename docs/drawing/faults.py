"""A bad and a good section for each common fault. The library processes both."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import xarray as xr
import yaml

import crs
from crs.modelling import Diffractor, Earth, Layers, Line, Reflector, demo_line, plane

ROCK = 2000.0  # m/s at the ground, on all these lines
NO_STATICS = {"iterations": 0}
CLEAN = replace(demo_line(), statics=0.0, noise=0.3)


class Panel(NamedTuple):
    title: str
    section: xr.Dataset
    variable: str = "sharp_stack"


Pair = tuple[str, tuple[Panel, Panel]]


def pairs(config: Path) -> Iterator[Pair]:
    """`config` is the tutorial's, of the raw line."""
    yield from raw_faults(config)
    yield residual_statics()
    yield smeared_fault()
    yield crossing_dips()
    yield multiple()
    yield layered_noise()
    yield wrong_velocity()


def stacked(line: Line, **stack: object) -> xr.Dataset:
    return crs.stack_survey(line.survey(), ROCK, stack=stack, statics=NO_STATICS)


def raw_faults(config: Path) -> Iterator[Pair]:
    chosen = yaml.safe_load(config.read_text("utf-8"))

    def stack(**changes: object) -> xr.Dataset:
        sections = {name: chosen[name] for name in ("preprocess", "near_surface")} | changes
        survey = crs.load_survey(config.parent / chosen["input"]["path"], **sections)
        return crs.stack_survey(survey, ROCK, statics=NO_STATICS).sel(time=slice(0.15, 0.75))

    good = stack()
    unfiltered = stack(preprocess={"agc": 0.25})
    yield "ground_roll", (Panel("Gain alone", unfiltered), Panel("With spectral_balance", good))
    weathered = stack(near_surface=chosen["near_surface"] | {"statics": False})
    yield "weathering", (Panel("statics: false", weathered), Panel("statics: true", good))


def residual_statics() -> Pair:
    line = replace(CLEAN, statics=0.008)
    corrected = crs.stack_survey(line.survey(), ROCK, statics={"iterations": 4})
    return "statics", (Panel("iterations: 0", stacked(line)), Panel("iterations: 4", corrected))


def smeared_fault() -> Pair:
    beds = [
        Reflector(plane(-depth), (-1) ** n).faulted(1200, 30) for n, depth in enumerate(range(250, 950, 130))
    ]
    line = replace(CLEAN, earth=Earth(ROCK, tuple(side for bed in beds for side in bed)))
    wide, narrow = (
        stacked(line, midpoint_aperture=[[0, metres]]).isel(cmp=slice(70, 170)) for metres in (300, 50)
    )
    return "aperture", (Panel("300 m", wide, "stack"), Panel("50 m", narrow, "stack"))


def crossing_dips() -> Pair:
    beds = Reflector(plane(-600)), Reflector(plane(-600, 18, 1200))
    earth = Earth(ROCK, beds, diffractors=(Diffractor(700, -400, 0.5), Diffractor(1700, -330, 0.5)))
    line = replace(CLEAN, earth=earth)
    one, three = (
        stacked(line, max_dips=dips).sel(time=slice(0.3, 0.8)).isel(cmp=slice(40, 160)) for dips in (1, 3)
    )
    return "crossing", (Panel("max_dips: 1", one, "stack"), Panel("max_dips: 3", three, "stack"))


def multiple() -> Pair:
    """A level bed's first multiple has the times of a bed twice as deep, in the same slow rock."""
    fast = Layers((ROCK, 4000.0, 4500.0), (plane(-300), plane(-1300, 6, 1200)))
    slow = Earth(ROCK, (Reflector(plane(-600), -0.5),))
    line = replace(CLEAN, spread=replace(CLEAN.spread, min_offset=200.0, max_offset=1600.0))
    survey = replace(line, earth=fast).survey()
    survey = replace(survey, data=survey.data + replace(line, earth=slow, noise=0.0).survey().data)
    free = crs.stack_survey(survey, ROCK, statics=NO_STATICS)
    guide = {"velocity_guide": [[0.3, 2000], [0.5, 2950], [0.8, 3400]], "guide_tolerance": 0.1}
    guided = crs.stack_survey(survey, ROCK, stack=guide, statics=NO_STATICS)
    return "multiple", (Panel("Any velocity", free, "stack"), Panel("With a guide", guided, "stack"))


def layered_noise() -> Pair:
    section = stacked(
        replace(CLEAN, earth=replace(CLEAN.earth, reflectors=CLEAN.earth.reflectors[:2]), noise=1.5)
    )
    return "noise", (Panel("stack", section, "stack"), Panel("trusted_stack", section, "trusted_stack"))


def wrong_velocity() -> Pair:
    survey = CLEAN.survey()
    stack = crs.stack_survey(survey, ROCK, statics=NO_STATICS)
    models = (crs.build_velocity(survey, stack, velocity=settings) for settings in ({"model": ROCK}, {}))
    slow, found = (
        crs.migrate_survey(survey, stack, model, migration={"max_depth": 1150})[1] for model in models
    )
    return "migration", (Panel("model: 2000", slow, "image"), Panel("From the tomography", found, "image"))
