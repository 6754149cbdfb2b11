"""Common-Reflection-Surface imaging of land seismic data.

The names in `__all__` are the public API. Everything else may change between releases.

The steps of Heilmann (2007), by section, and where each begins:

    1.2    Preprocessing                      preprocess.execution.preprocess
    3.1    Field static corrections           preprocess.field_statics.field_statics
    3.2.1  Operator for arbitrary topography  core.operators.traveltime
    3.2.2  Operator for smooth topography     core.operators.on_smooth_datum
    3.3    Redatuming of a ray                datum.layer.DatumLayer
    4.3    Surface analysis                   datum.floating.floating_datum
    4.4    Initial CRS stack                  search.initial.search
    4.4.1  Search strategy                    search.pragmatic.search
    4.4.2  Search-range estimation            search.ranges.velocity_range
    4.4.3  Search and stacking apertures      search.apertures.midpoint_aperture
    4.5    Event-consistent smoothing         horizons.smoothing.smooth
    4.6    Three-parameter optimisation       search.optimisation.optimise
           The stack itself                   stack.line.stack_tile
    4.7    Redatuming of the results          datum.redatuming.redatum
    5.1    Residual static corrections        pipeline.find_statics
    5.1.1  Moveout correction, and
    5.1.2  cross-correlation                  statics.correlation.correlate
    7.2.1  Refraction statics                 near_surface.analysis.near_surface
    7.1.4  Picking                            velocity.picking.picks.pick
    5.2    Tomographic inversion              velocity.tomography.line.tomography
    5.3    Kirchhoff depth migration          migration.images.poststack

Beyond the thesis:

           The default, global search         search.global_search.search
           Garabito et al.: annealing         search.annealing.search
           Shahsavani et al.: the CDS stack   products.cds.cds_tile
           Chira-Oliva et al.: 3-D            stack.volume.stack_tile
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from crs.api import build_velocity, find_near_surface, load_survey, migrate_survey, stack_survey
    from crs.core.messages import CrsError
    from crs.io.traces.recording import read_traces
    from crs.plots import plot_section

__version__ = "0.3.0"

__all__ = [
    "CrsError",
    "build_velocity",
    "find_near_surface",
    "load_survey",
    "migrate_survey",
    "plot_section",
    "read_traces",
    "stack_survey",
]

# Every job imports this package, so its names are loaded only when they are asked for.
_HOMES = {
    "CrsError": "core.messages",
    "build_velocity": "api",
    "find_near_surface": "api",
    "load_survey": "api",
    "migrate_survey": "api",
    "plot_section": "plots",
    "read_traces": "io.traces.recording",
    "stack_survey": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'crs' has no attribute {name!r}")
    return getattr(import_module(f"crs.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
