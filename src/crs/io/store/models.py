"""Velocity models as the steps of model building hand them on."""

from collections.abc import Iterable

from crs.core.rays.ground import Ground
from crs.core.rays.model import Model
from crs.core.rays.volume import VolumeGround, VolumeModel
from crs.io.store.files import PathLike, read_parts, write_parts
from crs.velocity.tomography.line import Estimate
from crs.velocity.tomography.prior import Scales
from crs.velocity.updates.gathers import Analysis, join


def write_estimate(path: PathLike, estimate: Estimate) -> None:
    parts = {**vars(estimate), **estimate.model._asdict(), **estimate.ground._asdict()}
    write_parts(path, {name: part for name, part in parts.items() if name not in ("model", "ground")})


def read_estimate(path: PathLike) -> Estimate:
    parts = read_parts(path)
    model = Model(*(parts.pop(name) for name in Model._fields))
    ground = Ground(*(parts.pop(name) for name in Ground._fields))
    parts |= {"scales": Scales(*parts["scales"]), "limits": tuple(parts["limits"])}
    return Estimate(model=model, ground=ground, **parts)


def write_volume_model(path: PathLike, model: VolumeModel, ground: VolumeGround) -> None:
    write_parts(path, model._asdict() | ground._asdict())


def read_volume_model(path: PathLike) -> tuple[VolumeModel, VolumeGround]:
    parts = read_parts(path)
    model = VolumeModel(parts.pop("nodes"), tuple(parts.pop("corner")), tuple(parts.pop("steps")))
    return model, VolumeGround(**parts)


def write_analysis(path: PathLike, analysis: Analysis | None) -> None:
    write_parts(path, analysis._asdict() if analysis else {})


def read_analysis(tiles: Iterable[PathLike]) -> Analysis | None:
    """Join the tiles' image gathers. Return None if the model had already settled."""
    parts = [read_parts(path) for path in tiles]
    return join([Analysis(**each) for each in parts]) if all(parts) else None
