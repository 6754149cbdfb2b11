"""The demos: a small synthetic land line and a 3-D survey, made in the working folder on first use."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from crs.config import Config
from crs.config.load import check_config, merged, read_config
from crs.core.messages import CrsError
from crs.workflow import FILES

CONFIGS = {"demo": FILES / "config" / "demo.yaml", "volume": FILES / "config" / "examples" / "volume.yaml"}
# What the text header begins with. A file with another is an earlier release's demo.
TITLES = {"demo": "Synthetic raw demo", "volume": "Synthetic land 3-D demo"}


def demo_config(overrides: Mapping[str, Any], name: str = "demo") -> Config:
    """The data are made here and not by a rule, because tiles and resources follow from the input's size."""
    values, folder = read_config(CONFIGS[name]), Path("results", name, "input")
    path = folder / values["input"]["path"]
    if not _is_made(path, TITLES[name]):
        from crs.io.export.segy_writer import write_segy
        from crs.modelling import demo_volume, raw_line

        survey = demo_volume() if name == "volume" else raw_line()
        try:
            write_segy(path, survey.samples(), 0.0, survey.interval, survey.headers(), [TITLES[name]])
        except OSError as error:
            raise CrsError(f"The demo's data {path} cannot be written: {error.strerror}.") from None
    return check_config(merged(values, overrides), folder, str(CONFIGS[name]), Config)


def _is_made(path: Path, title: str) -> bool:
    try:
        with path.open("rb") as file:
            return title in file.read(80).decode("cp037")
    except OSError:
        return False
