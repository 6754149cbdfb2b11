"""Each job stamps its results with what it read, and is out of date when its stamps differ from today's.

Snakemake's own judgement rests on dates, which a copy or a reinstall changes, and on records in `.snakemake`,
without which it takes every result for current.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from crs.io.store.stamps import Stamp, Stamps

NO_STAMP = "no stamp"


class Changes(NamedTuple):
    """Why a job is out of date. Each setting is a text `key=value`."""

    before: frozenset[str] = frozenset()  # the settings that only its stamps have
    now: frozenset[str] = frozenset()  # those that only the job has
    inputs: frozenset[str] = frozenset()  # the results that have changed since it read them


class Provenance:
    """What a job's results are made from: its `params`, and the content of its files."""

    def __init__(
        self, stamps: Stamps, params: Mapping[str, Any], inputs: Iterable[str], outputs: Iterable[str]
    ) -> None:
        self.stamps = stamps
        self.params = params
        self.inputs = [Path(path) for path in inputs]
        self.outputs = [Path(path) for path in outputs]

    def settings(self) -> dict[str, Any]:
        """The `params` by dotted key, as JSON gives them back.

        A name and a checksum stand for each of the user's files. The name may give a shot's number.
        """
        params = dict(self.params)
        packed = params.pop("settings")
        files = {path: f"{Path(path).name}: {self.stamps.checksum(Path(path))}" for path in packed["files"]}
        settings = {"version": packed["version"], **dict(by_key(packed["values"])), **params}
        named = {key: _replaced(value, files) for key, value in settings.items()}
        return json.loads(json.dumps(named, default=str))

    def checksums(self) -> dict[str, str | None]:
        """Of the inputs. One that was deleted to save room counts as what its stamp says that it was."""
        checksums = {}
        for path in self.inputs:
            checksum = self.stamps.checksum(path)
            if checksum is None and (stamp := self._stamp_of(path)):
                checksum = stamp.checksum
            checksums[self.stamps.name(path)] = checksum
        return checksums

    def changes(self) -> Changes:
        """Compare the stamps of the job's results with today's settings and inputs."""
        stamps = [stamp for path in self.outputs if (stamp := self._stamp_of(path))]
        if len(stamps) < len(self.outputs):
            return Changes(before=frozenset([NO_STAMP]))
        now = _listed(self.settings())
        for stamp in stamps:
            if (before := _listed(stamp.settings)) != now:
                return Changes(before - now, now - before)
        checksums = self.checksums().items()
        return Changes(
            inputs=frozenset(name for each in stamps for name, _ in checksums ^ each.inputs.items())
        )

    def edited_results(self) -> list[Path]:
        return [path for path in self.outputs if self.stamps.edited(self.stamps.name(path))]

    def remove_stamps(self) -> None:
        for path in self.outputs:
            self.stamps.remove(self.stamps.name(path))

    def write_stamps(self, rule: str) -> None:
        settings, inputs = self.settings(), self.checksums()
        for path in self.outputs:
            if checksum := self.stamps.checksum(path):
                self.stamps.write(self.stamps.name(path), Stamp(rule, settings, inputs, checksum))

    def _stamp_of(self, path: Path) -> Stamp | None:
        return self.stamps.read(self.stamps.name(path))


def by_key(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict) and value:
            yield from by_key(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _replaced(value: Any, texts: dict[str, str]) -> Any:
    if isinstance(value, list):
        return [_replaced(item, texts) for item in value]
    return texts.get(value, value) if isinstance(value, str) else value


def _listed(settings: dict[str, Any]) -> frozenset[str]:
    return frozenset(f"{key}={json.dumps(value)}" for key, value in settings.items())
