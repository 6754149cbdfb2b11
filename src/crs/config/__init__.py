"""The config: one pydantic model for each section."""

import os
import re
import sys
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from crs.config.base import File, Section, Velocity, VelocityCurve
from crs.config.cds import CdsConfig
from crs.config.compute import ComputeConfig
from crs.config.deliver import DeliverConfig
from crs.config.export import ExportConfig
from crs.config.geometry import GeometryConfig
from crs.config.input import InputConfig
from crs.config.migration import MigrationConfig
from crs.config.multiples import MultiplesConfig
from crs.config.near_surface import NearSurfaceConfig
from crs.config.picks import PicksConfig
from crs.config.preprocess import OWN_STATICS, PreprocessConfig
from crs.config.products import DiffractionsConfig, GathersConfig
from crs.config.redatum import RedatumConfig
from crs.config.stack import StackConfig
from crs.config.statics import StaticsConfig
from crs.config.surface import SurfaceConfig
from crs.config.velocity import VelocityConfig

# The keys of each section that a volume cannot use. An empty text stands for the whole section.
ONLY_ON_LINES = {
    "stack": "split_half",
    "multiples": "rounds",
    "picks": "path",
    "velocity": "updates",
    "migration": "fresnel true_amplitude mute stack input statics gather_spacing time_updates",
    "cds": "",
    "gathers": "",
    "diffractions": "",
}


def check_name(name: str) -> str:
    if not name or name.startswith(".") or name != name.strip() or re.search(r"[/\\{}<>\x00-\x1f\x7f]", name):
        raise ValueError(
            "it names one folder in results/, so leave out / \\ { } < >, a leading dot and outer spaces"
        )
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        raise ValueError(
            f"this locale's encoding, {sys.getfilesystemencoding()}, cannot spell it as a folder. "
            "Set the variable PYTHONUTF8=1, or keep to plain letters"
        ) from None
    return name


class DataSet(Section):
    """The keys that say which data are processed."""

    name: Annotated[str, AfterValidator(check_name)] = Field(
        min_length=1,
        max_length=100,
        coerce_numbers_to_str=True,
        description="Results go to `results/<name>/`.",
    )
    input: InputConfig


class Processing(Section):
    """The keys that say how data are processed. They suffice for data that are already in memory."""

    near_surface_velocity: Velocity | VelocityCurve | File | None = Field(
        None,
        description="m/s, below any weathering: a number, `[[x, velocity], ...]`, or a table file with "
        "those two columns. In 3-D, the table may be a map: `easting`, `northing` and `velocity`. "
        "Default: from the first breaks.",
    )
    geometry: GeometryConfig = Field(default_factory=GeometryConfig)
    near_surface: NearSurfaceConfig = Field(default_factory=NearSurfaceConfig)
    preprocess: PreprocessConfig = Field(default_factory=PreprocessConfig)
    surface: SurfaceConfig = Field(default_factory=SurfaceConfig)
    stack: StackConfig = Field(default_factory=StackConfig)
    statics: StaticsConfig = Field(default_factory=StaticsConfig)
    multiples: MultiplesConfig = Field(default_factory=MultiplesConfig)
    redatum: RedatumConfig = Field(default_factory=RedatumConfig)
    picks: PicksConfig = Field(default_factory=PicksConfig)
    velocity: VelocityConfig = Field(default_factory=VelocityConfig)
    migration: MigrationConfig = Field(default_factory=MigrationConfig)
    cds: CdsConfig = Field(default_factory=CdsConfig)
    gathers: GathersConfig = Field(default_factory=GathersConfig)
    diffractions: DiffractionsConfig = Field(default_factory=DiffractionsConfig)
    export: ExportConfig = Field(default_factory=ExportConfig)
    deliver: DeliverConfig = Field(default_factory=DeliverConfig)
    compute: ComputeConfig = Field(default_factory=ComputeConfig)

    @property
    def is_volume(self) -> bool:
        return self.geometry.is_volume

    def preserves_amplitudes(self) -> bool:
        """Tell whether the user has ruled spectral balancing out, by a null or by true amplitudes."""
        balance = self.preprocess.spectral_balance
        ruled_out = "spectral_balance" in self.preprocess.model_fields_set or self.migration.true_amplitude
        return ruled_out and balance is None

    def needs_first_breaks(self) -> bool:
        return self.near_surface.corrects() or self.near_surface_velocity is None

    @model_validator(mode="after")
    def _one_weathering(self) -> Self:
        for key in OWN_STATICS:
            if self.near_surface.statics and getattr(self.preprocess, key):
                raise ValueError(
                    f"`near_surface.statics` and `preprocess.{key}` correct for the same layer. Keep one"
                )
        return self

    @model_validator(mode="after")
    def _possible_in_a_volume(self) -> Self:
        if not self.is_volume:
            return self
        for name, keys in ONLY_ON_LINES.items():
            if changed := getattr(self, name).changed_keys(*keys.split()):
                key = f"{name}.{changed[0]}"
                raise ValueError(
                    f"`{key}` exists only for 2-D lines, and `geometry.dimensions` is 3. Remove it"
                )
        if self.stack.search == "annealing":
            raise ValueError("`stack.search: annealing` exists only for 2-D lines. Remove it")
        if "iterations" not in self.statics.model_fields_set:  # release 0.1.0 solved no statics in 3-D
            self.__dict__["statics"] = self.statics.model_copy(update={"iterations": 0})
        return self


class Config(Processing, DataSet):
    """One data set and how to process it."""
