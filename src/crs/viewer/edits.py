"""The user's edits: plain tables beside the config, which names them."""

import hashlib
import re
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import pandas as pd
from pydantic import Field, StrictFloat

from crs.core.messages import CrsError, held_messages
from crs.geometry.cdps import CdpNumbers
from crs.io.store.files import atomic, write_csv
from crs.io.tables import edits as tables
from crs.io.tables.guide import read_guide
from crs.io.tables.text import read_lines
from crs.viewer.config_text import set_key
from crs.viewer.line import OpenLine
from crs.viewer.panels import Asked


class EditKind(NamedTuple):
    key: str  # of the config, which names the file
    columns: tuple[str, ...]
    read: Callable[[Any, float], pd.DataFrame | None]  # from the key's value, and the time of the last sample


# A file's name is the config's, and then its kind.
KINDS = {
    "first_breaks": EditKind("near_surface.edits", ("shot", "channel", "time"), tables.read_break_edits),
    "traces": EditKind(
        "preprocess.edits", ("shot", "channel", "action"), lambda path, end: tables.read_trace_edits(path)
    ),
    "mutes": EditKind("preprocess.mutes", ("kind", "x", "offset", "time"), tables.read_mutes),
    "velocities": EditKind("stack.velocity_guide", ("x", "time", "velocity"), read_guide),
    "picks": EditKind("picks.edits", ("x", "y", "time", "action"), tables.read_pick_edits),
}
Word = Annotated[str, Field(pattern="^[a-z]{1,20}$")]


class SaveAsked(Asked):
    kind: Literal["first_breaks", "traces", "mutes", "velocities", "picks"]
    version: str  # of the table that the page last read
    rows: list[dict[str, StrictFloat | Word | None]]


class Conflict(CrsError):
    """The table on disk is no longer the one that the page has edited."""


def all_edits(line: OpenLine) -> dict[str, dict[str, Any]]:
    """Each kind's `rows`, their `version` and their `file`. A table that cannot be read has a `fault`."""
    return {kind: _loaded(line, kind) for kind in KINDS}


def save(line: OpenLine, asked: SaveAsked) -> dict[str, Any]:
    """Replace one kind's rows. The last row that is taken away takes the file and its key with it."""
    kind = KINDS[asked.kind]
    if strange := {name for row in asked.rows for name in row} - set(kind.columns):
        raise CrsError(f"A table of {asked.kind} has no column {min(strange)[:40]!r}.")
    table = pd.DataFrame(asked.rows, columns=list(kind.columns))
    on_disk, own_file = _loaded(line, asked.kind), _own_file(line, asked.kind)
    if asked.version != on_disk["version"]:
        aside = _free_name(line, f"{asked.kind}_conflict")
        write_csv(aside, table.convert_dtypes())
        raise Conflict(
            f"{on_disk['file'] or line.path.name} was changed outside this page, and is shown as it now is. "
            f"Your version is kept in {aside.name}."
        )
    if on_disk["fault"]:
        raise CrsError(on_disk["fault"])
    remarks = [text for text in read_lines(own_file) if text.lstrip().startswith("#")] if own_file else []
    if table.empty:
        set_key(line.path, kind.key, None)
        if own_file and not remarks:
            own_file.unlink()
    else:
        path = own_file or _free_name(line, asked.kind)
        _write(path, table, remarks, lambda scratch: kind.read(scratch, line.raw.time[-1]))
        try:
            if own_file is None:
                set_key(line.path, kind.key, path.name)
        except OSError:
            path.unlink()
            raise
    return _loaded(line, asked.kind)


def _setting(line: OpenLine, kind: str) -> Any:
    section, key = KINDS[kind].key.split(".")
    return getattr(getattr(line.config, section), key)


def _own_file(line: OpenLine, kind: str) -> Path | None:
    """The file that may be rewritten. One of another name or folder is an input, and only gives the rows."""
    path = _setting(line, kind)
    own_name = rf"{re.escape(line.path.stem)}_{kind}(_\d+)?\.csv"
    if isinstance(path, Path) and re.fullmatch(own_name, path.name) and not path.is_symlink():
        return path if path.parent.samefile(line.path.parent) else None
    return None


def _free_name(line: OpenLine, kind: str) -> Path:
    endings = ("" if number == 1 else f"_{number}" for number in count(1))
    paths = (line.path.with_name(f"{line.path.stem}_{kind}{ending}.csv") for ending in endings)
    return next(path for path in paths if not path.exists() and not path.is_symlink())


def _loaded(line: OpenLine, kind: str) -> dict[str, Any]:
    setting = _setting(line, kind)
    content = setting.read_bytes() if isinstance(setting, Path) else repr(setting).encode()
    version = hashlib.sha256(content).hexdigest()[:16]
    found = line.held(f"edits {kind}", (version, repr(setting)), lambda: _read(line, kind, setting))
    return {**found, "version": version, "file": setting.name if isinstance(setting, Path) else ""}


def _read(line: OpenLine, kind: str, setting: Any) -> dict[str, Any]:
    try:
        with held_messages():
            geometry, read = line.raw.geometry, KINDS[kind].read
            if kind == "velocities":
                read = partial(read_guide, cdps=CdpNumbers.of(geometry.traces, geometry.grid))
            table = None if setting is None else read(setting, line.raw.time[-1])
    except CrsError as error:
        return {"rows": [], "fault": str(error)}
    if table is None:
        return {"rows": [], "fault": ""}
    fault = ""
    if (unused := table.attrs.get("unused")) and _own_file(line, kind):
        fault = f"{setting.name} has {', '.join(unused)}, which the viewer would drop. Put remarks after a #."
    if kind == "velocities" and "x" not in table:  # one profile holds everywhere, wherever it stands
        table = table.assign(x=round(float(line.raw.geometry.grid.x.mean()), 2))
    return {"rows": table.to_dict("records"), "fault": fault}


def _write(path: Path, table: pd.DataFrame, remarks: list[str], check: Callable[[Path], Any]) -> None:
    """Write only what the run's own reader takes."""
    with atomic(path) as scratch:
        write_csv(scratch, table.convert_dtypes())
        scratch.write_text("".join(f"{text}\n" for text in remarks) + scratch.read_text("utf-8"), "utf-8")
        try:
            with held_messages():
                check(scratch)
        except CrsError as error:
            raise CrsError(f"The edit was not saved: {str(error).replace(str(scratch), path.name)}") from None
