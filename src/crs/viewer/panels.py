"""Rasters on their way to the page, and the requests that ask for them."""

import json
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from pydantic import BaseModel, BeforeValidator, ConfigDict

from crs.plots import style
from crs.plots.sections import Look, colour_scale
from crs.preprocess import gain

AGC_SHARE = 0.15  # of a trace, for the window of the display's gain: several wavelets on any usual record
Gain = Literal["none", "balance", "agc"]


class Asked(BaseModel):
    """The parameters of a request."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


def _numbers(text: Any) -> Any:
    return [part for part in text.split(",") if part] if isinstance(text, str) else text


InText = BeforeValidator(_numbers)  # a list of numbers, which a link holds with commas between them
Numbers = Annotated[list[float], InText]


class Panel(NamedTuple):
    """Values by (across, down), and all that the page needs to draw them."""

    values: np.ndarray
    about: dict[str, Any]

    def packed(self) -> bytes:
        """The length of the JSON in four bytes, the JSON up to a multiple of four, and the float32 values."""
        text = json.dumps(plain(self.about), allow_nan=False).encode()
        text += b" " * (-len(text) % 4)
        return len(text).to_bytes(4, "little") + text + np.ascontiguousarray(self.values, "<f4").tobytes()


def panel(values: np.ndarray, across: dict, down: dict, look: Look | None = None, **about: Any) -> Panel:
    """Without a `look`, the values are seismic amplitudes."""
    if look is None:
        values = np.nan_to_num(values, posinf=0, neginf=0)
        clip = style.clip_of(values)
        scale: dict[str, Any] = {"limits": [-clip, clip], "colours": None, "label": "Amplitude"}
    else:
        values = look.factor * values
        norm = colour_scale(values, "linear" if look.scale == "log" else look.scale)
        colours = colormaps[look.colours](np.linspace(0, 1, 256), bytes=True)[:, :3].ravel()
        scale = {"limits": [norm.vmin, norm.vmax], "colours": colours, "label": look.label}
    return Panel(values, {"across": across, "down": down, **scale, **about})


def axis(values: np.ndarray, label: str) -> dict[str, Any]:
    """Describe evenly spaced coordinates."""
    step = (values[-1] - values[0]) / (len(values) - 1) if len(values) > 1 else 1
    return {"first": values[0], "step": step, "count": len(values), "label": label}


def trace_axis(ticks: np.ndarray, label: str) -> dict[str, Any]:
    """Describe traces that stand side by side, whatever values they are labelled with."""
    return axis(np.arange(len(ticks)), label) | {"ticks": np.round(ticks, 2)}


def with_gain(data: np.ndarray, kind: Gain) -> np.ndarray:
    """The gain of a display, which leaves muted samples zero."""
    data = np.nan_to_num(data, posinf=0, neginf=0)
    if kind == "agc":
        return gain.agc(data, data != 0, round(AGC_SHARE * data.shape[1]))
    return gain.balance(data, data != 0) if kind == "balance" else data


def plain(value: Any) -> Any:
    """Convert to what JSON can hold. A table becomes its columns, and a value that is not finite null."""
    if isinstance(value, dict | pd.DataFrame):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | pd.Series | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
