"""SEG-D records and nodes' files, written byte by byte from the standard's tables."""

import struct

import numpy as np

UNIX_MINUS_GPS = 315_964_800 - 18  # s, since 2017


def block(size, fields):
    """Fields are given by their first byte, counted from 1. Text stands for hexadecimal digits."""
    content = bytearray(size)
    for first, value in fields.items():
        value = bytes.fromhex(value) if isinstance(value, str) else value
        content[first - 1 : first - 1 + len(value)] = value
    return bytes(content)


def encoded(code, trace):
    """The samples must be whole numbers that the format can hold."""
    order = ">" if code.startswith("80") else "<"
    if code[2:] == "36":
        return b"".join(
            int(each).to_bytes(3, "big" if order == ">" else "little", signed=True) for each in trace
        )
    return np.asarray(trace).astype(order + {"38": "i4", "58": "f4", "80": "f8"}[code[2:]]).tobytes()


def general_header(number, code, maker, sixteenths, sets, extended, more_blocks):
    decimal = f"{number:04}" if number < 10_000 else "ffff"
    dated = f"24{more_blocks}129200600"
    fields = {1: decimal, 3: code, 11: dated, 17: maker, 23: bytes([sixteenths])}
    return block(32, fields | {28: f"01{sets:02}00{extended:02}00"})


def trace_header(number, channel_set, channel, extensions):
    decimal = f"{number:04}" if number < 10_000 else "ffff"
    fields = {1: f"{decimal}01{channel_set:02}{channel:04}", 10: bytes([extensions]), 18: number.to_bytes(3)}
    return block(20, fields)


def shot_record(
    data, number=7, revision=2, code="8058", exponent=0, places=None, pilot=None, extensions=2, sources=()
):
    """A Sercel record at 2 ms, of two seismic channel sets after an auxiliary one for the `pilot`.

    `data` may hold rows of bytes. `places` has the source's easting, northing and elevation, and then each
    receiver's.
    """
    rows = [row if isinstance(row, bytes) else encoded(code, row) for row in data]
    bits = {"15": 20, "22": 8, "24": 16, "36": 24, "42": 8, "44": 16, "80": 64}.get(code[2:], 32)
    samples, half = 8 * len(rows[0]) // bits, (len(rows) + 1) // 2
    sets = [(9, [] if pilot is None else [encoded(code, pilot)]), (1, rows[:half]), (1, rows[half:])]
    places = iter(np.zeros((len(rows) + 1, 3)) if places is None else places)
    is_third = revision == 3

    def position(place, sources=()):
        if is_third:
            return block(32, {1: struct.pack(">3d", *place), 32: "51"})
        return block(32, {1: struct.pack(">2df", *place)})

    source = position(next(places))
    content = general_header(number, code, "13", 32, len(sets), 0 if is_third else 32, 3 if is_third else 2)
    content += block(32, {1: number.to_bytes(3), 11: bytes([revision, 0])})
    content += block(32, {32: "03"}) + source if is_third else block(32, {9: (1000 + number).to_bytes(3)})
    for index, (kind, traces) in enumerate(sets, 1):
        if is_third:
            sizes = struct.pack(">If", samples, 2.0**exponent) + len(traces).to_bytes(3) + (2000).to_bytes(3)
            content += block(96, {1: f"0100{index:02x}{kind}0", 13: sizes})
        else:
            scale = (round(abs(exponent) * 1024) | (exponent < 0) << 15).to_bytes(2, "little")
            end = (samples - samples % 2).to_bytes(2)
            content += block(32, {1: f"01{index:02}", 5: end, 7: scale, 9: f"{len(traces):04}{kind}0"})
    if not is_third:
        content += block(1024, {573: source})
    for index, (kind, traces) in enumerate(sets, 1):
        for channel, trace in enumerate(traces, 1):
            first = block(32, {25: samples.to_bytes(4)} if is_third else {8: samples.to_bytes(3)})
            more = [first, position(next(places) if kind == 1 else [0, 0, 0]), *map(position, sources)]
            more = more[: extensions + len(sources)]
            content += trace_header(number, index, channel, len(more)) + b"".join(more) + trace
    return content


def node_file(maker, segments, interval, serial, station):
    """`segments` are pairs of a UTC time in microseconds and samples, of the vertical component."""
    is_fairfield = maker == "fairfield"
    content = general_header(1, "8058", "20" if is_fairfield else "61", round(16e3 * interval), 1, 1, 1)
    content += block(32, {11: "0106" if is_fairfield else "0201"})
    content += block(32, {1: "0101", 9: f"{len(segments):04}10"}) + block(32, {5: serial.to_bytes(4)})
    for number, (time, samples) in enumerate(segments, 1):
        extensions = [{4: station.to_bytes(3), 8: len(samples).to_bytes(3)}, {}, {}, {}, {}, {}]
        if is_fairfield:
            extensions[0][21], extensions[2][1] = "02", time.to_bytes(8)
        else:
            extensions[0] |= {4: "ffffff", 16: station.to_bytes(3)}
            extensions[1][1], extensions[5][2] = (
                (time - UNIX_MINUS_GPS * 10**6).to_bytes(8),
                serial.to_bytes(4),
            )
        content += trace_header(1, 1, number, 6) + b"".join(block(32, each) for each in extensions)
        content += encoded("8058", samples)
    return content
