"""Trials of what a run's settings leave out: the band beside its filter, the mutes, and residual statics."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crs.compute.parallel import thread_map
from crs.config.stack import StackConfig
from crs.config.statics import StaticsConfig
from crs.core.events import EventTable
from crs.core.survey import Survey
from crs.preprocess.flow import Flow
from crs.qc.reflections import ReflectedPower, TrialGathers
from crs.search.plan import SearchPlan
from crs.statics.correlation import correlate
from crs.statics.iteration import advance, summed_significance
from crs.statics.state import StaticsState

AGC_PERIODS = 10  # every trial has this gain, since the measure is a share of unit power


def tried(flow: Flow, v0: float, frequency: float, of_first_arrivals: float | None) -> pd.DataFrame:
    """Measure the reflections with a flow's own keys, and with its band and its mutes opened.

    Args:
        flow: Calibrated, with its corrections.
        v0: The velocity under the weathering, in m/s.
        frequency: Dominant after the flow, in Hz.
        of_first_arrivals: Their frequency, which no setting has changed, if they were picked.

    Returns:
        A row for each `trial`, with the fields of `ReflectedPower`.
    """
    config, natural = flow.config, of_first_arrivals or frequency
    gathers = TrialGathers(flow.geometry.traces, flow, v0, 1 / natural)
    given = flow.with_keys(agc=AGC_PERIODS / frequency)
    trials: dict[str, tuple] = {"as_given": (given, 1 / frequency)}
    if config.has_mutes() or flow.arrivals_last:
        opened = replace(given.with_keys(mute=None, tail_mute=None, mutes=None), arrivals_last=None)
        trials["no_mutes"] = opened, 1 / frequency
    if config.bandpass:
        broad = flow.with_keys(bandpass=None, spectral_balance=natural, agc=AGC_PERIODS / natural)
        trials["broad_band"] = broad, 1 / natural
        trials["inside_band"] = broad, 1 / natural, config.bandpass
    found = thread_map(lambda trial: gathers.measure(*trial), list(trials.values()))
    return pd.DataFrame(found).assign(trial=list(trials))


def powers_of(trials: pd.DataFrame) -> dict[str, ReflectedPower]:
    values = trials[list(ReflectedPower._fields)].to_numpy(float)
    return {name: ReflectedPower(*row) for name, row in zip(trials["trial"], values, strict=True)}


def statics_left(survey: Survey, plan: SearchPlan, events: EventTable, stack: StackConfig) -> float:
    """Return the RMS, in seconds, of the residual statics that one iteration would find, and keep."""
    state = StaticsState.untouched(survey).logged("full", summed_significance(survey, plan, stack, "full"))
    config = StaticsConfig()
    state = advance(survey, plan, state, correlate(survey, plan, events, config, "full"), stack, config)
    return float(np.sqrt(np.mean(state.statics["delay_ms"] ** 2))) / 1e3
