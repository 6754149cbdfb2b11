"""The order of the steps, and their run over a survey in blocks of whole shots."""

import numpy as np

from crs.parallel import thread_map
from crs.preprocess.frequency import dominant_frequency
from crs.preprocess.gain import agc
from crs.survey import Survey


def preprocess(source, geometry, config, allocate):  # type: ignore
    traces = geometry.traces
    order = np.lexsort((traces["source"], traces["half_offset"].abs().round(3), traces["cmp"]))
    traces = traces.iloc[order].reset_index(drop=True)
    n, t = source.samples, source.start + source.interval * np.arange(source.samples)
    offset = 2 * traces["half_offset"].abs().to_numpy()
    first, last = np.zeros(len(traces), np.int32), np.full(len(traces), n - 1, np.int32)
    if config.mute:
        first = np.searchsorted(t, np.interp(offset, *np.transpose(config.mute))).astype(np.int32)
    if config.tail_mute:
        last = np.searchsorted(t, np.interp(offset, *np.transpose(config.tail_mute))).astype(np.int32) - 1
    out = allocate((len(traces), n))
    rows = traces["row"].to_numpy()

    def block(part):  # type: ignore
        data = np.nan_to_num(source.read(rows[part]))
        if config.bandpass:
            gain = np.interp(np.fft.rfftfreq(2 * n, source.interval), config.bandpass, [0, 1, 1, 0])
            data = np.fft.irfft(np.fft.rfft(data, 2 * n) * gain)[:, :n].astype(np.float32)
        if config.mute or config.tail_mute or config.agc:
            live = (np.arange(n) >= first[part, None]) & (np.arange(n) <= last[part, None])
            data *= live
            if config.agc:
                data = agc(data, live, round(config.agc / source.interval))
        out[part] = data
        return data[:: max(1, len(traces) // 500)].copy()

    some = thread_map(block, np.array_split(np.argsort(rows), 1 + len(rows) // 1000))
    keep = "cmp x y half_offset source_elevation receiver_elevation source receiver shot channel".split()
    table = traces[keep].assign(first_live=first, last_live=last, delay=0.0)
    frequency = dominant_frequency(np.concatenate(some), source.interval)
    return Survey(out, table, geometry.stations, geometry.grid, source.start, source.interval, frequency)
