"""The chapters from the picks to the depth images."""

from collections.abc import Iterator

from crs.plots import depth
from crs.plots.files import MEDIUM, PANEL, WIDE
from crs.plots.sections import display_power, first_shown
from crs.qc.assessment import Assessment
from crs.qc.velocity_checks import FLAT
from crs.report.parts import Exhibit, figure, on_flat_datum, quantity, sections


def picks(results: Assessment) -> Iterator[Exhibit]:
    stack, table = results["stack.nc"], results["picks.csv"]
    caption = f"{len(table):,} picks. To change them, name an edited copy of `picks.csv` as `picks.path`."
    power = display_power(stack, first_shown(stack))
    yield figure("picks", "Tomography picks", caption, depth.picks_on_stack, stack, table, power, size=MEDIUM)

    if (rejected := results["rejected_picks.csv"]) is not None and len(rejected):
        caption = (
            f"{len(rejected):,} picks of `rejected_picks.csv`. To restore some, name their reason in "
            "`picks.keep`, or copy their rows into your own picks."
        )
        shown = depth.rejected_picks, stack, rejected, power
        yield figure("rejected_picks", "Rejected picks", caption, *shown, size=MEDIUM)


def velocity(results: Assessment) -> Iterator[Exhibit]:
    model, points = results["velocity.nc"], results.points
    caption = "Bars are the picks in depth, along their dip. The model is pale where no ray constrains it."
    if results.config.velocity.model is not None:
        caption = "The model of `velocity.model`."
    yield figure("velocity", "Velocity model", caption, depth.velocity_model, model, points, size=MEDIUM)
    if points is not None:
        caption = "Scatter is noise in the picks; a patch of one colour is something that the model misses."
        yield figure("residuals", "Residuals", caption, depth.pick_residuals, model, points)
    if "coverage" in model:
        caption = "Where no ray passes, the velocity is extrapolated."
        yield quantity(model, "coverage", "Ray coverage", caption)
    if "depth_error" in model:
        caption = "One standard deviation, from moveout, near surface and wavelet. It omits anisotropy."
        yield quantity(model, "depth_error", "Error in depth", caption)
        caption = "Where it is large, the velocity is a trend that the moveout does not check."
        yield quantity(model, "velocity_error", "Error in velocity", caption)


def wells(results: Assessment) -> Iterator[Exhibit]:
    caption = "The levels of `misties.csv`. The bars are what each level's own error allows."
    if results.config.velocity.model is None:
        caption += (
            " The model was fitted to them, so a small mis-tie says little of the depths between the wells."
        )
    yield figure("misties", "Mis-ties at the wells", caption, depth.misties, results["misties.csv"])


def image_gathers(results: Assessment) -> Iterator[Exhibit]:
    model, updated, image = results["velocity.nc"], results["velocity/gathers.nc"], results["prestack.nc"]
    caption = "With the right velocities, a reflector has the same depth at every offset."
    if image or updated:
        gathers = image["gathers"] if image else updated["after"]
        yield figure(
            "image_gathers", "Common-image gathers", caption, depth.image_gathers, gathers, size=WIDE
        )
    if results.moveout is None or results.survey is None:
        return
    tolerance = 1e3 * FLAT / results.frequency
    caption = "Red events curve down: the model above them is too fast. Blue ones curve up: it is too slow."
    models = results["velocity/flatness.csv"]
    shown = depth.residual_moveout, model, results.moveout, tolerance
    yield figure("moveout", "Residual moveout", caption, *shown, size=MEDIUM if models is None else PANEL)
    if models is not None:
        caption = "The model in blue is kept."
        yield figure("flatness", "Model updates", caption, depth.flatness, results.flatness(), tolerance)


def images(results: Assessment) -> Iterator[Exhibit]:
    after, before = results["poststack.nc"], results["prestack.nc"]
    caption = "The CRS stack migrated from its datum, and the traces migrated from where they were recorded."
    shown = "image"
    if "trusted_image" in after:  # release 0.1.0 wrote none
        caption += " The first is masked as the stack is, and the second by its own gathers."
        shown = "trusted_image"
    yield sections(
        caption,
        ("poststack", "Poststack depth migration", after, shown),
        ("prestack", "Prestack depth migration (PSDM)", before, shown),
    )
    if shown != "image":
        yield sections(
            "The same unmasked. What shows only here may be noise.",
            ("linear_poststack", "Poststack, unmasked", after, "image"),
            ("linear_prestack", "Prestack, unmasked", before, "image"),
        )


def time_image(results: Assessment) -> Iterator[Exhibit]:
    caption = "From the flat datum, with velocities from the CRS attributes alone."
    yield sections(caption, ("time_migrated", "Time migration", results["time_migrated.nc"], "trusted_image"))


def cds(results: Assessment) -> Iterator[Exhibit]:
    yield sections(
        "The CDS stack sums over all emergence angles, and so keeps events that cross.",
        ("cds_reference", "CRS stack", results["stack.nc"], "stack"),
        ("cds", "CDS stack", results["cds.nc"], "stack"),
    )
    if "coherence" in results["cds.nc"]:  # release 0.1.0 wrote none
        caption = "The semblance of the most coherent dip at each sample."
        yield quantity(results["cds.nc"], "coherence", "CDS coherence", caption, "cds_coherence", size=MEDIUM)
    if flat := results["cds_redatumed.nc"]:
        yield on_flat_datum("cds_redatumed", "Redatumed CDS stack", flat)
    if image := results["cds_image.nc"]:
        yield sections("Migrated with every dip.", ("cds_image", "Migrated CDS stack", image, "image"))
