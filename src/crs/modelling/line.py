"""A synthetic line: its field traces, and the truth that processing should recover."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from crs.config.geometry import GeometryConfig
from crs.config.preprocess import PreprocessConfig
from crs.core.survey import Survey
from crs.geometry import survey_from_arrays
from crs.modelling.earth import Earth
from crs.modelling.layers import Layers
from crs.modelling.spread import Spread
from crs.modelling.wavelets import Wavelet, coloured_noise, render, ricker


@dataclass(frozen=True)
class Line:
    """A straight line that runs east: easting is the model's x, and northing is zero."""

    earth: Earth | Layers
    spread: Spread
    frequency: float  # the wavelet's peak, Hz
    interval: float  # s
    duration: float  # s
    wavelet: Wavelet = ricker
    noise: float = 0.0  # RMS, where a reflector of amplitude 1 peaks at 1
    statics: float = 0.0  # RMS delay of each source and each receiver, s
    seed: int = 0

    @property
    def time(self) -> np.ndarray:
        return self.interval * np.arange(round(self.duration / self.interval) + 1)

    def scaled(self, factor: float) -> "Line":
        """Multiply all lengths and times by `factor`, which keeps the samples."""
        return replace(
            self,
            earth=self.earth.scaled(factor),
            spread=self.spread.scaled(factor),
            frequency=self.frequency / factor,
            interval=self.interval * factor,
            duration=self.duration * factor,
            statics=self.statics * factor,
        )

    def true_statics(self) -> pd.DataFrame:
        """`kind`, `easting`, `northing`, `elevation` and `delay_ms`: the sources from west to east, then the
        receivers. Each kind has a mean of zero."""
        random, tables = np.random.default_rng([self.seed, 0]), []
        for kind, x in zip(("source", "receiver"), map(np.unique, self.spread.pairs()), strict=True):
            delay = 1e3 * self.statics * random.standard_normal(len(x))
            table = pd.DataFrame({"kind": kind, "easting": x, "northing": 0.0})
            tables.append(table.assign(elevation=self.earth.surface(x), delay_ms=delay - delay.mean()))
        return pd.concat(tables, ignore_index=True)

    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the x and elevation of each trace's source and of its receiver."""
        source, receiver = self.spread.pairs()
        source_elevation = self.earth.surface(source) - self.spread.source_depth
        return np.array([source, source_elevation]), np.array([receiver, self.earth.surface(receiver)])

    @cached_property
    def arrivals(self) -> pd.DataFrame:
        """Every ray of every trace, without statics: see `Earth.arrivals`."""
        return self.earth.arrivals(*self.ends())

    def zero_offset(self, easting: np.ndarray, datum: np.ndarray | float | None = None) -> pd.DataFrame:
        """A row for each normal ray from points at elevation `datum` (by default, on the ground).

        `trace` (the point's index), `event`, two-way `time`, `amplitude`, `caustics`, `angle` (degrees,
        positive where time grows with x), `k_nip`, `k_n` (1/m), and `point_x`, `point_elevation`.
        """
        x = np.asarray(easting, float)
        elevation = self.earth.surface(x) if datum is None else np.broadcast_to(datum, x.shape)
        return self.earth.normal_rays(np.array([x, elevation]))

    def section(
        self, easting: np.ndarray, datum: np.ndarray | float | None = None, time: np.ndarray | None = None
    ) -> np.ndarray:
        """The noise-free zero-offset section, (point, sample)."""
        time = self.time if time is None else np.asarray(time)
        return render(self.zero_offset(easting, datum), len(easting), time, self.frequency, self.wavelet)

    def headers(self) -> pd.DataFrame:
        """A row for each trace, shot by shot, with the columns of `crs.read_traces`."""
        source, receiver = self.spread.pairs()
        shot = np.unique(source, return_inverse=True)[1]
        columns = {"shot": shot + 1, "channel": np.arange(len(shot)) - np.searchsorted(shot, shot) + 1}
        table = pd.DataFrame(columns).assign(offset=receiver - source, source_depth=self.spread.source_depth)
        for kind, x in (("source", source), ("receiver", receiver)):
            table[f"{kind}_easting"], table[f"{kind}_northing"] = x, 0.0
            table[f"{kind}_elevation"] = self.earth.surface(x)
        return table

    def samples(self) -> np.ndarray:
        """The recorded traces, (trace, sample), in the order of `headers`."""
        by_kind = self.true_statics().groupby("kind", sort=False)
        source, receiver = (
            np.interp(x, stations["easting"], stations["delay_ms"] / 1e3)
            for x, (_, stations) in zip(self.spread.pairs(), by_kind, strict=True)
        )
        late = self.arrivals.assign(time=self.arrivals["time"] + (source + receiver)[self.arrivals["trace"]])
        data = render(late, len(source), self.time, self.frequency, self.wavelet)
        if self.noise:
            random = np.random.default_rng([self.seed, 1])
            data += self.noise * coloured_noise(random, len(data), self.time, self.frequency, self.wavelet)
        return data

    def survey(
        self, geometry: GeometryConfig | None = None, preprocess: PreprocessConfig | None = None
    ) -> Survey:
        """The traces binned and sorted, as the workflow would find them in a file."""
        return survey_from_arrays(self.samples(), self.headers(), 0.0, self.interval, geometry, preprocess)
