"""Reading traces that lie in pieces of continuous recordings."""

from pathlib import Path

import numpy as np
import pandas as pd

from crs.compute.ranges import joined_ranges
from crs.io.traces.cutting import MARGIN
from crs.io.traces.layout import Bytes, opened
from crs.io.traces.miniseed import unpacked
from crs.io.traces.samples import decode
from crs.io.traces.segments import PACKED
from crs.io.traces.segy import Encoding
from crs.preprocess import filters


def read_pieces(
    files: list[Encoding], pieces: pd.DataFrame, rows: np.ndarray, fraction: np.ndarray, samples: int
) -> np.ndarray:
    """Put traces together, and delay each by its `fraction` of a sample. What was not recorded is zero.

    `pieces` have the fields of a `Piece`, and are sorted by `row`.
    """
    first, end = (np.searchsorted(pieces["row"].to_numpy(), rows, side) for side in ("left", "right"))
    row, members = joined_ranges(first, end)
    wanted = pieces.iloc[members].assign(row=row)
    data = np.zeros((len(rows), samples + 2 * MARGIN), np.float32)
    is_recorded = np.zeros(data.shape, bool)
    for number, of_file in wanted.groupby("file"):
        with opened(Path(files[number].path)) as file:
            for piece in of_file.itertuples():
                values = _values(file, files[number], piece.position, piece.size)
                places = MARGIN + piece.at + np.arange(values.size)
                inside = (places >= 0) & (places < data.shape[1])
                with np.errstate(over="ignore", invalid="ignore"):  # preprocessing reports infinite samples
                    data[piece.row, places[inside]] = values[inside] * piece.gain
                is_recorded[piece.row, places[inside]] = True
    between = np.flatnonzero((fraction != 0) & np.isfinite(data).all(axis=1))
    if between.size:
        rise = np.sin(np.linspace(0, np.pi / 2, MARGIN, dtype=np.float32)) ** 2
        taper = np.concatenate([rise, np.ones(samples, np.float32), rise[::-1]])
        data[between] = filters.shift(data[between] * taper, fraction[between]) * is_recorded[between]
    return np.ascontiguousarray(data[:, MARGIN:-MARGIN])


def _values(file: Bytes, encoding: Encoding, position: int, size: int) -> np.ndarray:
    raw = file.rows(np.array([position]), size)
    if encoding.sample_format == PACKED:
        return unpacked(raw.tobytes(), encoding.path)
    return decode(raw, encoding.sample_format, encoding.order)[0]
