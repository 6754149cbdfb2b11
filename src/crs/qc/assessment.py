"""Which checks apply to a run's results, and what each of them is given."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from crs.core.survey import Survey, fold_of
from crs.io.store.results import Results
from crs.qc import findings
from crs.qc.events import clear, gather_moveout, measured
from crs.qc.extent import ReliablePart, reliable_part
from crs.qc.findings import Finding
from crs.qc.verdict import Verdict, judge
from crs.search.plan import SearchPlan
from crs.statics.correlation import largest_static


class Assessment(Results):
    """A run's results, with all that is concluded from them."""

    @cached_property
    def verdict(self) -> Verdict | None:
        """A verdict needs every check, so an unfinished run has none."""
        return judge(self.reliable_part, self.checks) if self.stamped and not self.partial else None

    @cached_property
    def checks(self) -> list[Finding]:
        """They compare the results with the settings, so results of unknown settings have none."""
        survey, plan = self.survey, self.plan
        if not self.stamped or survey is None:
            return []
        fold = fold_of(survey)
        checks = [findings.empty_bins(fold.reshape(survey.grid.count_x, -1))]
        if plan is not None:
            checks += [*self._stack_checks(plan, fold), *self._velocity_checks(survey, plan, fold)]
        return checks

    @cached_property
    def reliable_part(self) -> ReliablePart | None:
        config = self.config.stack
        if (section := self["stack.nc"]) is not None:
            with_traces = section["cmp_stack"].to_numpy().any(axis=1)
            places = pd.DataFrame({"x": section["x"].to_numpy()})
            return reliable_part(section, places, section["time"].to_numpy(), with_traces, config)
        if (arrays := self["stack/locations.npz"]) is None or self.plan is None:
            return None
        places = self.plan.datum[["x", "y"]].iloc[self.plan.locations]
        return reliable_part(arrays, places, self.plan.time, arrays["fold"].any(axis=1), config)

    @cached_property
    def events(self) -> pd.DataFrame | None:
        """The stack's significant events."""
        if self.plan is None or "events.csv" not in self:
            return None
        return measured(self["events.csv"], self.plan, self.config.stack)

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
        """The table of `flatness.csv`, with the moveout of each model as `findings.flat_gathers` takes it."""
        events, models = clear(self["velocity/moveout.csv"]), self["velocity/flatness.csv"]
        sizes = events["moveout_ms"].abs().groupby(events["update"]).median()
        return models.assign(moveout_ms=models["update"].map(sizes))

    def _stack_checks(self, plan: SearchPlan, fold: np.ndarray) -> Iterator[Finding]:
        config, events = self.config, self.events
        if self.reliable_part is not None:
            yield findings.reliable_share(self.reliable_part)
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

    def _velocity_checks(self, survey: Survey, plan: SearchPlan, fold: np.ndarray) -> Iterator[Finding]:
        config, points = self.config, self["velocity/reflection_points.csv"]
        if "picks.csv" in self:
            places = survey.grid.places()[survey.grid.axes]
            if survey.is_volume:
                places = places[fold > 0]
            reach = max(plan.typical_aperture, config.picks.spacing or 0)
            yield findings.pick_coverage(self["picks.csv"], places, reach)
        if points is not None and points.empty:
            yield findings.GUESSED_MODEL
            return
        if points is not None and plan.is_volume:
            yield findings.explained_picks(points)
        elif points is not None:
            yield findings.plausible_velocities(self["velocity.nc"])
            yield findings.depth_error(self["velocity.nc"], points)
        if self.moveout is not None:
            yield findings.flat_gathers(self.moveout, 1 / self.frequency, config.velocity.model is not None)
