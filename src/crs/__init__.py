"""Common-Reflection-Surface imaging of land seismic data.

The names in `__all__` are the public API. Everything else may change between releases.

The sections of the five papers, and where each begins. `docs/method.md` says why the others have no code.

Heilmann (2007):

    1.2    Preprocessing                      preprocess.execution.preprocess
    1.3    Static corrections                 preprocess.field_statics.field_statics
    1.4    The conventional CMP stack         products.nmo.nmo_stack
    2.1    Rays, and
    2.2    dynamic ray tracing                migration.tables.traveltime_tables
    2.3    Paraxial traveltimes               core.operators.Operator
    3.1    Field static corrections           preprocess.field_statics.field_statics
    3.2.1  Operator for arbitrary topography  core.operators.traveltime
    3.2.2  Operator for smooth topography,
    3.2.3  for a planar one, and
    3.2.4  from one to the other              core.operators.on_smooth_datum
    3.3    Redatuming of a ray                datum.layer.DatumLayer
    4.1    Coherence of an operator           search.supergather.score
    4.2    The cascade of steps               pipeline.find_events
    4.3    Surface analysis                   datum.floating.floating_datum
    4.4    Initial CRS stack                  search.initial.search
    4.4.1  Search strategy                    search.pragmatic.search
           The same at every sample           products.every_sample.every_sample
    4.4.2  Search-range estimation            search.ranges.velocity_range
    4.4.3  Search and stacking apertures      search.apertures.midpoint_aperture
    4.5    Event-consistent smoothing         horizons.smoothing.smooth
    4.6    Three-parameter optimisation       search.optimisation.optimise
           The stack itself                   stack.line.stack_tile
    4.7    Redatuming, up or down             datum.redatuming.redatum
    5.1    Residual static corrections        pipeline.find_statics
    5.1.1  Moveout correction, and
    5.1.2  cross-correlation                  statics.correlation.correlate
    5.2    Tomographic inversion              velocity.tomography.line.tomography
    5.3    Kirchhoff depth migration          migration.images.poststack
           The same before stack              migration.images.prestack
    6, 7   Gains in coherence                 qc.gains.stages
    7.1.4  Picking                            velocity.picking.picks.pick
    7.2.1  Refraction statics                 near_surface.analysis.near_surface
    B      The projected Fresnel zone         core.operators.fresnel_half_width
    C.1    NMO velocity on a smooth datum     core.operators.nmo_velocity
    C.3    Zero-dip NMO velocity, and
    C.4    RMS and interval velocity          products.attributes.attribute_sections

The abstract on the zero-offset CRS stack:

    Theory                                    core.operators.traveltime
    Application (`after_cmp: joint`)          search.pragmatic.search

Garabito et al.:

    Hyperbolic traveltimes                    core.operators.traveltime
    Steps I and II                            search.annealing.search
    Step III                                  search.variable_metric.climb
    The sections of the steps                 qc.gains.stages

Shahsavani et al.:

    Traveltimes and the stack                 products.cds.cds_tile
    Forward modelling                         products.cds_radii.from_model

Chira-Oliva et al. (2003):

    The operator                              core.volume_operators.volume_traveltime
    CMP gather, and
    zero-offset gather                        search.volume_scan.scan_zero_offset
    The stacked volume                        stack.volume.stack_tile
    Geometrical spreading                     stack.volume_attributes.wavefronts
    Projected Fresnel zones                   stack.volume_attributes.fresnel_zone
    The operator for diffractions             search.initial.search_diffractions

Beyond the papers:

    The default, global search                search.global_search.search
    Prestack time migration                   migration.prestack_time.prestack_time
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
