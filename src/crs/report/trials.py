"""The page and the figure of `crs try`."""

from functools import partial
from pathlib import Path

from crs.plots.files import WIDE, Plot, render, shortened, side_by_side
from crs.plots.sections import display_power, draw_section, gained
from crs.plots.style import clip_of
from crs.report.html import picture, save, write_page
from crs.tuning.piece import Trial

RESCALING = ("input", "preprocess")  # sections whose keys can change the data's scale
HEIGHT, LETTERS_PER_INCH = 5.4, 8


def write_trials(folder: Path, line: str, key: str, trials: list[Trial]) -> Path:
    """Writes `<key>.html` and `<key>.png`, and returns the page's path. One trial at least has a stack."""
    sections = {trial.value: trial.section for trial in trials if trial.section is not None}
    columns = 2 if len(trials) in (1, 2, 4) else 3
    size, power = (WIDE[0] / columns, HEIGHT), min(display_power(each, "stack") for each in sections.values())
    common = key.partition(".")[0] not in RESCALING
    clip = max(clip_of(gained(each, "stack", power)) for each in sections.values()) if common else None
    images, letters = {}, int(LETTERS_PER_INCH * size[0])
    for value, section in sections.items():
        title = f"{key.rpartition('.')[2]}: {value}"
        draw = partial(draw_section, dataset=section, variable="stack", power=power, clip=clip)
        images[value] = render(
            Plot(key, shortened(title if len(title) <= letters else value, letters), draw, size), line
        )
    save(side_by_side(list(images.values()), columns), folder / f"{key}.png")
    pictures = {
        value: picture(image, str(n), f"{key}: {value}") for n, (value, image) in enumerate(images.items())
    }
    shared = [warning for warning in trials[0].warnings if all(warning in trial.warnings for trial in trials)]
    write_page(
        page := folder / f"{key}.html",
        "trials.html",
        name=line,
        key=key,
        trials=trials,
        pictures=pictures,
        columns=columns,
        x=next(iter(sections.values()))["x"].to_numpy(),
        common=common,
        power=power,
        shared=shared,
    )
    return page
