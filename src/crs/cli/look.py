"""A first look at field files, which `crs inspect` and `crs init` share."""

from pathlib import Path
from typing import Any

import pandas as pd

from crs.config import Config
from crs.config.load import check_config, load_config, merged
from crs.core.messages import CrsError
from crs.geometry.binning import Geometry
from crs.geometry.line import NotALine
from crs.io.traces.ingest import find_geometry
from crs.io.traces.recording import Recording, input_config, scan


def config_for(data: list[str], values: dict[str, Any]) -> Config:
    """Load `data` if it is one config file, or else make a config for these data files."""
    if len(data) == 1 and Path(data[0]).suffix.lower() in (".yaml", ".yml"):
        return load_config(data[0], overrides=values)
    required = {"name": "line", "input": {"path": input_config(data).path}}
    return check_config(merged(required, values), Path(), "--set", Config)


def look(config: Config) -> tuple[Recording, pd.DataFrame, Geometry | CrsError]:
    """Scan the files and bin them, as a volume if need be. An error stands in for an unusable geometry."""
    recording, headers = scan(config.input)
    pilot = config.preprocess.pilot_channel()
    try:
        try:
            return recording, headers, find_geometry(recording, headers, config.input, config.geometry, pilot)
        except NotALine:
            volume = config.geometry.model_copy(update={"dimensions": 3})
            return recording, headers, find_geometry(recording, headers, config.input, volume, pilot)
    except CrsError as error:
        return recording, headers, error
