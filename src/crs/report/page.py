"""`report.html` and the `figures` folder."""

from functools import partial
from pathlib import Path
from typing import Any

from crs.compute.parallel import process_map
from crs.core.messages import log, warn
from crs.plots.files import PANEL, render
from crs.qc.assessment import Assessment
from crs.qc.verdict import write_summary
from crs.report import depth_chapters, overview, time_chapters, volume_chapters
from crs.report.html import picture, save, write_page
from crs.report.multiples_chapter import multiples, rejected_events
from crs.report.near_surface_chapter import near_surface
from crs.report.parts import Chapter, Exhibit
from crs.report.settings import settings
from crs.report.shots_chapter import warned_shots

PREPROCESSING = Chapter(
    "preprocessing", "Preprocessing", "traces/shot.npz", "preprocess", time_chapters.preprocessing
)
NEAR_SURFACE = Chapter("near-surface", "Near surface", "near_surface.nc", "near_surface", near_surface)
SEARCH = Chapter("search", "Search", "events.csv", "stack", time_chapters.operators)
STATICS = Chapter("statics", "Residual statics", "statics/1.csv", "stack", time_chapters.residual_statics)
PRIMARIES = Chapter("primaries", "Primaries", "multiples/sorted_events.csv", "stack", rejected_events)
WELLS = Chapter("wells", "Wells", "misties.csv", "velocity", depth_chapters.wells)
SHOTS = Chapter("shots", "Shots with warnings", "traces/headers.npz", "preprocess", warned_shots)
# By `geometry.dimensions`. A chapter whose file is no part of the run is left out.
CHAPTERS = {
    2: [
        SHOTS,
        Chapter("geometry", "Geometry", "traces/geometry.npz", "preprocess", time_chapters.geometry),
        NEAR_SURFACE,
        PREPROCESSING,
        Chapter("stack", "Stack", "stack.nc", "stack", time_chapters.stack),
        Chapter("halves", "Split halves", "split_half.nc", "stack", time_chapters.split_half),
        Chapter("attributes", "Attributes", "stack.nc", "stack", time_chapters.attributes),
        SEARCH,
        STATICS,
        Chapter("multiples", "Multiples", "multiples/events.csv", "stack", multiples),
        PRIMARIES,
        Chapter("crs-gathers", "CRS gathers", "gathers/geometry.npz", "gathers", time_chapters.crs_gathers),
        Chapter("time-image", "Time image", "time_migrated.nc", "migrate", depth_chapters.time_image),
        Chapter("picks", "Tomography picks", "picks.csv", "velocity", depth_chapters.picks),
        Chapter("velocity", "Velocity", "velocity.nc", "velocity", depth_chapters.velocity),
        WELLS,
        Chapter("gathers", "Image gathers", "velocity.nc", "migrate", depth_chapters.image_gathers),
        Chapter("images", "Depth images", "prestack.nc", "migrate", depth_chapters.images),
        Chapter(
            "diffractions", "Diffractions", "diffractions.nc", "diffractions", time_chapters.diffractions
        ),
        Chapter("cds", "CDS stack", "cds.nc", "cds", depth_chapters.cds),
    ],
    3: [
        SHOTS,
        Chapter("geometry", "Geometry", "traces/geometry.npz", "preprocess", volume_chapters.geometry),
        NEAR_SURFACE,
        PREPROCESSING,
        Chapter("stack", "Stack", "stack3d.nc", "stack", volume_chapters.stack),
        Chapter("attributes", "Attributes", "stack3d.nc", "stack", volume_chapters.attributes),
        SEARCH,
        STATICS,
        PRIMARIES,
        Chapter("velocity", "Velocity", "velocity3d.nc", "velocity", volume_chapters.velocity),
        WELLS,
        Chapter("images", "Depth image", "poststack3d.nc", "migrate", volume_chapters.image),
    ],
}


def write_report(results: Assessment) -> Path:
    """Returns the page's path. The figures of an earlier report are removed."""
    folder, config = results.folder / "figures", results.config
    for old in folder.glob("*.png"):
        old.unlink()
    expected = [chapter for chapter in CHAPTERS[config.geometry.dimensions] if results.expects(chapter.needs)]
    draw = partial(_exhibits, results, folder)
    # Each worker holds a few whole sections, so on a long line the chapters take turns.
    drawn = map(draw, expected) if results.is_large("stack.nc") else process_map(draw, expected)
    chapters = []
    for chapter, (exhibits, failure) in zip(expected, drawn, strict=True):
        if exhibits or chapter != SHOTS:
            chapters.append({**chapter._asdict(), "exhibits": exhibits})
        if failure:
            warn(failure)
    checks, verdict = results.checks, results.verdict
    if verdict is not None:
        write_summary(
            results.folder / "summary.json",
            verdict,
            checks,
            results.warnings,
            results.zone_verdicts,
            results.unchecked,
        )
    elif results.stamped:  # an earlier release's summary still belongs to its results
        (results.folder / "summary.json").unlink(missing_ok=True)
    write_page(
        page := results.folder / "report.html",
        "report.html",
        name=config.name,
        facts=overview.facts(results),
        stamped=results.stamped,
        verdict=verdict,
        checks=checks,
        result=_first_image(chapters),
        zones=_zone_figure(results, folder),
        unchecked=results.unchecked if verdict else [],
        warnings=results.warnings,
        failures=results.failures(),
        partial=results.partial,
        what_is_left=results.what_is_left(),
        chapters=chapters,
        figures={path.stem for path in folder.glob("*.png")},
        settings=list(settings(config, results.derived)) if results.stamped else [],
        timings=list(results.timings().itertuples()),
    )
    return page


def _first_image(chapters: list[dict[str, Any]]) -> dict[str, Any] | None:
    """Take the furthest result's first figure out of its chapter, to open the page with."""
    exhibits = {chapter["name"]: chapter["exhibits"] for chapter in chapters}
    return next(
        (exhibits[name].pop(0) for name in ("images", "stack") if len(exhibits.get(name, ())) > 1), None
    )


def _zone_figure(results: Assessment, folder: Path) -> dict[str, Any] | None:
    if not results.zone_verdicts:
        return None
    return _drawn(overview.zones(results), results.config.name, folder)


def _exhibits(results: Assessment, folder: Path, chapter: Chapter) -> tuple[list[dict[str, Any]], str]:
    """A chapter's figures, and why it stopped if it did. That must not cost the user the other chapters."""
    drawn = []
    try:
        for exhibit in chapter.exhibits(results) if chapter.needs in results else ():
            drawn.append(_drawn(exhibit, results.config.name, folder))
    except Exception as error:
        log.info("The chapter stopped here.", exc_info=True)
        text = f"Part of “{chapter.title}” could not be drawn. This is a bug in crs-imaging: {error}"
        return [*drawn, {"pictures": [], "caption": text, "wide": True}], text
    return drawn, ""


def _drawn(exhibit: Exhibit, line: str, folder: Path) -> dict[str, Any]:
    pictures = []
    # Under a slider, each figure has its title on its own side.
    for plot, side in zip(exhibit.plots, ("left", "right"), strict=False):
        save(image := render(plot, line, side), folder / f"{plot.name}.png")
        pictures.append(picture(image, plot.name, plot.title))
    wide = not exhibit.plots or exhibit.plots[0].size[0] > PANEL[0]
    return {"pictures": pictures, "caption": exhibit.caption, "wide": wide}
