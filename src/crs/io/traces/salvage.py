"""What is used of a file that is cut short or damaged: nothing, unless the config allows it."""

from collections.abc import Sequence
from pathlib import Path

from crs.config.input import InputConfig
from crs.core.messages import CrsError, warn
from crs.io.traces.layout import Fault


def usable_traces(path: Path, faults: Sequence[Fault], whole: int, config: InputConfig) -> int:
    """Return how many of a file's `whole` traces are used, or stop and name the keys that allow some."""
    if not faults:
        return whole
    before = faults[0].traces_before
    finding = f"{path} {faults[0].cause}."
    if len(faults) > 1:
        finding += f" It has {len(faults):,} faults in all."
    if config.skip_damaged and whole:
        warn(f"{finding} The {whole:,} whole traces are used.")
        return whole
    if config.accept_truncated and before:
        rest = f" `input.skip_damaged: true` adds {whole - before:,} later ones." if whole > before else ""
        warn(f"{finding} The {before:,} whole traces before that are used.{rest}")
        return before
    offers = [faults[0].remedy]
    if before:
        offers.append(f"set `input.accept_truncated: true` to use the {before:,} whole traces before that")
    if whole > before:
        offers.append(f"set `input.skip_damaged: true` to use all {whole:,} whole traces")
    raise CrsError(f"{finding} {', or '.join(offers)}.")
