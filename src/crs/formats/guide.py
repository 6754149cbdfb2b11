"""The velocity guide of the search."""

from pathlib import Path

import pandas as pd

from crs.config.base import check_velocity
from crs.core.messages import CrsError
from crs.formats.tables import read_table


def read_guide(setting: Path | list[tuple[float, float]] | None, record: float) -> pd.DataFrame | None:
    """`time`, `velocity` and perhaps `x`, from `stack.velocity_guide`. `record` is the data's last time."""
    if setting is None:
        return None
    if isinstance(setting, list):
        table, source = pd.DataFrame(setting, columns=["time", "velocity"]), "stack.velocity_guide"
    else:
        aliases = {"time": ["t0", "twt"], "velocity": ["v_nmo", "v_rms"], "x": ["distance", "position"]}
        table, source = (
            read_table(setting, ["time", "velocity"], ["x"], aliases).drop_duplicates(),
            str(setting),
        )
        table = table.dropna(axis="columns", how="all")
        repeated = table.duplicated(table.columns.drop("velocity"))
        for line, row in table.iterrows():
            try:
                check_velocity(row["velocity"])
            except ValueError as error:
                raise CrsError(f"{source}, line {line}: {error}.") from None
            if row.isna().any():
                raise CrsError(f"{source}, line {line}: `x` is empty. Give it in every row, or in none.")
            if repeated[line]:
                raise CrsError(f"{source}, line {line}: a second velocity for {row['time']:g} s. Keep one.")
    if table["time"].max() > 50 * record:
        raise CrsError(
            f"{source}: times reach {table['time'].max():g}, and the data {record:g} s. Give them in seconds."
        )
    return table
