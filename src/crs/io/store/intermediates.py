"""The files in which the search, the stack and the statics hand on their intermediate results."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from crs.core.events import ARRAYS, EventTable
from crs.io.store.files import PathLike, read_csv, read_parts, write_csv, write_parts
from crs.preprocess.corrections import Corrections
from crs.search.plan import NmoVelocities, SearchPlan
from crs.statics.state import StaticsState

Record = TypeVar("Record")
# The stored column of each field of the event table. Format version 1 has its own names for two of them.
EVENT_COLUMNS = {name: name for name in ARRAYS if name != "wavelet"} | {
    "rank": "dip",
    "off_centre": "lopsided",
}


def write_plan(path: PathLike, plan: SearchPlan) -> None:
    parts = {field.name: getattr(plan, field.name) for field in dataclasses.fields(plan)}
    parts["velocities"] = np.stack(plan.velocities)
    parts["columns"] = parts.pop("locations")
    parts["axes"] = np.array([parts.pop("offset_axis"), parts.pop("midpoint_axis")])
    write_parts(path, parts)


def read_plan(path: PathLike) -> SearchPlan:
    parts = read_parts(path)
    parts["velocities"] = NmoVelocities(*parts["velocities"])
    parts["locations"] = parts.pop("columns")
    parts["offset_axis"], parts["midpoint_axis"] = map(tuple, parts.pop("axes").tolist())
    return SearchPlan(**parts)


def write_records(path: PathLike, records: Iterable[Any]) -> None:
    parts: dict[str, Any] = {}
    for number, record in enumerate(records):
        parts |= {f"{number}-{name}": value for name, value in record._asdict().items()}
    write_parts(path, parts)


def read_records(paths: Iterable[PathLike], kind: Callable[..., Record]) -> list[Record]:
    """Read the records of several tiles in order, and make each with `kind` from its fields."""
    records = []
    for path in paths:
        fields: dict[int, dict[str, Any]] = {}
        for key, value in read_parts(path).items():
            number, name = key.split("-")
            fields.setdefault(int(number), {})[name] = value
        records += [kind(**fields[number]) for number in sorted(fields)]
    return records


def write_events(path: PathLike, events: EventTable) -> None:
    """Write the events as one record, of a table and its wavelets."""
    columns = {column: getattr(events, name) for name, column in EVENT_COLUMNS.items()}
    columns |= events.operator._asdict()
    write_parts(path, {"0-table": pd.DataFrame(columns), "0-wavelets": events.wavelet})


def read_events(paths: Iterable[PathLike], plan: SearchPlan) -> EventTable:
    """Join the events of several tiles. A record may lack the fields that were not known yet."""
    operator_type = plan.operator_type

    def one_record(table: pd.DataFrame, wavelets: np.ndarray | None = None) -> EventTable:
        known = {name: table[column].to_numpy() for name, column in EVENT_COLUMNS.items() if column in table}
        if wavelets is not None:
            known["wavelet"] = wavelets
        operator = operator_type(*(table[name].to_numpy(float) for name in operator_type._fields))
        return EventTable.of(operator=operator, **known)

    return EventTable.join(read_records(paths, one_record), operator_type)


def write_state(statics: PathLike, progress: PathLike, state: StaticsState) -> None:
    """The statics go into a CSV file of their own, which every job of the next round reads."""
    write_csv(statics, state.statics)
    write_parts(progress, {"band": state.band, "history": state.history})


def read_state(statics: PathLike, progress: PathLike) -> StaticsState:
    return StaticsState(read_csv(statics), **read_parts(progress))


def write_corrections(path: PathLike, corrections: Corrections | None) -> None:
    write_parts(path, corrections._asdict() if corrections else {})


def read_corrections(path: PathLike) -> Corrections | None:
    parts = read_parts(path)
    return Corrections(**parts) if parts else None
