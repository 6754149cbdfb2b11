"""The event table keeps its fields together."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from crs.core.events import ARRAYS, EventTable
from crs.core.operators import Operator
from crs.core.volume_operators import VolumeOperator
from crs.io.store.intermediates import read_events, write_events
from crs.search.plan import SearchPlan


def table_of(cmp, t0, kind=Operator):
    """Every field of an event holds its row number, but for its bin and time."""
    rows = np.arange(len(cmp))
    operator = kind(np.array(t0, float), *[rows * 1.0] * (len(kind._fields) - 1))
    fields = {name: rows for name in ARRAYS if name not in ("cmp", "wavelet")}
    return EventTable.of(np.array(cmp), operator, wavelet=np.float32(np.outer(rows, [1, 1])), **fields)


def rows_in(table):
    """The row numbers, on which all fields must agree."""
    fields = [getattr(table, name) for name in ARRAYS if name not in ("cmp", "wavelet")]
    (rows,) = np.unique([*fields, *table.operator[1:], *table.wavelet.T], axis=0)
    return rows.tolist()


def test_sorting_and_grouping():
    table = table_of([7, 3, 7, 3], [0.5, 0.9, 0.2, 0.4])
    assert rows_in(table.sorted_by_bin()) == [3, 1, 2, 0]
    assert replace(table, horizon=np.array([1, 1, 0, 0])).sorted_by_horizon().t0.tolist() == [
        0.4,
        0.2,
        0.9,
        0.5,
    ]
    assert {cmp: rows.tolist() for cmp, rows in table.rows_by_bin().items()} == {3: [1, 3], 7: [0, 2]}
    assert EventTable.empty(Operator).rows_by_bin() == {}


@pytest.mark.parametrize(("kind", "datum"), [(Operator, {"x": []}), (VolumeOperator, {"x": [], "y": []})])
def test_tiles_are_stored_and_joined_even_if_one_is_empty(tmp_path, kind, datum):
    table = table_of([1, 2, 3], [0.1, 0.2, 0.3], kind)
    tiles = table.take(np.s_[:1]), EventTable.empty(kind), table.take(np.s_[1:])
    for number, tile in enumerate(tiles):
        write_events(tmp_path / f"{number}.npz", tile)
    plan = SearchPlan(pd.DataFrame(datum), *[None] * 12)
    joined = read_events(sorted(tmp_path.iterdir()), plan)
    assert type(joined.operator) is kind
    assert (rows_in(joined), joined.cmp.tolist(), joined.t0.tolist()) == (
        [0, 1, 2],
        [1, 2, 3],
        [0.1, 0.2, 0.3],
    )
