"""Which checks apply to a run's results, what each of them is given, and what could not be checked."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from crs.config.preprocess import OWN_STATICS
from crs.core.sections import Arrays, vertical_time
from crs.core.survey import Survey, fold_of
from crs.io.store.results import Results
from crs.qc import findings, near_surface_checks, signal_checks, velocity_checks
from crs.qc.events import clear, gather_moveout, measured
from crs.qc.extent import ReliablePart, reliable_part, reliable_zones
from crs.qc.findings import Finding
from crs.qc.verdict import Verdict, judge, judge_zones
from crs.qc.zones import ZoneGrid, sampled
from crs.search.plan import SearchPlan
from crs.statics.correlation import largest_static


class _Stacked(NamedTuple):
    """The stack of a line's bins, or of a volume's locations."""

    sections: xr.Dataset | Arrays
    places: pd.DataFrame
    time: np.ndarray
    with_traces: np.ndarray


class Assessment(Results):
    """A run's results, with all that is concluded from them."""

    @cached_property
    def verdict(self) -> Verdict | None:
        """A verdict needs every check, so an unfinished run has none."""
        return judge(self.reliable_part, self.checks) if self.stamped and not self.partial else None

    @cached_property
    def zone_verdicts(self) -> list[dict[str, Any]]:
        """The entries of `zones` in `summary.json`. On a line, each also has its span of `depths`."""
        if self.verdict is None or self.verdict.word == "no_reflections" or self.zones is None:
            return []
        verdicts = judge_zones(self.zones, self.checks)
        if (model := self["velocity.nc"]) is not None:
            times = vertical_time(model) + model.attrs.get("wavelet_delay", 0.0)
            for zone in verdicts:
                column = times[np.abs(model["x"].to_numpy() - np.mean(zone["x"])).argmin()]
                zone["depths"] = np.interp(zone["time"], column, model["depth"]).tolist()
        return verdicts

    @cached_property
    def checks(self) -> list[Finding]:
        """Causes come before their effects. Results of unknown settings have no checks."""
        survey, plan = self.survey, self.plan
        if not self.stamped or survey is None:
            return []
        fold = fold_of(survey)
        checks = [findings.empty_bins(fold.reshape(survey.grid.count_x, -1))]
        if plan is not None:
            checks += [*self._setting_checks(plan), *self._stack_checks(plan, fold)]
            checks += [*self._velocity_checks(survey, plan, fold), *self._depth_checks(plan)]
        return checks + [findings.doubt(*each) for notes in self.notes for each in notes.get("doubts", ())]

    @cached_property
    def unchecked(self) -> list[str]:
        """What no check of this run could have found."""
        wavelet = self["near_surface/wavelet.npz"] or {}
        limits = {
            "The near surface and the wavelet's phase: no first breaks were picked.": self.near_surface
            is None,
            "The wavelet's phase: the first arrivals do not tell it.": (
                self.near_surface is not None and wavelet.get("shown", "unknown") == "unknown"
            ),
            "Image gathers, ringing and false structure, in a volume.": self.config.is_volume,
            "The error of the depths: a given model has none.": self.config.velocity.model is not None,
            "Anisotropy: only check shots or formation tops show it.": "misties.csv" not in self,
            "Reflections from beside the line.": not self.config.is_volume,
        }
        return [limit for limit, holds in limits.items() if holds]

    @cached_property
    def reliable_part(self) -> ReliablePart | None:
        return reliable_part(*self._stacked, self.config.stack) if self._stacked else None

    @cached_property
    def zones(self) -> ZoneGrid | None:
        if self._stacked is None or self.reliable_part is None or self.plan is None:
            return None
        span = self.reliable_part.time if self.reliable_part.share else (0.0, float(self.plan.time[-1]))
        return ZoneGrid.over(self._stacked.places, span, self.plan.longest_offset, self.plan.period)

    @cached_property
    def near_surface(self) -> xr.Dataset | None:
        """The near-surface model, if there were first arrivals."""
        model = self["near_surface.nc"]
        return model if model is not None and "misfit_ms" in model.attrs else None

    @cached_property
    def events(self) -> pd.DataFrame | None:
        """The stack's significant events."""
        if self.plan is None or "events.csv" not in self:
            return None
        return measured(self["events.csv"], self.plan, self.config.stack)

    @cached_property
    def sorted_events(self) -> pd.DataFrame | None:
        """The clear events with their `kind`: those of the search if it sorted them, or else the picks."""
        if "multiples/sorted_events.csv" in self or "rejected_picks.csv" not in self:
            return self["multiples/sorted_events.csv"]
        rejected = self["rejected_picks.csv"].rename(columns={"reason": "kind"})
        slow = rejected[rejected["kind"].isin(["multiple", "too_slow"])]
        kept = self["picks.csv"].assign(kind="primary")
        return pd.concat([each for each in (kept, slow) if len(each)] or [kept])

    @cached_property
    def points(self) -> pd.DataFrame | None:
        """The tomography picks in depth, in the model that was found or given."""
        found = self["velocity/reflection_points.csv"]
        return self["velocity/given_points.csv"] if found is None else found

    @cached_property
    def moveout(self) -> pd.DataFrame | None:
        """The residual moveout of the clear events in the image gathers, with the final model."""
        if "velocity/moveout.csv" in self:
            table, models = self["velocity/moveout.csv"], self["velocity/flatness.csv"]
            return clear(table[table["update"] == models["update"][models["chosen"]].iloc[0]])
        if "prestack.nc" in self:
            return clear(gather_moveout(self["prestack.nc"], self["velocity.nc"]))
        return None

    def flatness(self) -> pd.DataFrame:
        """The table of `flatness.csv`, with the moveout of each model's clear events."""
        events, models = clear(self["velocity/moveout.csv"]), self["velocity/flatness.csv"]
        sizes = events["moveout_ms"].abs().groupby(events["update"]).median()
        return models.assign(moveout_ms=models["update"].map(sizes))

    @cached_property
    def _stacked(self) -> _Stacked | None:
        if (section := self["stack.nc"]) is not None:
            with_traces = section["cmp_stack"].to_numpy().any(axis=1)
            places = pd.DataFrame({"x": section["x"].to_numpy()})
            return _Stacked(section, places, section["time"].to_numpy(), with_traces)
        if (arrays := self["stack/locations.npz"]) is None or self.plan is None:
            return None
        places = self.plan.datum[["x", "y"]].iloc[self.plan.locations]
        return _Stacked(arrays, places, self.plan.time, arrays["fold"].any(axis=1))

    def _setting_checks(self, plan: SearchPlan) -> Iterator[Finding]:
        config, model, trials = self.config, self.near_surface, self["remedies.npz"]
        if trials is not None:
            yield from signal_checks.remedies(trials["reflections"])
        if "stack.nc" in self and self.reliable_part and self.reliable_part.share:
            yield signal_checks.ringing(self["stack.nc"])
        wavelet = self["near_surface/wavelet.npz"] or {}
        if wavelet.get("shown", "unknown") != "unknown" and config.near_surface.picks is None:
            yield near_surface_checks.wavelet(wavelet["phase"], wavelet["shown"])
        has_statics = config.near_surface.statics or any(
            getattr(config.preprocess, key) for key in OWN_STATICS
        )
        if model is not None and not has_statics and not plan.is_volume and "statics.csv" in self:
            yield near_surface_checks.uncorrected_weathering(model, self["statics.csv"], plan.period)
        if trials is not None and trials["statics"] is not None:
            yield near_surface_checks.missing_statics(trials["statics"], plan.period)
        if model is not None and config.near_surface.statics:
            yield near_surface_checks.first_break_misfit(model)

    def _stack_checks(self, plan: SearchPlan, fold: np.ndarray) -> Iterator[Finding]:
        config, events = self.config, self.events
        if self._stacked and self.reliable_part and self.zones:
            if "remedies.npz" in self and self.reliable_part.is_empty:
                yield signal_checks.lost_reflections(self["remedies.npz"]["reflections"])
            yield findings.reliable_share(self.reliable_part)
            if self.reliable_part.share:
                yield findings.reliable_zones(self.zones, reliable_zones(self.zones, *self._stacked))
        if events is not None:
            bins = len(plan.datum)
            if plan.is_volume:  # it has events only at its locations, of which some lie outside the survey
                bins = max(int(np.count_nonzero(fold[plan.locations])), events["cmp"].nunique(), 1)
            yield from findings.search(events, bins, config.stack)
        if config.statics.iterations and "statics.csv" in self:
            largest = largest_static(plan, config.statics)
            yield from findings.statics(
                self["statics.csv"], self["statics/convergence.csv"], plan.period, largest
            )
        if events is not None and len(events) and "split_half.nc" in self:
            yield findings.split_half(self["split_half.nc"], events)
        if self.sorted_events is not None and self.zones:
            yield signal_checks.kept_multiples(self.sorted_events, self.zones)
        if config.preprocess.tail_mute and "multiples/events.csv" in self:
            yield signal_checks.multiples_under_a_mute(self["multiples/events.csv"])

    def _velocity_checks(self, survey: Survey, plan: SearchPlan, fold: np.ndarray) -> Iterator[Finding]:
        config, points, zones, model = self.config, self.points, self.zones, self["velocity.nc"]
        is_given = config.velocity.model is not None
        if "picks.csv" in self and not is_given:
            places = survey.grid.places()[survey.grid.axes]
            if survey.is_volume:
                places = places[fold > 0]
            reach = max(plan.typical_aperture, config.picks.spacing or 0)
            yield velocity_checks.pick_coverage(self["picks.csv"], places, reach)
        if points is not None and points.empty and not is_given:
            yield velocity_checks.GUESSED_MODEL
            return
        if zones is None:
            return
        has_points = points is not None and not points.empty
        if is_given and has_points:
            yield velocity_checks.agreeing_given_model(points, zones)
        if self.moveout is not None:
            time = sampled(model, vertical_time(model), self.moveout["x"], self.moveout["depth"])
            yield velocity_checks.flat_gathers(self.moveout.assign(time=time), zones, plan.period, is_given)
        if is_given or not has_points:
            return
        yield velocity_checks.agreeing_velocities(points, zones, plan.period)
        yield (
            velocity_checks.explained_picks(points)
            if plan.is_volume
            else velocity_checks.plausible_velocities(model)
        )

    def _depth_checks(self, plan: SearchPlan) -> Iterator[Finding]:
        points, model = self.points, self["velocity.nc"]
        if "misties.csv" in self:
            yield velocity_checks.well_ties(self["misties.csv"])
        if points is None or points.empty or self.zones is None:
            return
        if not plan.is_volume:
            yield from near_surface_checks.false_structure(
                points, model, self.near_surface, plan.longest_offset
            )
        if self.config.velocity.model is None:
            points = points if plan.is_volume else velocity_checks.with_depth_errors(points, model)
            yield velocity_checks.depth_error(points, self.zones)
