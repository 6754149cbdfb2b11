"""Residual statics applied to the samples, for export. The stages themselves shift as they read."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from crs.core.survey import Survey

TRACES = 2048


def corrected_traces(survey: Survey) -> Iterator[np.ndarray]:
    """Runs of traces, each moved earlier by its delay. Mutes move with them."""
    count = survey.data.shape[1]
    for first in range(0, len(survey.traces), TRACES):
        run = survey.select(slice(first, first + TRACES))
        shift, live_from, live_to = (
            run.traces[[name]].to_numpy() for name in ("delay", "first_live", "last_live")
        )
        shift = shift / survey.interval
        size = fft.next_fast_len(count + int(np.abs(shift).max()) + 16, real=True)
        phase = np.exp(2j * np.pi * fft.rfftfreq(size) * shift)
        moved, source = fft.irfft(fft.rfft(run.data, size) * phase, size)[:, :count], np.arange(count) + shift
        yield (moved * ((source >= live_from) & (source <= live_to))).astype(np.float32)
