"""The chapter on the shots that the warnings name."""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from crs.io.traces.ingest import read_index
from crs.plots.survey import warned_shot
from crs.qc.assessment import Assessment
from crs.qc.mentions import Mention, shots_in
from crs.report.parts import Exhibit, figure

MOST_SHOTS = 4  # `crs view` links to the others
MOST_TRACES = 600  # of a shot: more than a panel has pixels for


def warned_shots(results: Assessment) -> Iterator[Exhibit]:
    """Draw the first shot of each warning, and then the second, as they were recorded."""
    named = [[(each, warning) for each in _distinct(shots_in(warning))] for warning in results.warnings]
    in_turn = [pair for pairs in zip_longest(*named) for pair in pairs if pair]
    if not in_turn or not results.stamped:
        return
    recording, geometry = read_index(results.folder / "traces/headers.npz", results.config.input)
    known = set(geometry.traces["shot"])
    for number in list(dict.fromkeys(each.shot for each, _ in in_turn if each.shot in known))[:MOST_SHOTS]:
        channels = [each.channel for each, _ in in_turn if each.shot == number and each.channel is not None]
        traces = geometry.traces[geometry.traces["shot"] == number].sort_values("row")
        middle = int(traces["channel"].isin(channels).to_numpy().argmax())
        traces = traces.iloc[max(middle - MOST_TRACES // 2, 0) :][:MOST_TRACES]
        shot = {
            "before": np.nan_to_num(recording.read(traces["row"].to_numpy()), posinf=0, neginf=0),
            "time_before": recording.time,
            "offset": 2 * traces["half_offset"].to_numpy(),
            "channel": traces["channel"].to_numpy(),
        }
        caption = " ".join(dict.fromkeys(warning for each, warning in in_turn if each.shot == number))
        yield figure(
            f"warned_shot_{number}", f"Shot {number} as recorded", caption, warned_shot, shot, channels
        )


def _distinct(mentions: list[Mention]) -> list[Mention]:
    """A channel that is bad in many shots is shown in the first."""
    channels = [each.channel for each in mentions]
    return [
        each for n, each in enumerate(mentions) if each.channel is None or each.channel not in channels[:n]
    ]
