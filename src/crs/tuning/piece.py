"""A short piece of a line, from its field files to its stack, in memory."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from crs import pipeline
from crs.config import Config
from crs.core.messages import CrsError, held_messages
from crs.core.sections import listed_events
from crs.core.survey import Survey
from crs.geometry.binning import Geometry
from crs.preprocess.flow import Flow, NearSurfaceVelocity
from crs.preprocess.selection import keep
from crs.qc import findings
from crs.qc.events import measured
from crs.qc.findings import Finding
from crs.search.apertures import FRESNEL_ZONES

Stretch = tuple[float, float]

LEAST_BINS = 100  # of the default piece
FEWEST_BINS = 3  # of any piece
FASTER = 1.5  # a guess at the NMO velocity over the near-surface velocity, for the margin alone


class Trial(NamedTuple):
    """The stack of a piece of the line with one value of a key, or the error that the value led to."""

    value: str
    section: xr.Dataset | None = None
    events: pd.DataFrame | None = None
    findings: Sequence[Finding] = ()
    warnings: Sequence[str] = ()
    error: str = ""
    seconds: float = 0.0

    @property
    def summary(self) -> str:
        if self.section is None or self.events is None:
            return self.error
        if self.events.empty:
            return "no event stands out of the noise"
        coherence, fold = self.events[["coherence", "fold"]].median()
        per_bin = len(self.events) / self.section.sizes["cmp"]
        return f"{per_bin:.1f} events in a bin, of median semblance {coherence:.2f} over {fold:,.0f} traces"


class OffTheLine(CrsError):
    """The piece holds no data, whatever value is tried."""


def stack_pieces(configs: dict[str, Config], stretch: Stretch | None) -> Iterator[Trial]:
    """One trial for each config, by its label. Those that preprocess alike share their traces."""
    prepared = None
    for value, config in configs.items():
        source = (
            config.input,
            config.geometry,
            config.preprocess,
            config.near_surface,
            config.near_surface_velocity,
        )
        try:
            if source != prepared:
                prepared = None
                with held_messages() as early:
                    flow, frequency, v0 = pipeline.calibrated(config)  # on the whole line, as in a real run
                    margin = max(_margin(each, flow, frequency, v0) for each in configs.values())
                    stretch = _checked(stretch or _middle(flow.geometry, margin), flow.geometry)
                    survey = _preprocessed(flow, frequency, (stretch[0] - margin, stretch[1] + margin))
                prepared = source
            assert stretch
            with held_messages() as late:
                trial = _stacked(value, survey, config, v0, stretch)
        except OffTheLine:
            raise
        except CrsError as error:
            yield Trial(value, error=str(error))
        else:
            yield trial._replace(warnings=early.warnings + late.warnings)


def _margin(config: Config, flow: Flow, frequency: float, v0: NearSurfaceVelocity) -> float:
    """About the widest midpoint aperture: the piece's last bins draw on traces that far beyond it."""
    if config.stack.midpoint_aperture:
        return float(np.interp(flow.time[flow.kept], *np.transpose(config.stack.midpoint_aperture)).max())
    velocity = FASTER * v0(flow.geometry.stations).mean()
    return float(FRESNEL_ZONES * velocity * np.sqrt(max(flow.time[flow.kept][-1], 0) / frequency) / 2)


def _middle(geometry: Geometry, margin: float) -> Stretch:
    """The default piece lies around the median midpoint, which is never in a gap."""
    centre = float(np.quantile(geometry.traces["x"], 0.5, method="nearest"))
    half = max(LEAST_BINS * geometry.grid.size_x / 2, margin)
    return centre - half, centre + half


def _checked(stretch: Stretch, geometry: Geometry) -> Stretch:
    x, (first, last) = geometry.grid.x, sorted(stretch)
    if geometry.traces["cmp"][geometry.traces["x"].between(first, last)].nunique() < FEWEST_BINS:
        raise OffTheLine(
            f"Fewer than {FEWEST_BINS} bins hold traces from x = {first:g} to {last:g} m. The line runs from "
            f"{x[0]:g} to {x[-1]:g} m: give --x in metres along it."
        )
    return first, last


def _preprocessed(flow: Flow, frequency: float, stretch: Stretch) -> Survey:
    """Shots are processed whole, because some steps work across their traces, and are cut afterwards."""
    traces = flow.geometry.traces
    shots = traces["record"].isin(traces["record"][traces["x"].between(*stretch)]).to_numpy()
    flow = replace(flow, geometry=keep(flow.geometry, shots))
    survey = pipeline.preprocess(flow, frequency)
    inside = survey.traces["x"].between(*stretch).to_numpy()
    piece = keep(Geometry(survey.traces, survey.stations, survey.grid), inside)
    return replace(survey, data=survey.data[inside], **piece._asdict())


def _stacked(value: str, survey: Survey, config: Config, v0: NearSurfaceVelocity, stretch: Stretch) -> Trial:
    began = time.monotonic()
    plan = pipeline.planned(survey, v0, config)
    section, _ = pipeline.stack_with_statics(survey, plan, config.stack, config.statics, config.multiples)
    events = measured(listed_events(section), plan, config.stack)
    events = events[events["x"].between(*stretch)]
    section = section.isel(cmp=np.flatnonzero((survey.grid.x >= stretch[0]) & (survey.grid.x <= stretch[1])))
    checks = findings.search(events, section.sizes["cmp"], config.stack)
    amiss = [check for check in checks if check.amiss]
    return Trial(
        value, section[["stack", "coherence", "fold"]], events, amiss, seconds=time.monotonic() - began
    )
