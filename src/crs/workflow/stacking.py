"""How the stack and statics scripts hand their intermediate results to each other."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import pandas as pd

from crs.formats.store import read_csv, read_parts, write_csv, write_parts
from crs.search.balancing import Band
from crs.search.plan import SearchPlan
from crs.statics.state import State
from crs.workflow.job import Job

Record = TypeVar("Record")


def read_plan(run: Job) -> SearchPlan:
    return SearchPlan(**read_parts(run.input.plan))


def write_records(path: str, records: Iterable[Any]) -> None:
    """A tile's list of named tuples or tables."""
    parts: dict[str, Any] = {}
    for number, record in enumerate(records):
        fields = {"table": record} if isinstance(record, pd.DataFrame) else record._asdict()
        parts |= {f"{number}-{name}": value for name, value in fields.items()}
    write_parts(path, parts)


def read_records(paths: Iterable[str], kind: Callable[..., Record]) -> list[Record]:
    """The records of several tiles, in order, each made by `kind` from its fields."""
    records = []
    for path in paths:
        fields: dict[int, dict[str, Any]] = {}
        for key, value in read_parts(path).items():
            number, name = key.split("-")
            fields.setdefault(int(number), {})[name] = value
        records += [kind(**fields[number]) for number in sorted(fields)]
    return records


def read_events(run: Job) -> pd.DataFrame:
    """The event table of the whole line, from initial, smoothed or optimised events."""
    return pd.concat(read_records(run.input.events, lambda table, **_: table), ignore_index=True)


def read_state(run: Job) -> State:
    return State(read_csv(run.input.statics), **read_parts(run.input.state))


def write_state(run: Job, state: State) -> None:
    write_csv(run.output.statics, state.statics)
    write_parts(run.output.state, {"band": state.band, "history": state.history})


def band_to_work_in(run: Job) -> Band | None:
    """The band of this statics iteration, or the full one after the last.

    Once the statics have converged there is none, and the job's outputs are written empty.
    """
    if not run.input.get("state"):
        return "full"
    if not (state := read_state(run)).converged:
        return state.band
    for path in run.output:
        write_parts(path, {})
    return None
