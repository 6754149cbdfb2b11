"""Small lines with known answers, and their stacks."""

from dataclasses import replace

import numpy as np

from crs.config.stack import StackConfig
from crs.config.surface import SurfaceConfig
from crs.datum.floating import floating_datum
from crs.modelling import Diffractor, Earth, Line, Reflector, Spread, plane, waves
from crs.pipeline import stack_section
from crs.search.planning import make_plan

VELOCITY, FREQUENCY = 2000.0, 30.0
HILLS = waves(0.0, (18.0, 1300.0, 300.0), (4.0, 190.0, 0.0))
SPREAD = Spread(1600.0, 20.0, 40.0, max_offset=600.0, min_offset=20.0)
FOLDED = Reflector(plane(-330, dip=6, x=800)), Reflector(waves(-600, (50, 2400, 700)), -0.8)


def line_of(*reflectors, diffractors=(), surface=None, **changes):
    earth = Earth(VELOCITY, reflectors, diffractors, surface or plane(0.0))
    return replace(Line(earth, SPREAD, FREQUENCY, 0.004, 0.85), **changes)


def plan_of(survey, guide=None, v0=VELOCITY, **settings):
    config = StackConfig(**settings)
    return make_plan(survey, floating_datum(survey, v0, SurfaceConfig()), config, guide), config


def stack_of(line, guide=None, **settings):
    survey = line.survey()
    return stack_section(survey, *plan_of(survey, guide, **settings))


def interior(section, margin=0.2):
    count = section.sizes["cmp"]
    return section.isel(cmp=slice(int(margin * count), int((1 - margin) * count)))


def truth(line, section):
    return line.section(section["easting"].values, section["datum"].values, section["time"].values)


def decibels(found, true):
    """With no scale fitted, so that amplitudes count."""
    return 10 * np.log10(np.sum(true**2) / np.sum((found - true) ** 2))


def match(line, section, name="stack"):
    inside = interior(section).sel(time=slice(0.25 * line.duration, 0.92 * line.duration))
    return decibels(inside[name].values, truth(line, inside))


def on_events(line, section):
    """The true normal rays, with the section's values on them as `found_*`."""
    section = interior(section)
    rays = line.zero_offset(section["easting"].values, section["datum"].values)
    rays = rays[rays["time"] < 0.92 * line.duration]
    at = rays["trace"], np.rint((rays["time"] - float(section["time"][0])) / line.interval).astype(int)
    return rays.assign(
        **{f"found_{name}": v.values[at] for name, v in section.items() if v.dims == ("cmp", "time")}
    )


PLANES = Reflector(plane(-450, dip=14, x=800)), Reflector(plane(-450, dip=-12, x=800), 0.7)
CROSSING = line_of(*PLANES, diffractors=(Diffractor(650, -280, 0.5),), surface=HILLS, noise=0.1)
ROUGH = line_of(*FOLDED, surface=HILLS, noise=0.4)


def muted_survey():
    """With statics, and mutes that cut through the reflections."""
    survey = line_of(*FOLDED, surface=HILLS, noise=1.0).survey()
    random, count = np.random.default_rng(0), len(survey.traces)
    first, last = random.integers(0, 110, count), random.integers(100, survey.data.shape[1], count)
    live = (np.arange(survey.data.shape[1]) >= first[:, None]) & (
        np.arange(survey.data.shape[1]) <= last[:, None]
    )
    traces = survey.traces.assign(first_live=first, last_live=last, delay=random.normal(0, 0.005, count))
    return replace(survey, data=survey.data * live, traces=traces, frequency=28.0)
