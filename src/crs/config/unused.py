"""Keys that a config sets, but that the rest of it leaves without effect or defeats."""

from collections.abc import Iterator

from crs.config import Config
from crs.config.base import Section


def idle_keys(config: Config) -> Iterator[str]:
    """Yield a warning for each idle key. It is no error, since a step may be switched off for one run."""
    stack, statics, velocity = config.stack, config.statics, config.velocity
    if stack.velocity_guide is None:
        yield from _idle("stack", stack, "there is no `stack.velocity_guide`", "guide_tolerance")
    if statics.iterations == 0:
        keys = set(type(statics).model_fields) - {"iterations", "export_traces"}
        yield from _idle("statics", statics, "`statics.iterations` is 0", *sorted(keys))
    elif statics.pick != "centre":
        yield from _idle("statics", statics, "`statics.pick` is not `centre`", "pick_threshold")
    if not config.needs_first_breaks():
        reason = "nothing uses the first breaks, unless you run the target `near_surface`"
        yield from _idle("near_surface", config.near_surface, reason)
    if velocity.model is not None:
        reason = "`velocity.model` takes the place of the tomography"
        yield from _idle("velocity", velocity, reason, "node_spacing", "smoothing", "updates", "range")
    if config.picks.path is not None:
        picking = [key for key in type(config.picks).model_fields if key != "path"]
        yield from _idle("picks", config.picks, "`picks.path` gives the picks", *picking)
    for name in ("cds", "gathers", "diffractions"):
        section = getattr(config, name)
        needed_by_migration = name == "gathers" and config.migration.input == "crs_gathers"
        if not section.enabled and not needed_by_migration:
            reason = f"`{name}.enabled` is off, unless you run the target `{name}`"
            yield from _idle(name, section, reason)
    if not config.is_volume:
        yield from _idle("stack", stack, "this is a 2-D line", "volumes")
    for gain in ("agc", "balance", "divergence", "spectral_balance"):
        if config.migration.true_amplitude and getattr(config.preprocess, gain):
            yield (
                f"`migration.true_amplitude` gives no true amplitudes, because `preprocess.{gain}` has "
                "already changed them. Remove one of the two."
            )


def _idle(name: str, section: Section, reason: str, *keys: str) -> list[str]:
    return [f"`{name}.{key}` has no effect, because {reason}." for key in section.changed_keys(*keys)]
