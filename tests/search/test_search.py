"""The three searches find the true operators."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from stack.stacks import (
    ROUGH,
    VELOCITY,
    interior,
    line_of,
    match,
    on_events,
    plan_of,
    stack_of,
    truth,
)

from crs.compute.parallel import Tile, set_threads
from crs.core.events import EventTable
from crs.core.messages import CrsError
from crs.core.operators import Operator
from crs.core.sections import listed_events
from crs.horizons.smoothing import smooth
from crs.io.tables.guide import read_guide
from crs.modelling import Diffractor, Reflector, plane
from crs.pipeline import find_events, stack_section
from crs.search.initial import search
from crs.search.pragmatic import CmpStack, automatic_cmp_stack

SEARCHES = [
    {"search": "global"},
    {"search": "annealing"},
    {"search": "pragmatic"},
    {"search": "pragmatic", "after_cmp": "joint"},
]


@pytest.mark.parametrize("settings", SEARCHES, ids=lambda each: "-".join(each.values()))
def test_attributes_and_stack_under_rough_topography(settings):
    section = stack_of(ROUGH, **settings)
    rays = on_events(ROUGH, section)
    assert np.percentile(np.abs(rays["found_angle"] - rays["angle"]), 90) < 0.5
    assert np.percentile(np.abs(rays["found_k_nip"] / rays["k_nip"] - 1), 90) < 0.025
    assert np.percentile(np.abs(rays["found_k_n"] - rays["k_n"]), 90) < 1e-4
    assert match(ROUGH, section) > 15
    assert match(ROUGH, section, "fresnel_stack") > match(ROUGH, section, "cmp_stack") + 8
    assert all(np.isfinite(values).all() for values in section.values())


def test_the_global_search_copes_with_noise_twice_the_signal():
    noisy = replace(ROUGH, noise=1.6)
    rays = on_events(noisy, stack_of(noisy))
    assert (
        np.mean(
            (np.abs(rays["found_angle"] - rays["angle"]) < 2)
            & (np.abs(rays["found_k_nip"] / rays["k_nip"] - 1) < 0.1)
        )
        > 0.9
    )


def test_a_line_shrunk_tenfold_gives_the_same_stack():
    large, small = stack_of(ROUGH), stack_of(ROUGH.scaled(0.1))
    assert (
        np.corrcoef(*(interior(each)["stack"].values[:, 50:].ravel() for each in (large, small)))[0, 1]
        > 0.995
    )


@pytest.mark.parametrize("interval", [0.001, 0.006])
def test_sampling_does_not_matter(interval):
    line = replace(ROUGH, interval=interval)
    assert match(line, stack_of(line)) > 14


def test_more_effort_steadies_the_attributes_in_noise():
    line = replace(ROUGH, noise=1.2)
    narrow = {"midpoint_aperture": [[0, 80]], "offset_aperture": [[0, 400]]}
    errors = []
    for effort in (1, 6):
        rays = on_events(line, stack_of(line, effort=effort, **narrow))
        errors.append(np.median(np.abs(rays["found_k_nip"] / rays["k_nip"] - 1)))
    assert errors[1] < 0.85 * errors[0]


def test_threads_and_tiles_change_nothing():
    survey = ROUGH.survey()
    plan, config = plan_of(survey)
    try:
        set_threads(1)
        whole = search(survey, plan, config)
    finally:
        set_threads(2)
    tiles = [search(survey, plan, config, tile=Tile(number, 5)) for number in range(5)]
    assert len(whole) > 50
    np.testing.assert_equal(vars(EventTable.join(tiles, Operator)), vars(whole))


@pytest.mark.parametrize("settings", SEARCHES[:3], ids=lambda each: each["search"])
def test_crossing_events_add_and_keep_their_own_attributes(settings):
    planes = Reflector(plane(-450, dip=14, x=800)), Reflector(plane(-450, dip=-12, x=800), 0.7)
    line = line_of(*planes, diffractors=(Diffractor(600, -300, 0.4),), noise=0.2)
    section = stack_of(line, max_dips=3, **settings)
    centre = section.isel(cmp=np.flatnonzero(np.abs(section["easting"].values - 800) < 25)).sel(
        time=slice(0.4, 0.48)
    )
    assert np.abs(centre["stack"].values - truth(line, centre)).max() < (
        0.2 if settings["search"] == "pragmatic" else 0.15
    )
    assert centre["stack"].max() > 1.5
    on_both = centre.isel(cmp=2).sel(time=0.44, method="nearest")
    assert (float(on_both["angle"]), float(on_both["angle_2"])) == pytest.approx((14, -12), abs=1)


def test_no_event_is_counted_twice():
    clean = replace(ROUGH, noise=0.02)
    rays = on_events(clean, stack_of(clean, max_dips=3))
    assert np.percentile(rays["found_stack"] / rays["amplitude"], [2, 98]) == pytest.approx(
        [0.93, 1], abs=0.08
    )


@pytest.mark.parametrize("settings", SEARCHES[:3], ids=lambda each: each["search"])
def test_a_guide_keeps_a_slow_multiple_out(settings):
    primary = line_of(Reflector(plane(-450)), noise=0.2)
    multiple = replace(
        primary, earth=replace(primary.earth, velocity=1500.0, reflectors=(Reflector(plane(-480)),)), noise=0
    )
    survey = primary.survey()
    survey = replace(survey, data=survey.data + multiple.survey().data)

    def late_events(guide):
        events = listed_events(
            stack_section(survey, *plan_of(survey, guide, velocity_range=(1300, 4000), **settings))
        )
        late = events[(events["time"] > 0.6) & (events["amplitude"] > 0.8) & events["x"].between(450, 1150)]
        return len(late), (np.abs(events["time"] - 0.45) < 0.01).sum()

    guided = late_events(pd.DataFrame({"time": [0.0], "velocity": [VELOCITY]}))
    assert late_events(None)[0] > 50
    assert guided[0] == 0
    assert guided[1] > 120


def test_a_guide_table_varies_along_the_line(tmp_path):
    (path := tmp_path / "guide.csv").write_text("x;Time (ms);Velocity\n0;0;2000\n0;800;2400\n1000;0;3000\n")
    plan = plan_of(ROUGH.survey(), read_guide(path, 0.85), guide_tolerance=0.2)[0]
    assert np.array(plan.velocities_at(500))[:, 100] == pytest.approx(np.array([0.8, 1.2, 1]) * 2600)


@pytest.mark.parametrize(
    ("text", "message"),
    [("0,2.0", "km/s"), ("800,2000", "seconds"), ("0.5,2000\n0.5,2100", "line 3: a second velocity")],
)
def test_a_bad_guide_is_named(tmp_path, text, message):
    (path := tmp_path / "guide.csv").write_text(f"time,velocity\n{text}\n")
    with pytest.raises(CrsError, match=f"guide.csv.*{message}"):
        read_guide(path, 0.85)


def test_the_cmp_search_finds_negative_squared_slowness_below_a_hill():
    line = line_of(
        Reflector(plane(-1000)), surface=lambda x: -((x - 800) ** 2) / 1500, duration=1.2, noise=0.1
    )
    survey = line.survey()
    plan = plan_of(survey)[0]
    moveout = CmpStack.join(automatic_cmp_stack(survey, plan)).moveout
    on_event = moveout[np.abs(survey.grid.x - 800) < 30, round((1.0 / 0.004 - 4.2) / 4)]
    assert np.median(on_event) == pytest.approx(1 - 1000 / 750, abs=0.08)


def test_events_below_the_coherence_threshold_are_not_optimised():
    survey = ROUGH.survey()
    plan, config = plan_of(survey, min_coherence=1.0)
    smoothed = smooth(search(survey, plan, config), plan, config)
    for threshold, kept in ((1.0, True), (0.0, False)):
        events = find_events(survey, plan, config.model_copy(update={"min_coherence": threshold}))
        assert (np.isin(events.operator.sine, smoothed.operator.sine).mean() > 0.95) == kept


def test_an_empty_offset_aperture_is_refused():
    with pytest.raises(CrsError, match="offset_aperture holds no trace"):
        plan_of(ROUGH.survey(), offset_aperture=[(0, 5)])
