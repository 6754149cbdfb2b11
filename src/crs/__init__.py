"""Common-Reflection-Surface imaging of land seismic data.

The names in `__all__` are the public API. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from crs.api import load_survey, stack_survey
    from crs.core.messages import CrsError
    from crs.formats import read_traces
    from crs.plots import plot_section

__all__ = ["CrsError", "load_survey", "plot_section", "read_traces", "stack_survey"]

# Every job imports this package, so its names are loaded only when they are asked for.
_HOMES = dict(zip(__all__, ("core.messages", "api", "plots", "formats", "api"), strict=True))


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'crs' has no attribute {name!r}")
    return getattr(import_module(f"crs.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
