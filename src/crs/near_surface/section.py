"""The near-surface model as the section that is stored."""

import numpy as np
import pandas as pd
import xarray as xr

from crs.compute.interpolation import on_map
from crs.core.messages import derived, doubt
from crs.core.rays.depths import DEPTH_ATTRIBUTES
from crs.core.survey import ALL, Grid
from crs.core.volumes import maps
from crs.geometry.binning import Geometry
from crs.near_surface.delay_times import DelayTimes, mean_map
from crs.near_surface.refractor import LineModel

SAMPLES = 120  # under the ground, down to the deepest ray
ASSUMED_VELOCITY = 2000  # m/s: of wet sediments, where nothing is known
UNITS = {
    "velocity": "m/s", "coverage": "1", "elevation": "m", "weathering_base": "m",
    "weathering_velocity": "m/s", "v0": "m/s",
}  # fmt: skip


def model_section(model: LineModel, geometry: Geometry, longest_ray: float) -> xr.Dataset:
    """`velocity` and `coverage` by bin and by depth below elevation zero, NaN in the air.

    By bin there are the ground's `elevation`, that of the `weathering_base`, the `weathering_velocity`, and
    `v0`: the refractor's, smoothed over half the longest ray so that the stack does not follow its errors.
    The variables `head_wave_*` are first breaks for the tomography of the whole model.
    """
    from scipy.interpolate import RegularGridInterpolator
    from scipy.ndimage import gaussian_filter1d

    _, stations, grid = geometry
    mesh, weathering, x = model.mesh, model.weathering, grid.x
    receivers = stations[stations["kind"] == "receiver"].sort_values("x")

    def by_bin(values: np.ndarray) -> np.ndarray:
        return np.interp(x, receivers["x"], values[receivers.index])

    ground = by_bin(stations["elevation"].to_numpy())
    bases = [by_bin(base) for base in np.cumsum(weathering.thickness.clip(0), axis=0)]
    thickness = bases[-1]
    deepest = max(mesh.burial[model.coverage.any(axis=0)].max(initial=0), 2 * thickness.max(), mesh.burial[4])
    step = float(f"{max(deepest, np.ptp(ground) / 4) / SAMPLES:.1g}")
    depth = step * np.arange(np.floor(-ground.max() / step), np.ceil((deepest - ground.min()) / step) + 1)
    burial = depth + ground[:, None]
    places = x.clip(mesh.x[0], mesh.x[-1])[:, None], burial.clip(0, mesh.burial[-1])
    velocity, coverage = (
        RegularGridInterpolator((mesh.x, mesh.burial), values)(places)
        for values in (model.refractor, model.coverage)
    )
    for base, of_layer in zip(bases[::-1], weathering.velocity[::-1], strict=True):
        velocity = np.where(burial < base[:, None], by_bin(of_layer)[:, None], velocity)
    sections = {"velocity": velocity, "coverage": coverage * (burial <= mesh.burial[-1])}
    profiles = {
        "elevation": ground,
        "weathering_base": ground - thickness,
        "weathering_velocity": by_bin(weathering.mean_velocity()),
        "v0": gaussian_filter1d(by_bin(weathering.refractor), longest_ray / 2 / grid.size_x, mode="nearest"),
    }
    sections = {name: np.where(burial < 0, np.nan, values) for name, values in sections.items()}
    head_waves = {
        f"head_wave_{name}": ("head_wave", values.to_numpy(), {"units": "s" if name == "time" else "m"})
        for name, values in model.head_waves.items()
    }
    return _dataset(grid, depth, sections, profiles).assign(head_waves)


def model_maps(model: DelayTimes, geometry: Geometry, longest_ray: float) -> xr.Dataset:
    """As `model_section`, for a volume, where each variable is a map. `velocity` is the refractor's."""
    _, stations, grid = geometry
    places = stations[["x", "y"]].to_numpy()
    # Half the stations' mean spacing over the survey, which is enough to fill the gaps between their lines.
    width = np.sqrt(model.refractor.size * grid.size_x * grid.size_y / len(stations)) / 2
    on_surface = (stations["depth"] == 0).to_numpy()

    def mapped(values: np.ndarray, chosen: np.ndarray | slice = ALL) -> np.ndarray:
        return mean_map(grid, places[chosen], values[chosen], width).ravel()

    ground = mapped(stations["elevation"].to_numpy())
    by_bin = {
        "velocity": model.refractor,
        "elevation": ground,
        "weathering_base": ground - mapped(model.weathering.thickness.clip(0).sum(axis=0), on_surface),
        "weathering_velocity": mapped(model.weathering.mean_velocity()),
        "v0": mean_map(grid, grid.places()[["x", "y"]].to_numpy(), model.refractor, longest_ray / 2).ravel(),
    }
    return _maps(grid, by_bin)


def empty_section(grid: Grid) -> xr.Dataset:
    """The same variables, all NaN, for a survey without first arrivals."""
    nothing = np.full(grid.count_x * grid.count_y, np.nan)
    if grid.is_volume:
        return _maps(grid, {name: nothing for name in UNITS if name != "coverage"})
    sections = dict.fromkeys(["velocity", "coverage"], nothing[:, None])
    return _dataset(grid, np.zeros(1), sections, {name: nothing for name in UNITS if name not in sections})


def refractor_velocity(section: xr.Dataset, places: pd.DataFrame) -> np.ndarray:
    """The default of `near_surface_velocity`, at some bins or stations."""
    v0 = section["v0"].to_numpy()
    if np.isnan(v0).any():
        doubt(
            "depth",
            "The near-surface velocity is assumed",
            f"Without first arrivals, `near_surface_velocity` is not known, and {ASSUMED_VELOCITY} m/s is "
            "assumed. Give it in the config.",
        )
        v0 = np.full(v0.shape, float(ASSUMED_VELOCITY))
    derived("near_surface_velocity", [round(v0.min()), round(v0.max())])
    if v0.ndim == 2:  # a volume's map
        return on_map(v0.T, section["x"].to_numpy(), section["y"].to_numpy(), places["x"], places["y"])
    return np.interp(places["x"], section["x"], v0)


def _maps(grid: Grid, by_bin: dict[str, np.ndarray]) -> xr.Dataset:
    dataset = maps(grid, by_bin)
    for name in by_bin:
        dataset[name].attrs["units"] = UNITS[name]
    return dataset


def _dataset(
    grid: Grid, depth: np.ndarray, sections: dict[str, np.ndarray], profiles: dict[str, np.ndarray]
) -> xr.Dataset:
    variables: dict = {
        name: (("cmp", "depth"), values.astype(np.float32), {"units": UNITS[name]})
        for name, values in sections.items()
    }
    variables |= {name: ("cmp", values, {"units": UNITS[name]}) for name, values in profiles.items()}
    axis = ("depth", depth, DEPTH_ATTRIBUTES)
    return xr.Dataset(variables, {**grid.coordinates(), "depth": axis})
