"""The demo: a small synthetic land line, made in the working folder on first use."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from crs.config import Config
from crs.config.load import check_config, merged, read_config
from crs.messages import CrsError
from crs.workflow import FILES

CONFIG = FILES / "config" / "demo.yaml"
DATA = Path("results/demo/input")


def demo_config(overrides: Mapping[str, Any]) -> Config:
    """The line is made here and not by a rule, because tiles and resources follow from the input's size."""
    values = read_config(CONFIG)
    path = DATA / values["input"]["path"]
    if not path.is_file():
        from crs.formats.segy_writer import write_segy
        from crs.modelling import demo_line

        line = demo_line()
        try:
            write_segy(path, line.samples(), 0.0, line.interval, line.headers(), ["Synthetic demo line"])
        except OSError as error:
            raise CrsError(f"The demo line {path} cannot be written: {error.strerror}.") from None
    return check_config(merged(values, overrides), DATA, str(CONFIG))
