"""Rays and tomography in a volume, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from velocity import gradients
from velocity.gradients import GRADIENT, hills, speed, time

from crs.config.velocity import VelocityConfig
from crs.core.messages import CrsError
from crs.core.rays.volume import TIME, _gradient, climb, descend
from crs.core.volume_operators import VolumeOperator
from crs.pipeline import check_given_volume
from crs.qc.depth_errors import volume_errors
from crs.qc.velocity_checks import agreeing_given_model
from crs.qc.zones import ZoneGrid
from crs.velocity.tomography.volume import tomography
from crs.velocity.tomography.volume_misfit import VolumeProblem
from crs.velocity.wells import NO_WELLS, well_times

GROUND = gradients.ground()


def picks_of_points(width=1.0, spacing=250):
    """Of points under the survey, by a fit to their exact times. `width` is the spread's across x."""
    random, rows = np.random.default_rng(0), []
    for x, y, depth in np.mgrid[250:1251:spacing, 250:1251:spacing, 400:1101:350].reshape(3, -1).T:
        start = np.array([x, y, -hills(x, y)])
        point = np.array([x, y, depth]) + np.r_[random.uniform(-0.2, 0.2, 2) * depth, 0]
        v0, t0, radius = speed(*start), 2 * time(start, point), np.linalg.norm(start - point)
        c = (
            np.array([time(start + step, point) - time(start - step, point) for step in np.eye(3)[:2]])
            * v0
            / 2
        )
        c_z = np.sqrt(1 - c @ c)
        half = random.normal(size=(400, 2)) * [1, width]
        half *= (random.uniform(0, 0.3 * radius, 400) / np.linalg.norm(half, axis=1))[:, None]
        source, receiver = (np.c_[at, -hills(*at.T)] for at in (start[:2] - half, start[:2] + half))
        me, he = (
            (start[2] - (source[:, 2] + receiver[:, 2]) / 2) * 2 / v0,
            (source[:, 2] - receiver[:, 2]) / v0,
        )
        qx, qy = (2 * half / v0 - np.outer(he, c / c_z)).T
        excess = (time(source, point) + time(receiver, point)) ** 2 - (t0 + me * c_z) ** 2
        sphere = np.array(VolumeOperator.spherical(t0, *c, 1, 1).nip_matrix)
        design = np.c_[qx * qx, 2 * qx * qy, qy * qy]
        matrix = (
            np.linalg.lstsq(design, excess)[0]
            if width == 1
            else sphere * excess.sum() / (design @ sphere).sum()
        )
        k_nip = VolumeOperator(t0, *c, *matrix, *matrix).mean_shape().nip / (v0 * t0 / 2)
        xx, xy = half[:, 0] @ half / np.sum(half**2)
        own = dict(zip(VolumeOperator._fields[1:], [*c, *np.tile(matrix, 2) / (v0 * t0 / 2)], strict=True))
        rows.append(
            {"x": x, "y": y, "time": t0, "v0": v0, "k_nip": k_nip, "k_nip_error": 0.005 * k_nip, **own}
            | {
                "near_offset": 0.0,
                "far_offset": 0.6 * radius,
                "spread_xx": xx,
                "spread_xy": xy,
                "true": point,
            }
        )
    return pd.DataFrame(rows)


def test_the_spline_and_its_gradient_are_those_of_plain_numpy():
    model = gradients.model()
    model = model._replace(nodes=model.nodes + np.random.default_rng(0).normal(0, 50, model.nodes.shape))
    point = np.array([333.0, 777, 555])
    by_differences = [
        (model.at(*(point + step)) - model.at(*(point - step))) / 0.2 for step in 0.1 * np.eye(3)
    ]
    assert _gradient(model, *point) == pytest.approx([float(model.at(*point)), *by_differences], abs=1e-5)
    assert model.on_grid(*point[:, None]).item() == pytest.approx(model.at(*point))


def test_rays_take_the_times_of_the_closed_form():
    direction = np.array([[0, 0, 1.0], [0.5, -0.2, 0.843], [-0.3, 0.4, 0.866]])
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    start, deep = np.array([700.0, 700, 0]), np.array([700.0, 700, 1200])
    down = descend(gradients.model(), start, direction, np.array(0.4))[:, -1]
    assert time(start, down[:, :TIME]) == pytest.approx(0.4, abs=1e-6)
    up = climb(gradients.model(), deep, -direction, np.array(-30.0))[:, -1]
    assert up[:, 2] == pytest.approx(-30)
    assert time(deep, up[:, :TIME]) == pytest.approx(up[:, TIME], abs=1e-6)
    assert np.isnan(climb(gradients.model(), deep, np.array([1.0, 0, -0.05]), np.array(0.0))[-1, TIME])


def test_the_derivatives_are_those_of_the_residuals():
    model = gradients.model()
    problem = VolumeProblem(
        picks_of_points(spacing=1000), GROUND, (1000, 6000), 0 * model.nodes, well_times(NO_WELLS, GROUND)
    )
    present = problem.fit(model)
    assert np.abs(present.residual).max() < 1.5
    x, y, depth = np.ix_(*map(model.node_axis, range(3)))
    lens = 5 * np.exp(-((x - 500) ** 2 + (y - 900) ** 2) / 800**2 - ((depth - 500) / 500) ** 2)
    ((first_node, derivatives, _),) = problem.rows(present, np.ones(len(present.residual)))
    padded = np.pad(lens.ravel(), (0, derivatives.shape[1]))
    linear = [
        row @ padded[first : first + row.size] for first, row in zip(first_node, derivatives, strict=True)
    ]
    change = (
        present.residual - problem.fit(model._replace(nodes=model.nodes + lens), present).residual
    ).ravel()
    assert linear == pytest.approx(change, abs=0.08 * np.abs(change).max())


@pytest.mark.parametrize("width", [1.0, 0.02])
def test_the_gradient_and_the_depths_are_found_on_wide_and_narrow_spreads(width):
    picks = picks_of_points(width)
    model, _, points, _ = tomography(picks, GROUND._replace(v0=1.03 * GROUND.v0), VelocityConfig())
    inside = np.mgrid[300:1201:300, 300:1201:300, 200:1001:200]
    assert np.abs(model.at(*inside) / speed(*inside) - 1).max() < 0.015
    found = points[["point_x", "point_y", "point_depth"]].to_numpy()
    assert np.abs(found - np.stack(picks["true"])).max() < 8
    assert (model.at(1200, 700, 500) - model.at(200, 700, 500)) / 1000 == pytest.approx(GRADIENT[0], abs=0.02)


def test_the_stated_error_of_depth_covers_the_true_one_without_being_idle():
    ratios, exact = [], picks_of_points(spacing=500)
    for seed in range(4):
        picks = exact.copy()
        scatter = 1 + 0.06 * np.random.default_rng(seed).standard_normal(len(picks))
        for name in ("k_nip", *VolumeOperator._fields[3:]):
            picks[name] *= scatter
        # With so high a frequency, the wavelet adds little to the error.
        estimate = tomography(
            picks.assign(k_nip_error=0.06 * picks["k_nip"]),
            GROUND._replace(frequency=250.0),
            VelocityConfig(node_spacing=(700, 200)),
        )
        points, _ = volume_errors(estimate, pd.DataFrame())
        ratios += list((points["point_depth"] - np.stack(picks["true"])[:, 2]) / points["depth_error"])
    assert 0.4 < np.sqrt(np.mean(np.square(ratios))) < 1.5


@pytest.mark.parametrize("lens", [0.0, 0.2, -0.2])
def test_a_lens_in_a_given_model_is_found_in_its_place(lens):
    given = gradients.model()
    x, y, depth = np.ix_(*map(given.node_axis, range(3)))
    shape = np.exp(-((x - 300) ** 2 + (y - 300) ** 2) / 400**2 - ((depth - 500) / 250) ** 2)
    given = given._replace(nodes=given.nodes * (1 + lens * shape))
    points = check_given_volume(given, GROUND, picks_of_points())
    zones = ZoneGrid.over(points[["x", "y"]], (0.3, 1.0), 1000.0, 0.04)
    finding = agreeing_given_model(points, zones)
    assert finding.amiss == bool(lens)
    assert not np.nansum(finding.by_zone.reshape(zones.shape)[1, 1])


def test_too_few_picks_give_a_guess_and_too_fine_a_grid_an_error(caplog):
    picks = picks_of_points(spacing=1000)
    model, _, points, _ = tomography(picks[:3], GROUND, VelocityConfig())
    assert points.empty
    assert model.at(700, 700, 800) > model.at(700, 700, 0)
    assert "is a guess" in caplog.text
    with pytest.raises(CrsError, match="Give larger steps"):
        tomography(picks, GROUND, VelocityConfig(node_spacing=(20, 20)))
