"""Which traces are kept, killed or reversed."""

import numpy as np
import pandas as pd

from crs.config.preprocess import Choice, spans
from crs.core.messages import CrsError, warn
from crs.core.survey import absolute_offset
from crs.geometry.binning import KINDS, Geometry

SLACK = 0.01  # of a bin, at both ends of a range: for rounded coordinates


def chosen(geometry: Geometry, choice: Choice) -> np.ndarray:
    """Whether each trace meets all of the choice's conditions. Both ends of a range count."""
    traces = geometry.traces
    x = geometry.stations["x"].to_numpy()
    mask = np.ones(len(traces), bool)
    for key in ("shot", "channel"):
        if numbers := getattr(choice, key):
            mask &= np.any([traces[key].between(*span).to_numpy() for span in spans(numbers)], axis=0)
    lengths = {"offset": absolute_offset(traces), "x": traces["x"].to_numpy()}
    lengths |= {f"{kind}_x": x[traces[kind].to_numpy()] for kind in KINDS}
    slack = SLACK * geometry.grid.size_x
    for key, values in lengths.items():
        if limits := getattr(choice, key):
            smallest, largest = limits
            mask &= (values >= smallest - slack) & (values <= largest + slack)
    return mask


def listed(geometry: Geometry, entries: list[Choice] | pd.DataFrame, key: str) -> np.ndarray:
    """Whether each trace is in a list of choices, or in a table of `shot` and `channel`."""
    traces = geometry.traces
    if isinstance(entries, pd.DataFrame):
        whole = entries["channel"].isna()
        pairs = pd.MultiIndex.from_frame(entries[~whole].astype(int))
        by_shot = traces["shot"].isin(entries["shot"][whole]).to_numpy()
        by_channel = pd.MultiIndex.from_frame(traces[["shot", "channel"]]).isin(pairs)
        masks = [by_shot | by_channel]
    else:
        masks = [chosen(geometry, choice) for choice in entries]
    for number, mask in enumerate(masks, 1):
        if not mask.any():
            warn(f"Entry {number} of `preprocess.{key}` matches no trace. {_ranges(geometry)}")
    return np.any([np.zeros(len(traces), bool), *masks], axis=0)


def near_the_line(geometry: Geometry, limit: float) -> Geometry:
    """Leave out the traces whose midpoints lie over `limit` metres off the bins."""
    scatter = geometry.traces["y"].abs().to_numpy()
    if scatter.min() > limit:
        raise CrsError(
            f"All midpoints lie {scatter.min():,.3g} m or more off the line. Raise `geometry.max_scatter`."
        )
    if beyond := int(np.sum(scatter > limit)):
        warn(f"{beyond:,} traces have their midpoints beyond `geometry.max_scatter`, and are left out.")
    return keep(geometry, scatter <= limit)


def edited(geometry: Geometry, edits: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Whether each trace is killed, and whether it is reversed, by a table with an `action` for some."""
    ours = pd.MultiIndex.from_frame(geometry.traces[["shot", "channel"]])
    theirs = pd.MultiIndex.from_frame(edits[["shot", "channel"]].astype(int))
    if unmatched := int(np.sum(~theirs.isin(ours))):
        warn(f"{unmatched} rows of `preprocess.edits` match no trace. {_ranges(geometry)}")
    is_kill = (edits["action"] == "kill").to_numpy()
    return ours.isin(theirs[is_kill]), ours.isin(theirs[~is_kill])


def keep(geometry: Geometry, mask: np.ndarray) -> Geometry:
    """Some of the traces, with only their stations and, on a line, only their stretch of bins. `x` stays."""
    if mask.all():
        return geometry
    if not mask.any():
        raise CrsError(f"`preprocess.select` and `preprocess.kill` leave no trace. {_ranges(geometry)}")
    traces = geometry.traces[mask].reset_index(drop=True)
    grid = geometry.grid
    used, renumbered = np.unique(traces[list(KINDS)].to_numpy().ravel(), return_inverse=True)
    traces[list(KINDS)] = renumbered.reshape(-1, 2).astype(np.int32)
    if not grid.is_volume:
        first, last = int(traces["cmp"].min()), int(traces["cmp"].max())
        grid = grid._replace(first_x=float(grid.x[first]), count_x=last - first + 1)
        traces["cmp"] -= first
    return Geometry(traces, geometry.stations.iloc[used].reset_index(drop=True), grid)


def _ranges(geometry: Geometry) -> str:
    traces = geometry.traces
    shot, channel, x = (
        f"{traces[key].min():.7g} to {traces[key].max():.7g}" for key in ("shot", "channel", "x")
    )
    largest = absolute_offset(traces).max()
    return f"The data have shots {shot}, channels {channel}, x {x} m and offsets up to {largest:.6g} m."
