"""The shots that a warning names, from its words."""

import re
from typing import NamedTuple

# The wordings of the preprocessing's report, the trigger errors, and the repeated impacts.
TRACES = re.compile(r"shot/channel ((?:-?\d+/-?\d+(?:, )?)+)")
TRIGGERED = re.compile(r"(-?\d+) \([-+][\d.e+]+ ms\)")
LISTED = re.compile(r": shot ((?:-?\d+(?: at x = \S+ m)?(?:, )?)+)")


class Mention(NamedTuple):
    shot: int
    channel: int | None = None


def shots_in(text: str) -> list[Mention]:
    found = []
    for listed in TRACES.findall(text):
        found += [
            Mention(int(shot), int(channel)) for shot, channel in re.findall(r"(-?\d+)/(-?\d+)", listed)
        ]
    found += [Mention(int(shot)) for shot in TRIGGERED.findall(text)]
    for listed in LISTED.findall(text):
        found += [Mention(int(shot)) for shot in re.findall(r"(?:^|, )(-?\d+)", listed)]
    return found
