"""The model-based CDS stack against the data-driven one, on one core: python benchmarks/cds.py"""

from dataclasses import replace

import numpy as np
from common import timed
from searches import HILLS

from crs.compute.parallel import set_threads
from crs.config.cds import CdsConfig
from crs.config.stack import StackConfig
from crs.config.surface import SurfaceConfig
from crs.core.rays.model import from_function
from crs.datum.floating import floating_datum
from crs.products import cds_radii
from crs.products.cds import cds_tile, sampling
from crs.search.planning import make_plan


def main() -> None:
    set_threads(1)
    line, config = replace(HILLS, earth=replace(HILLS.earth, gradient=0.4)), CdsConfig()
    survey = line.survey()
    plan = make_plan(survey, floating_datum(survey, 2300, SurfaceConfig()), StackConfig())
    model = from_function(
        lambda x, depth: line.earth.velocity_at(x, -depth), (0, 4000), (-100, 2500), (250, 125)
    )
    narrow, sines, time = sampling(survey, plan, config)
    rays = timed(lambda: cds_radii.from_model(model, narrow, plan.locations, sines, time))[0]
    search, _ = timed(
        lambda: [cds_radii.from_data(survey, narrow, locations, sines, time) for locations in plan.groups()],
        1,
    )
    print(f"radii: rays {rays:.3f} s, search {search:.2f} s, ratio {search / rays:.0f}")
    scored = np.s_[50:-50, 90:-25]  # without the line's ends and the record's
    true = line.section(survey.grid.to_map(survey.grid.x)[0], plan.at(np.s_[:]).elevation)[scored]
    seconds = []
    for name, source in (("model-based", model), ("data-driven", None)):
        taken, section = timed(lambda: cds_tile(survey, plan, config, source), 1)  # noqa: B023
        match = 10 * np.log10(np.sum(true**2) / np.sum((section["stack"][scored] - true) ** 2))
        print(f"{name} stack: {taken:.1f} s, {match:.1f} dB")
        seconds.append(taken)
    print(f"ratio of the whole stacks: {seconds[1] / seconds[0]:.2f}")


if __name__ == "__main__":
    main()
