"""About how long a run still takes, from how long its finished jobs took."""

from typing import Any

from crs.workflow.params import folder_of
from crs.workflow.run import Run
from crs.workflow.steps import STEPS, step_of, tile_count

SMALL_LINE = 0.02  # GB, of the line that the steps' costs are for. A smaller one is hardly quicker
OWN_COST = 1.0  # of a user's own job, which is a guess
TELLING = 0.1  # of the work: a smaller part says little of the rest


def cost_of(run: Run, job: Any) -> float:
    """A job's share of the work, in the units of `Step.cost`."""
    folder, step = folder_of(job.rule), STEPS.get(step_of(job.rule))
    if folder is None or step is None:
        return OWN_COST if job.output else 0.0
    size = max(run.sizes.get(folder, 0) / SMALL_LINE, 1)
    # The report draws the same figures, however long the line is.
    return step.cost * (size**0.5 if step_of(job.rule) == "report" else size / tile_count(job))


def time_left(elapsed: float, done: float, total: float) -> str:
    """Say it no more exactly than it is known. There is no text until enough of the cost is `done`."""
    if done <= TELLING * total:
        return ""
    seconds = elapsed * (total - done) / done
    if seconds < 55:
        return f"about {max(round(seconds, -1), 5):.0f} s left"
    if seconds < 90 * 60:
        return f"about {float(f'{seconds / 60:.2g}'):.0f} min left"
    return f"about {seconds / 3600:.2g} h left"
