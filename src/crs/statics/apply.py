"""Residual statics applied to the samples, for export. The stages themselves shift as they read."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from crs.core.survey import Survey

TRACES_IN_RUN = 2048  # tens of megabytes of spectra
PADDING = 16  # samples beyond the largest shift, in which the interpolation's tails die away


def corrected_traces(survey: Survey) -> Iterator[np.ndarray]:
    """Yield runs of (trace, sample), each trace moved earlier by its delay. Mutes move with them."""
    count = survey.data.shape[1]
    for first in range(0, len(survey.traces), TRACES_IN_RUN):
        run = survey.select(slice(first, first + TRACES_IN_RUN))
        shift = run.traces[["delay"]].to_numpy() / survey.interval
        size = fft.next_fast_len(count + int(np.abs(shift).max()) + PADDING, real=True)
        phase = np.exp(2j * np.pi * fft.rfftfreq(size) * shift)
        moved = fft.irfft(fft.rfft(run.data, size) * phase, size)[:, :count]
        origin = np.arange(count) + shift
        first_live, last_live = run.column("first_live")[:, None], run.column("last_live")[:, None]
        live = (origin >= first_live) & (origin <= last_live)
        yield (moved * live).astype(np.float32)
