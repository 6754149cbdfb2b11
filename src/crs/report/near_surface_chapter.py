"""The chapter on the first breaks and the weathering layer."""

from collections.abc import Iterator

from crs.core.survey import absolute_offset
from crs.near_surface.analysis import NO_ARRIVALS, by_trace
from crs.plots import near_surface as plots
from crs.plots.files import STRIP
from crs.qc.assessment import Assessment
from crs.report.parts import Exhibit, figure
from crs.report.volume_chapters import near_surface_maps


def near_surface(results: Assessment) -> Iterator[Exhibit]:
    section, table, survey = results["near_surface.nc"], results["first_breaks.csv"], results.survey
    if section["v0"].isnull().all():
        yield Exhibit(NO_ARRIVALS, ())
        return
    if survey is not None:
        # The sorted traces have lost their place in the input, which matters only where shot numbers repeat.
        traces = survey.traces.assign(row=survey.traces.index, record=survey.traces["source"])
        picks = by_trace(traces, table).assign(offset=absolute_offset(traces))
        shot = results["traces/shot.npz"]
        of_shot = table[table["shot"] == shot["shot"]].drop_duplicates("channel").set_index("channel")
        caption = (
            "Each should lie where its arrival begins. To change them, edit a copy of `first_breaks.csv`."
        )
        shown = plots.breaks_on_shot, shot, of_shot.reindex(shot["channel"]), 1 / section.attrs["frequency"]
        yield figure("first_breaks", f"First breaks of shot {shot['shot']}", caption, *shown)
        caption = f"The model explains the refracted ones to {section.attrs['misfit_ms']:.2g} ms."
        yield figure("break_times", "All first breaks", caption, plots.breaks_by_offset, picks)
    if results.config.is_volume:
        yield from near_surface_maps(section, survey)
        return
    caption = "The red line is the base of the weathering. The refractor is grey where no ray passes."
    yield figure("near_surface", "Near-surface model", caption, plots.model, section, "velocity", size=STRIP)
    caption = "The sub-weathering velocity is measured only where rays pass."
    yield figure("turning_rays", "Ray coverage", caption, plots.model, section, "coverage", size=STRIP)
    if survey is not None:
        triggers = picks["trigger"].groupby(survey.stations["x"].to_numpy()[traces["source"]]).median()
        caption = "Each is subtracted from the traces if the `near_surface` section asks for it."
        shown_delays = plots.delays, survey.stations, triggers
        yield figure("weathering", "Refraction statics and shot times", caption, *shown_delays, size=STRIP)
