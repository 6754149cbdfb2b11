"""Write prestack data as SEG-Y."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from crs.core.survey import Survey
from crs.io.export.sample_axis import resampled, sample_axis
from crs.io.export.segy_writer import in_blocks, write_segy
from crs.io.export.text_header import projection_text, with_history
from crs.io.store.files import PathLike


def write_prestack(
    path: PathLike,
    survey: Survey,
    samples: np.ndarray | Iterable[np.ndarray],
    text: Sequence[str],
    steps: Sequence[str] = (),
) -> None:
    """Write CMP gathers with the survey's geometry. `samples` may come in runs of traces.

    The survey's statics, field and residual, must have been applied to the samples.
    """
    traces = with_statics_applied(survey).traces
    headers = traces[["shot", "channel"]].assign(cdp=traces["cmp"] + 1, offset=2 * traces["half_offset"])
    bins = survey.grid.places()
    for name in ("easting", "northing"):
        headers[f"cdp_{name}"] = bins[name].to_numpy()[traces["cmp"]]
    for end in ("source", "receiver"):
        for name in ("easting", "northing", "elevation"):
            headers[f"{end}_{name}"] = survey.stations[name].to_numpy()[traces[end]]
    headers["source_depth"] = survey.stations["depth"].to_numpy()[traces["source"]]
    headers["cdp_trace"] = traces.groupby("cmp").cumcount() + 1
    headers = headers.assign(
        source_point=traces["shot"], shotpoint=traces["shot"], shotpoint_scalar=1, fold=1
    )
    # Whole milliseconds, because finer ones need the scalar that would also apply to the first sample.
    headers["applied_static"] = traces["applied_static"].round(3)
    axis = sample_axis(survey.start, survey.interval, survey.data.shape[1])
    runs = (resampled(run, axis) for run in in_blocks(samples))
    write_segy(
        path,
        runs,
        axis.first,
        axis.step,
        headers,
        with_history([*text, *projection_text(survey.grid.epsg)], steps),
    )


def with_statics_applied(survey: Survey) -> Survey:
    """Count each trace's `delay` as an applied static. Only the geometry changes, not the samples."""
    traces = survey.traces
    applied = traces.get("applied_static", 0.0) - traces["delay"]
    return replace(survey, traces=traces.assign(applied_static=applied, delay=0.0))
