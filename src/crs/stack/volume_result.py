"""The volumes of `stack3d.nc` and `redatumed3d.nc`."""

import numpy as np

from crs.compute.parallel import thread_stream
from crs.config.stack import StackConfig
from crs.core.sections import VARIABLES as SECTIONS
from crs.core.sections import Arrays, described
from crs.core.survey import Grid
from crs.core.volumes import Block, StreamedVolume, blocks_of, maps
from crs.horizons.background import Background
from crs.horizons.volume import between_locations
from crs.stack.locations import LocationStacks
from crs.stack.operator_map import OperatorMap
from crs.stack.volume import ByBin
from crs.stack.volume_attributes import directions, in_map_axes, moveout_and_zone, wavefronts
from crs.stack.volume_interpolation import BinInterpolator

# The start of a name: (units, meaning)
VARIABLES = {
    "zero_offset_stack": ("1", "zero-offset stack of the CMP stack"),
    "diffraction_stack": ("1", "stack along the five-parameter diffraction operator"),
    "true_amplitude_stack": ("1", "CRS stack times its geometrical spreading in metres"),
    "stack": ("1", "CRS stack within the projected Fresnel zone"),
    "c_": ("1", "horizontal part of the emerging ray's direction"),
    "a_": ("1/m", "matrix A, of the normal wave"),
    "b_": ("1/m", "matrix B, of the NIP wave"),
    "k_n_": ("1/m", "curvature matrix of the normal wave; axis 1 lies in the ray's vertical plane"),
    "k_nip_": ("1/m", "curvature matrix of the NIP wave; axis 1 lies in the ray's vertical plane"),
    "nmo_": ("s2/m2", "inverse square NMO velocity matrix"),
    "azimuth": ("degrees", "direction in which time grows, clockwise from north"),
    "polar_angle": ("degrees", "emergence angle from the vertical"),
    "spreading": ("m", "geometrical spreading factor"),
    "fresnel_m": ("m", "half-axis of the projected Fresnel zone"),
    "fresnel_azimuth": ("degrees", "direction of the zone's major axis, clockwise from north"),
}


def volume_of(stacks: LocationStacks, cmp_stack: ByBin, grid: Grid, config: StackConfig) -> StreamedVolume:
    """Interpolate the stacks from the locations to all bins, and add the attributes of `config`."""
    plan = stacks.plan
    background = Background(stacks.events, plan)

    def one_block(block: Block) -> tuple[Block, Arrays]:
        bins = block.bins(plan.bins_across)
        interpolator = BinInterpolator(plan, block, background.operators(bins, plan.time))
        arrays = {
            name: interpolator.events(wavelets) + interpolator.traces(rest)
            for name, (wavelets, rest) in stacks.stacks.items()
        }
        arrays["cmp_stack"] = cmp_stack(bins)
        for name, values in stacks.measures.items():
            values = interpolator.traces(values)
            arrays[name] = np.rint(values).clip(0) if name == "fold" else values.clip(0, 1)
        events = between_locations(stacks.events, plan, bins, config.max_dips)
        operators = OperatorMap(events, background, plan, bins)
        arrays |= _attributes(operators, grid, config)
        if "true_amplitude_stack" in config.volumes:
            spreading = arrays["spreading"] if "wavefronts" in config.volumes else arrays.pop("spreading")
            arrays["true_amplitude_stack"] = arrays["stack"] * spreading
        return block, arrays

    by_bin = {"datum": plan.datum["elevation"].to_numpy(), "v0": plan.datum["v0"].to_numpy()}
    frame = maps(grid, by_bin, time=plan.time).assign(
        midpoint_aperture=("time", plan.midpoint_aperture), offset_aperture=("time", plan.offset_aperture)
    )
    _, of_one_bin = one_block(Block(range(1), range(1)))
    about = {name: _about(name) for name in of_one_bin}
    blocks = thread_stream(one_block, blocks_of(plan.shape))
    return StreamedVolume(described(frame).assign_attrs(frequency=1 / plan.period), "time", about, blocks)


def _attributes(operators: OperatorMap, grid: Grid, config: StackConfig) -> Arrays:
    plan = operators.plan
    v0 = plan.at(operators.bins).v0[:, None].astype(np.float32)
    strongest, *weaker = (
        in_map_axes(operator._make(field.astype(np.float32) for field in operator), grid.azimuth)
        for operator in operators.by_sample(config.max_dips)
    )
    volumes = directions(strongest) | moveout_and_zone(strongest, v0, plan.period)
    if "wavefronts" in config.volumes:
        volumes |= wavefronts(strongest, v0)
    elif "true_amplitude_stack" in config.volumes:
        volumes["spreading"] = wavefronts(strongest, v0)["spreading"]
    for rank, operator in enumerate(weaker, start=2):
        volumes |= {f"{name}_{rank}": values for name, values in directions(operator).items()}
    return volumes


def _about(name: str) -> dict[str, str]:
    own = [meaning for start, meaning in VARIABLES.items() if name.startswith(start)]
    units, meaning = own[0] if own else SECTIONS[name]
    return {"units": units, "long_name": meaning}
