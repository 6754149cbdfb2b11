"""What the scripts of the search, the stack and the statics read through their rules' usual input names."""

from crs.config.stack import StackConfig
from crs.core.events import EventTable
from crs.io.store import intermediates
from crs.io.store.files import write_parts
from crs.search.balancing import Band
from crs.search.plan import SearchPlan
from crs.search.rounds import Round
from crs.statics.state import StaticsState
from crs.workflow.job import Job


def read_plan(run: Job) -> SearchPlan:
    return intermediates.read_plan(run.input.plan)


def read_events(run: Job, plan: SearchPlan) -> EventTable:
    return intermediates.read_events(run.input.events, plan)


def stack_settings(run: Job) -> StackConfig:
    """Return the `stack` section as this job's round uses it."""
    return Round(run.wildcards.round, "search").settings(run.config.stack)


def read_state(run: Job) -> StaticsState:
    return intermediates.read_state(run.input.statics, run.input.state)


def write_state(run: Job, state: StaticsState) -> None:
    intermediates.write_state(run.output.statics, run.output.state, state)


def band_to_work_in(run: Job) -> Band | None:
    """Return the band of this statics iteration, or the full one in the final round.

    Once the statics have converged there is none, and the job's outputs are written empty.
    """
    band = read_state(run).band_to_work_in if run.input.get("state") else "full"
    if band is None:
        for path in run.output:
            write_parts(path, {})
    return band
