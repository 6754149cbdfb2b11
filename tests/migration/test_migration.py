from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy.signal import hilbert, resample
from velocity.lines import true_events, true_ground, true_model, true_stack, true_velocity

from crs.compute.parallel import Tile, set_threads
from crs.config.migration import MigrationConfig
from crs.core.messages import CrsError
from crs.geometry import survey_from_arrays
from crs.migration import images
from crs.migration.aperture import full_aperture
from crs.migration.images import join, poststack, prestack
from crs.migration.kirchhoff import migrate
from crs.migration.tables import TIME, Frame, traveltime_tables
from crs.migration.traces import prestack_traces
from crs.modelling import Diffractor, Earth, Line, Reflector, Spread, plane, ricker, waves

PLAIN = MigrationConfig()
EARTH = Earth(
    2000,
    (Reflector(plane(-400)), Reflector(plane(-850, 15, 1000), -1.0)),
    surface=waves(50, (35, 1300, 200), (6, 210, 0)),
    gradient=0.6,
    lateral_gradient=0.05,
)
LINE = Line(EARTH, Spread(2400, 20, 40, 800), 25, 0.004, 1.3)


def wavelet_at(section, x, depth, trace=None):
    """The depth, amplitude and phase (degrees) of the envelope's peak near a point."""
    trace = section["image"][np.abs(section["x"] - x).argmin("cmp")] if trace is None else trace
    analytic = hilbert(resample(trace.to_numpy(), 50 * trace.size))
    z = np.interp(np.arange(analytic.size) / 50, np.arange(trace.size), section["depth"])
    peak = np.argmax(np.abs(analytic) * (np.abs(z - depth) < 50))
    return z[peak], np.abs(analytic[peak]), np.degrees(np.angle(analytic[peak]))


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


@pytest.fixture(scope="module")
def survey():
    return LINE.survey()


@pytest.fixture(scope="module")
def velocity(survey):
    return true_velocity(LINE, survey.grid)


def test_tables_hold_the_exact_times():
    frame = Frame(0.0, 10.0, 40, 160, -100.0, 8.0, 170)
    tables = traveltime_tables(true_model(LINE, 2000, 100), frame, np.array([[1203.0, -60, 0]]), 2000, False)
    x, depth = np.meshgrid(frame.x, frame.node_depth[:12], indexing="ij")
    exact = EARTH.time(np.array([1203.0, 60]), np.array([x, -depth]))
    error = np.abs(tables[0, :, :, TIME].reshape(160, -1)[:, :12] - exact)
    assert error[np.abs(x - 1203) < 2.5 * (depth + 60)].max() < 1e-5


def test_kernel_matches_a_numpy_diffraction_stack():
    v = 2000.0
    earth = Earth(v, (Reflector(plane(-600, 5, 500)),), (Diffractor(450, -800),))
    line = Line(earth, Spread(1000, 10, 20, 300), 20, 0.004, 1.4)
    survey, frame = line.survey(), Frame(400.0, 20.0, 0, 6, 480.0, 8.0, 50)
    traces, aperture = prestack_traces(survey), full_aperture(frame, true_ground(line, survey.grid.x), 85)
    found = migrate(traces, true_model(line, 2000, 100), frame, aperture).sum(axis=0)

    frequency = np.fft.rfftfreq(512, line.interval)
    filtered = 16 * np.fft.irfft(np.fft.rfft(survey.data, 512) * np.sqrt(-1j * frequency), 16 * 512)
    expected, (x, z) = np.zeros(found.shape), np.meshgrid(frame.x, frame.depth, indexing="ij")
    for trace in traces.table.itertuples():
        a, b = (np.hypot(x - traces.positions[end, 0], z) for end in (trace.source, trace.receiver))
        weight = (z / a**2 + z / b**2) * np.sqrt(a * b / (a + b) / v)
        sample = 16 * (a + b) / v / line.interval
        expected += trace.length * weight * np.interp(sample, np.arange(16 * 512), filtered[trace.row])
    assert rms(found - expected) < 0.02 * rms(expected)


@pytest.mark.parametrize("fresnel", [False, True])
def test_both_images_have_zero_phase_reflectors_at_their_depths(survey, velocity, fresnel):
    config, events = MigrationConfig(fresnel=fresnel), true_events(LINE, survey.grid.x)
    stack = true_stack(LINE, survey.grid)
    for section in (poststack(stack, velocity, config, events), prestack(survey, velocity, config, events)):
        for x in (800, 1000, 1300):
            for reflector in EARTH.reflectors:
                depth, amplitude, phase = wavelet_at(section, x, -reflector.elevation(x))
                assert depth == pytest.approx(-reflector.elevation(x), abs=2)
                assert amplitude == pytest.approx(1, abs=0.12)
                assert reflector.amplitude * np.cos(np.radians(phase)) > np.cos(np.radians(15))
        assert not section["image"].where(section["depth"] < -section["datum"], 0).any()


@pytest.mark.parametrize("depth", [500, 900])
@pytest.mark.parametrize("dip", [0, 15, 30])
def test_true_amplitudes_are_the_reflection_coefficient(dip, depth):
    v, coefficient = 2500, 0.2
    line = Line(
        Earth(v, (Reflector(plane(-depth, dip, 700), coefficient),)),
        Spread(2300, 20, 40, 500),
        25,
        0.004,
        1.6,
    )
    samples = line.samples()
    samples[line.arrivals["trace"]] /= v * line.arrivals["time"].to_numpy()[:, None]
    survey = survey_from_arrays(samples, line.headers(), 0.0, line.interval)
    config, velocity = (
        MigrationConfig(true_amplitude=True, gather_spacing=10),
        true_velocity(line, survey.grid),
    )
    section = prestack(survey, velocity, config, tile=Tile(3, 10))
    assert wavelet_at(section, 700, depth)[1] == pytest.approx(coefficient, rel=0.05)
    for trace in section["gathers"][np.abs(section["gather_x"] - 700).argmin("gather")]:
        assert wavelet_at(section, 700, depth, trace)[1] == pytest.approx(coefficient, rel=0.07)
    stack = true_stack(line, survey.grid)
    stack["stack"] /= v * line.zero_offset(survey.grid.x)["time"].to_numpy()[:, None]
    assert wavelet_at(poststack(stack, velocity, config), 700, depth)[1] == pytest.approx(
        coefficient, rel=0.05
    )


def test_coarse_traces_leave_no_aliasing_noise(monkeypatch):
    line = Line(Earth(2000, (Reflector(plane(-900)),)), Spread(4000, 80, 80, 80), 25, 0.004, 1.2)
    grid = line.survey().grid

    def noise():
        section = poststack(true_stack(line, grid), true_velocity(line, grid), PLAIN)
        return rms(section["image"][40:60].sel(depth=slice(400, 800)))

    filtered = noise()
    monkeypatch.setattr("crs.migration.kirchhoff.BAND_STEP", 1e6)  # no slope reaches the second band
    assert filtered < 0.03 and filtered < noise() / 4


def test_narrower_apertures_sum_less_noise(survey, velocity):
    noisy = replace(survey, data=replace(LINE, noise=1.0).survey().data - survey.data)
    events = true_events(LINE, survey.grid.x)

    def noise(**settings):
        return rms(
            prestack(noisy, velocity, MigrationConfig(**settings), events)["image"].sel(depth=slice(600, 900))
        )

    full = noise()
    for settings in ({"fresnel": True}, {"max_dip": 20}, {"aperture": [[0, 100], [1000, 300]]}):
        assert noise(**settings) < 0.85 * full


def test_gathers_are_flat_and_muted(survey, velocity):
    section = prestack(survey, velocity, MigrationConfig(mute=[[400, 500], [900, 2000]], gather_spacing=100))
    np.testing.assert_allclose(np.diff(section["gather_x"]), 100)
    gather = section["gathers"][10]
    depth = -EARTH.reflectors[1].elevation(float(gather["gather_x"]))
    np.testing.assert_allclose([wavelet_at(section, 0, depth, trace)[0] for trace in gather], depth, atol=2)
    assert not gather.sel(offset=slice(500, None), depth=slice(None, 300)).any()


def test_statics_and_a_late_start_are_honoured(survey, velocity):
    line = replace(LINE, statics=0.012)
    late = line.survey()
    true = line.true_statics()
    order = late.stations.reset_index().merge(true, on=["kind", "easting"]).sort_values("index")
    late = replace(late.with_statics(order), data=late.data[:, 25:], start=0.1)
    found, clean = (
        prestack(each, velocity, PLAIN)["image"].sel(depth=slice(300, None)) for each in (late, survey)
    )
    assert rms(found - clean) < 0.05 * rms(clean)


def test_a_crooked_line_keeps_its_true_offsets():
    line = Line(Earth(2000, (Reflector(plane(-500)),)), Spread(2000, 20, 40, 600), 25, 0.004, 0.8)
    headers = line.headers()
    for kind in ("source", "receiver"):
        headers[f"{kind}_northing"] = 120 * np.cos(2 * np.pi * headers[f"{kind}_easting"] / 1000)
    offset = np.hypot(
        *(headers[f"source_{axis}"] - headers[f"receiver_{axis}"] for axis in ("easting", "northing"))
    )
    samples = ricker(25 * (line.time - np.hypot(0.5, offset.to_numpy() / 2000)[:, None])).astype("f4")
    survey = survey_from_arrays(samples, headers, 0.0, line.interval)
    depth, amplitude, _ = wavelet_at(prestack(survey, true_velocity(line, survey.grid), PLAIN), 750, 500)
    assert depth == pytest.approx(500, abs=1.5) and amplitude > 0.9


def test_images_do_not_depend_on_tiles_blocks_or_threads(survey, velocity, monkeypatch):
    stack, events = true_stack(LINE, survey.grid), true_events(LINE, survey.grid.x)
    config = MigrationConfig(fresnel=True)
    for run, data in ((poststack, stack), (prestack, survey)):
        set_threads(1)
        whole = run(data, velocity, config, events)
        set_threads(2)
        with monkeypatch.context() as patch:
            patch.setattr(images, "TABLE_BYTES", 3e6)
            xr.testing.assert_identical(
                join([run(data, velocity, config, events, Tile(n, 3)) for n in range(3)]), whole
            )


def test_a_very_long_line_is_split_into_blocks(survey, monkeypatch):
    """One more block of 4225 columns is no narrower than 65."""
    monkeypatch.setattr(images, "TABLE_BYTES", 1)
    frame = Frame(0.0, 10.0, 0, 4225, 0.0, 8.0, 100)
    assert (
        images.block_width(prestack_traces(survey), frame, frame.columns, frame.depth[-1])
        <= images.FEWEST_COLUMNS
    )


def test_a_tenth_of_the_line_gives_the_same_image(survey, velocity):
    small = LINE.scaled(0.1)
    shrunk = small.survey()
    found, expected = (
        prestack(shrunk, true_velocity(small, shrunk.grid), PLAIN),
        prestack(survey, velocity, PLAIN),
    )
    np.testing.assert_allclose(10 * found["depth"], expected["depth"])
    np.testing.assert_allclose(found["image"], expected["image"], atol=0.01)


@pytest.mark.parametrize("settings", [{"max_depth": -500}, {"depth_step": 0.001}])
def test_an_impossible_grid_names_its_setting(survey, velocity, settings):
    with pytest.raises(CrsError, match=f"migration.{next(iter(settings))}"):
        prestack(survey, velocity, MigrationConfig(**settings))
