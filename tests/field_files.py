"""Small field files, built byte by byte from the standards, with none of the package's writers."""

import struct
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pytest

from crs.config.geometry import GeometryConfig
from crs.config.input import InputConfig
from crs.config.preprocess import PreprocessConfig
from crs.io.traces.ingest import ingest, read_tables
from crs.preprocess.execution import calibrate, preprocess
from crs.preprocess.flow import make_flow

SHORT = {29, 69, 71, 89, 95, 97, 99, 101, 103, 109, 115, 117, 169, 215}
PLACES = (73, 77, 81, 85)
EAST, NORTH = 431_200.0, 5_612_000.0
TYPES = {2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 16: "u1"}


def ricker(time, frequency):
    phase = (np.pi * frequency * time) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def to_ibm(values):
    fraction, power = np.frexp(np.abs(values).astype(float))
    exponent = -(-power // 4)
    digits = np.floor(np.ldexp(fraction, 24 + power - 4 * exponent)).astype(np.uint32)
    return np.where(values == 0, 0, (values < 0) << 31 | (exponent + 64) << 24 | digits).astype(np.uint32)


def encode(trace, code, order):
    if code == 1:
        return to_ibm(trace).astype(f"{order}u4").tobytes()
    if code == 7:
        return b"".join(int(v).to_bytes(3, "big" if order == ">" else "little", signed=True) for v in trace)
    return np.asarray(trace).astype(order + TYPES[code]).tobytes()


@dataclass(frozen=True)
class Crew:
    """Traces, and their header values by byte position."""

    data: list | np.ndarray
    fields: dict = field(default_factory=dict)
    interval: int = 2000

    def with_fields(self, changes):
        return replace(self, fields=self.fields | changes)

    def rows(self, rows):
        fields = {byte: np.broadcast_to(v, len(self.data))[rows] for byte, v in self.fields.items()}
        return replace(self, data=self.data[rows], fields=fields)

    def traces(self, code=5, order=">", extra=None):
        fields = {115: [len(trace) for trace in self.data], 117: self.interval} | self.fields
        fields = {
            byte: np.rint(np.broadcast_to(v, len(self.data))).astype(int).tolist()
            for byte, v in fields.items()
        }
        parts = []
        for n, trace in enumerate(self.data):
            header = bytearray(240)
            for byte, values in fields.items():
                kind, span = ("H", 2**16) if byte in SHORT else ("I", 2**32)
                struct.pack_into(order + kind, header, byte - 1, values[n] % span)
            parts += [header, extra(n) if extra else b"", encode(trace, code, order)]
        return b"".join(parts)

    def segy(self, code=5, order=">", binary=None, text="cp037", blocks=b"", extra=None):
        """`binary` maps a byte position to a `struct` code and a value."""
        header = bytearray("C 1 A SMALL LINE".ljust(3200).encode(text) + bytes(400))
        standard = {3217: ("H", self.interval), 3221: ("H", len(self.data[0]) % 2**16), 3225: ("h", code)}
        standard[3501] = ("B", int(215 in self.fields))  # the time scalar came with rev 1
        for byte, (kind, value) in (standard | (binary or {})).items():
            struct.pack_into(order + kind, header, byte - 1, value)
        return bytes(header) + blocks + self.traces(code, order, extra)


def crew(source, receiver, height=lambda x: 200 + 6 * np.sin(x / 70), side=lambda x: 0 * x, samples=120):
    """Two reflections in weak noise, on a line towards the north-east with coordinates in centimetres."""
    time, offset = 0.002 * np.arange(samples), receiver - source
    data = sum(ricker(time - np.hypot(t0, offset / 2500)[:, None], 45) for t0 in (0.07, 0.16))
    data = data + 0.01 * np.random.default_rng(1).standard_normal(data.shape)
    shot = pd.factorize(source)[0]
    fields = {9: 101 + shot, 13: 1 + pd.Series(shot).groupby(shot).cumcount().to_numpy(), 29: 1, 37: offset}
    fields |= {41: 100 * height(receiver), 45: 100 * height(source), 69: -100, 71: -100}
    for byte, x in ((73, source), (81, receiver)):
        fields[byte] = 100 * (EAST + 0.6 * x - 0.8 * side(x))
        fields[byte + 4] = 100 * (NORTH + 0.8 * x + 0.6 * side(x))
    return Crew((np.rint(data * 2**18) / 2**18).astype(np.float32), fields)


def pairs(shots=8, reach=range(-6, 7), spacing=10.0):
    """Shots at every second station, and the receivers at `reach` stations from each."""
    reach = np.array([n for n in reach if n])
    source = np.repeat(2 * np.arange(shots), reach.size) - min(reach.min(), 0)
    return spacing * source, spacing * (source + np.tile(reach, shots))


CLEAN = crew(*pairs())


def seg2(traces, strings, order="<", code=4, shared=("UNITS METERS",), end=b"\0"):
    """`traces` are arrays, or bytes with a sample count; `strings(n)` gives the keywords of each.

    `end` is the string terminator.
    """

    def block(lines):
        packed = b"".join(
            struct.pack(f"{order}H", 2 + len(line + end.decode())) + line.encode() + end for line in lines
        )
        return packed + bytes(4 - len(packed) % 4 + 4)

    body, pointers = block(shared), []
    for n, trace in enumerate(traces):
        kind = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}.get(code)
        raw, count = (trace.astype(order + kind).tobytes(), len(trace)) if kind else trace
        text = block(strings(n))
        pointers.append(32 + 4 * len(traces) + len(body))
        body += struct.pack(f"{order}HHIIB19x", 0x4422, 32 + len(text), len(raw), count, code) + text + raw
    head = struct.pack(
        f"{order}HHHHB2sB2s18x", 0x3A55, 1, 4 * len(traces), len(traces), len(end), end, 1, b"\n"
    )
    return head + struct.pack(f"{order}{len(traces)}I", *pointers) + body


def load(path, geometry=None, steps=None, **keys):
    """What the rules `ingest` and `preprocess_traces` make of a file."""
    config = PreprocessConfig(**steps or {})
    found = ingest(InputConfig(path=path, **keys), GeometryConfig(**geometry or {}), config.pilot_channel())
    flow, frequency = calibrate(make_flow(*found, config, read_tables(config, found[0].time[-1]), None))
    return preprocess(flow, frequency, lambda shape: np.empty(shape, np.float32))


def assert_same(found, clean, metres=1e-6, amplitude=0.0, ignore=()):
    assert (found.start, found.interval) == pytest.approx((clean.start, clean.interval))
    assert found.grid.count_x == clean.grid.count_x
    columns = clean.traces.columns.difference(ignore)
    np.testing.assert_allclose(found.traces[columns], clean.traces[columns], rtol=0, atol=metres)
    np.testing.assert_allclose(found.data, clean.data, rtol=0, atol=amplitude)
