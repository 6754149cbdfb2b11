"""Where the shots and geophones of a straight line stand, and which geophones record which shot."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Spread:
    """Geophones from x = 0 to `length`, and shots from `first_shot` to `last_shot`. All in metres."""

    length: float
    receiver_spacing: float
    shot_spacing: float
    max_offset: float
    min_offset: float = 0.0
    end_on: bool = False  # geophones record only ahead of the shot
    first_shot: float = 0.0
    last_shot: float = np.inf
    source_depth: float = 0.0
    gaps: tuple[tuple[float, float], ...] = ()  # stretches with neither shots nor geophones

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The x of each trace's source and receiver, shot by shot."""
        shots = self._stations(self.first_shot, min(self.last_shot, self.length), self.shot_spacing)
        receivers = self._stations(0.0, self.length, self.receiver_spacing)
        offset = receivers - shots[:, None]
        reach = offset if self.end_on else np.abs(offset)
        slack = 1e-6 * self.receiver_spacing
        shot, receiver = np.nonzero((reach >= self.min_offset - slack) & (reach <= self.max_offset + slack))
        return shots[shot], receivers[receiver]

    def scaled(self, factor: float) -> "Spread":
        lengths = {key: value * factor for key, value in vars(self).items() if key not in ("end_on", "gaps")}
        return replace(self, **lengths, gaps=tuple((a * factor, b * factor) for a, b in self.gaps))

    def _stations(self, first: float, last: float, spacing: float) -> np.ndarray:
        x = first + spacing * np.arange(int((last - first) / spacing + 1e-6) + 1)
        for start, end in self.gaps:
            x = x[(x < start) | (x > end)]
        return x
