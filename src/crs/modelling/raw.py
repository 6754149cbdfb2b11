"""Raw field records: a clean line under a weathering layer, with first arrivals and noise."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.wavelets import minimum_phase
from crs.modelling.earth import Earth, Profile
from crs.modelling.line import Line
from crs.modelling.wavelets import coloured_noise, render, ricker

NEAR_SHOT_AMPLITUDE = 8.0  # of the first arrival, beside a reflector's 1
FADING = 8.0  # wavelengths, over which the first arrival halves
# The ground roll's phase velocity, as shares of the layer's P velocity at short wavelengths, and of the
# refractor's at long ones.
ROLL_IN_LAYER, ROLL_IN_REFRACTOR = 0.45, 0.45
ROLL_BAND = 5.0  # times its dominant frequency, above which it has nothing
ROLL_QUALITY = 15.0  # Q
ECHO = 0.4  # of the ground roll, sent back from a third of the way along the line
HUM_FREQUENCY = 50.0  # Hz
BURST_SHARE = 0.02  # of the traces
LEAD = 2.0  # periods that are modelled before time zero, where a zero-phase wavelet begins


class SlowLayer(NamedTuple):
    thickness: Profile  # m
    velocity: float  # m/s


@dataclass(frozen=True)
class RawLine:
    """Noise levels are amplitudes, beside a reflector's 1. Reflections cross the layer vertically."""

    line: Line
    weathering: SlowLayer
    causal: bool = True  # a minimum-phase wavelet, as from a hammer impact; otherwise of zero phase
    ground_roll: float = 0.0
    hum: float = 0.0  # under a power line across the middle
    bursts: float = 0.0
    coupling: float = 0.0  # the standard deviation of each station's log amplitude
    triggers: dict[int, float] = field(default_factory=dict)  # s by which these shots appear late
    # The ground roll's dominant frequency, as a share of the reflections'. At 1, no filter can part the two.
    roll_frequency: float = 0.4
    ringing: float = 0.0  # the reflection coefficient of the layer's base, for reverberations at both ends

    @property
    def interval(self) -> float:
        return self.line.interval

    def headers(self) -> pd.DataFrame:
        return self.line.headers()

    def statics(self, x: np.ndarray, depth: float = 0.0) -> np.ndarray:
        """Return the seconds by which the weathering layer delays a vertical ray from this depth down."""
        return self._below(x, depth) * (1 / self.weathering.velocity - 1 / self._refractor_velocity(x))

    def first_breaks(self) -> np.ndarray:
        """Return the time in seconds of the direct or the refracted wave, whichever comes first."""
        earth, depth = self.line.earth, self.line.spread.source_depth
        assert isinstance(earth, Earth), "only there do turning rays have a closed form"
        source, receiver = self.line.spread.pairs()
        ends = self.line.ends()
        refracted = earth.time(*ends) + self._delay_time(source, depth) + self._delay_time(receiver, 0.0)
        return np.minimum(refracted, np.hypot(*(ends[0] - ends[1])) / self.weathering.velocity)

    def samples(self) -> np.ndarray:
        """The recorded traces, (trace, sample), in the order of `headers`."""
        line = self.line
        source, receiver = line.spread.pairs()
        random = np.random.default_rng([line.seed, 2])
        late = self.headers()["shot"].map(self.triggers).fillna(0).to_numpy()
        data = self._body_waves(late)
        if self.ground_roll:
            data += self.ground_roll * self._ground_roll(late)
        for x in (source, receiver):
            station = np.unique(x, return_inverse=True)[1]
            data *= np.exp(self.coupling * random.standard_normal(station.max() + 1))[station, None]
        wind = coloured_noise(random, len(data), line.time, line.frequency)
        middle = random.uniform(0, line.duration, (len(data), 1))
        has_burst = random.random(middle.shape) < BURST_SHARE
        burst = np.where(has_burst, np.exp(-(((line.time - middle) * line.frequency / 3) ** 2)), 0)
        near_cable = np.exp(-np.abs(receiver / line.spread.length - 0.5) * 30)[:, None]
        hum = near_cable * np.sin(2 * np.pi * (HUM_FREQUENCY * line.time + random.random(middle.shape)))
        return (data + wind * (line.noise + self.bursts * burst) + self.hum * hum).astype(np.float32)

    def _refractor_velocity(self, x: np.ndarray) -> np.ndarray:
        earth = self.line.earth
        return earth.velocity_at(x, earth.surface(x) - self.weathering.thickness(x) / 2)

    def _below(self, x: np.ndarray, depth: float) -> np.ndarray:
        return np.maximum(self.weathering.thickness(x) - depth, 0)

    def _delay_time(self, x: np.ndarray, depth: float) -> np.ndarray:
        return self._below(x, depth) * np.sqrt(
            self.weathering.velocity**-2 - self._refractor_velocity(x) ** -2
        )

    def _body_waves(self, late: np.ndarray) -> np.ndarray:
        line = self.line
        source, receiver = line.spread.pairs()
        delay = self.statics(source, line.spread.source_depth) + self.statics(receiver) + late
        reflections = line.arrivals.assign(time=line.arrivals["time"] + delay[line.arrivals["trace"]])
        first_breaks = self.first_breaks()
        first = pd.DataFrame({"trace": np.arange(source.size), "time": first_breaks + late, "caustics": 0})
        first["amplitude"] = NEAR_SHOT_AMPLITUDE / (1 + first_breaks * line.frequency / FADING)
        # The operators know no layer, in which a shallow reflection could not outrun the head wave.
        reflections = reflections[reflections["time"] > first["time"].to_numpy()[reflections["trace"]]]
        lead = round(LEAD / line.frequency / line.interval)
        time = line.interval * np.arange(-lead, line.time.size)
        data = render(pd.concat([reflections, first]), source.size, time, line.frequency, line.wavelet)
        if self.causal:
            wavelet = line.wavelet((time - time[time.size // 2]) * line.frequency)
            turn = minimum_phase(np.abs(np.fft.rfft(wavelet, 2 * time.size)))
            data = np.fft.irfft(np.fft.rfft(data, 2 * time.size) * turn)[:, : time.size]
        if self.ringing:
            frequency = np.fft.rfftfreq(2 * time.size, line.interval)
            spectra = np.fft.rfft(data, 2 * time.size)
            for x in (source, receiver):
                round_trip = 2 * self.weathering.thickness(x)[:, None] / self.weathering.velocity
                spectra /= 1 + self.ringing * np.exp(-2j * np.pi * frequency * round_trip)
            data = np.fft.irfft(spectra)[:, : time.size]
        return data[:, lead:].astype(float)

    def _ground_roll(self, late: np.ndarray) -> np.ndarray:
        """One dispersive mode, which slows where the layer is thick against its wavelength, and its echo."""
        line = self.line
        source, receiver = line.spread.pairs()
        size = 4 * line.time.size  # so that the slowest waves fade before they wrap round
        frequency = np.fft.rfftfreq(size, line.interval)
        frequency = frequency[frequency < ROLL_BAND * self.roll_frequency * line.frequency]
        x = np.unique(np.r_[source, receiver])
        slow, fast = (
            ROLL_IN_LAYER * self.weathering.velocity,
            ROLL_IN_REFRACTOR * self._refractor_velocity(x)[:, None],
        )
        wavelengths = 2 * self.weathering.thickness(x)[:, None] * frequency / slow
        travelled = np.cumsum(np.gradient(x)[:, None] / (slow + (fast - slow) / (1 + wavelengths**2)), axis=0)

        def wave(start: np.ndarray, end: np.ndarray) -> np.ndarray:
            time = np.abs(travelled[np.searchsorted(x, start)] - travelled[np.searchsorted(x, end)])
            spreading = np.sqrt(1 + np.abs(end - start) / line.spread.receiver_spacing)[:, None]
            return np.exp(-np.pi * frequency * time * (2j + 1 / ROLL_QUALITY)) / spreading

        obstacle = x[[x.size // 3]]
        waves = wave(source, receiver) + ECHO * wave(source, obstacle) * wave(obstacle, receiver)
        periods = line.interval * (np.arange(size) - size // 2) * self.roll_frequency * line.frequency
        pulse = np.abs(np.fft.rfft(ricker(periods)))
        trigger_shift = np.exp(-2j * np.pi * frequency * late[:, None])
        spectrum = (pulse * minimum_phase(pulse))[: frequency.size] * trigger_shift
        return np.fft.irfft(waves * spectrum, size)[:, : line.time.size]
