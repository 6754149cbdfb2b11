"""The rows of a trace table, shot by shot."""

import numpy as np
import pandas as pd


def some_shots(traces: pd.DataFrame, count: int) -> list[np.ndarray]:
    """The rows of about `count` shots from all along the line, each in order along its spread."""
    shots = in_line_order(traces, all_shots(traces))
    evenly_spaced = (np.arange(count) + 0.5) * len(shots) / count
    return [shots[n] for n in np.unique(evenly_spaced.astype(int))]


def all_shots(traces: pd.DataFrame) -> list[np.ndarray]:
    """The rows of each record, in order along its spread."""
    order = np.lexsort((traces["receiver"], traces["record"]))
    return np.split(order, np.flatnonzero(np.diff(traces["record"].to_numpy()[order])) + 1)


def in_line_order(traces: pd.DataFrame, shots: list[np.ndarray]) -> list[np.ndarray]:
    source = traces["source"].to_numpy()
    return sorted(shots, key=lambda rows: source[rows[0]])
