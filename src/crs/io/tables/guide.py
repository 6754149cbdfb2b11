"""The velocity guide of the search."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from crs.core.messages import CrsError
from crs.geometry.cdps import CdpNumbers
from crs.io.tables.columns import Column
from crs.io.tables.headings import TIME
from crs.io.tables.profiles import read_profiles
from crs.io.tables.reader import VELOCITY, refuse_unseismic

TWO_WAY_TIME = Column("time", TIME, "t0 twt", "t twtt two_way_time")
NMO_VELOCITY = replace(
    VELOCITY,
    synonyms="v_nmo v_rms",
    loose="v v0 vel speed v_stack v_stk nmo_velocity rms_velocity stacking_velocity",
)


def read_guide(
    setting: Path | list[tuple[float, float]] | None, record: float, cdps: CdpNumbers | None = None
) -> pd.DataFrame | None:
    """Read `stack.velocity_guide` as `time`, `velocity` and perhaps `x`. `record` is the data's last time."""
    if setting is None:
        return None
    if isinstance(setting, list):
        table = pd.DataFrame(setting, columns=["time", "velocity"])
        source = "stack.velocity_guide"
    else:
        table = _table(setting, cdps)
        source = str(setting)
    if table["time"].max() > 50 * record:  # no guide outlasts its data so far, but milliseconds do
        raise CrsError(
            f"{source}: times reach {table['time'].max():g}, and the data {record:g} s. Give them in seconds."
        )
    return table


def _table(path: Path, cdps: CdpNumbers | None) -> pd.DataFrame:
    table = read_profiles(path, TWO_WAY_TIME, NMO_VELOCITY, cdps)
    table = table.drop_duplicates()
    repeated = table.duplicated(table.columns.drop("velocity"))
    refuse_unseismic(path, table["velocity"])
    for line, row in table.iterrows():
        if row.isna().any():
            raise CrsError(f"{path}, line {line}: `x` is empty. Give it in every row, or in none.")
        if repeated[line]:
            raise CrsError(f"{path}, line {line}: a second velocity for {row['time']:g} s. Keep one.")
    return table
