"""What all config sections share."""

from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

SLOWEST, FASTEST = 30.0, 15_000.0  # m/s


class Section(BaseModel):
    """A key left at None is derived from the data. Each field's description is its entry in the manual."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def changed_keys(self, *keys: str) -> list[str]:
        """Return those of `keys`, or of all the section's, that differ from their defaults."""
        fields = type(self).model_fields
        return [key for key in keys or fields if getattr(self, key) != fields[key].default]

    @field_validator("*", mode="before")
    @classmethod
    def _no_switch(cls, value: Any, info: ValidationInfo) -> Any:
        """Refuse true and false for other keys than switches: pydantic would read `agc: true` as 1 s."""
        if isinstance(value, bool) and not _is_switch(cls.model_fields[str(info.field_name)].annotation):
            raise ValueError("this key is no switch. Give it a value, or leave it out for the default")
        return value


def _is_switch(kind: object) -> bool:
    return kind is bool or isinstance(kind, bool) or any(map(_is_switch, get_args(kind)))


def resolve(path: Path, info: ValidationInfo) -> Path:
    """Make a path absolute, starting from the config file's folder."""
    return Path((info.context or {}).get("folder", "."), path.expanduser()).absolute()


def no_file(path: Path) -> ValueError:
    """In double quotes, YAML makes a line break of the backslash in `raw\\new.sgy`."""
    name = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(path))
    slashes = ". Write forward slashes between folders" if "\\" in name else ""
    return ValueError(f"there is no file {name}{slashes}. Paths are relative to the config file")


def _existing(path: Path, info: ValidationInfo) -> Path:
    path = resolve(path, info)
    if not path.is_file():
        raise no_file(path)
    return path


def check_velocity(value: float) -> float:
    if 0 < value < SLOWEST:
        raise ValueError(f"{value:g} looks like km/s. Give velocities in m/s, such as {1000 * value:g}")
    if not SLOWEST <= value <= FASTEST:
        raise ValueError(f"{value:g} is no seismic velocity. Give one from {SLOWEST:g} to {FASTEST:g} m/s")
    return value


def increasing(rows: list) -> list:
    if any(a[0] >= b[0] for a, b in zip(rows, rows[1:], strict=False)):
        raise ValueError("the first number of each pair must increase from pair to pair")
    return rows


def rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("give the smaller number first, and a larger one second")
    return pair


def rising_or_equal(pair: tuple[float, float]) -> tuple[float, float]:
    return pair if pair[0] == pair[1] else rising(pair)


def as_list(value: object) -> list | tuple:
    return value if isinstance(value, list | tuple) else [value]


Positive = Annotated[float, Field(gt=0)]
Velocity = Annotated[float, AfterValidator(check_velocity)]
File = Annotated[Path, AfterValidator(_existing)]
Range = Annotated[tuple[float, float], AfterValidator(rising)]
RangeOrPoint = Annotated[tuple[float, float], AfterValidator(rising_or_equal)]
VelocityRange = Annotated[tuple[Velocity, Velocity], AfterValidator(rising)]
# [[a, b], ...]: b as a function of a, linear between the pairs and constant beyond them.
Curve = Annotated[list[tuple[float, float]], Field(min_length=1), AfterValidator(increasing)]
PositiveCurve = Annotated[list[tuple[float, Positive]], Field(min_length=1), AfterValidator(increasing)]
VelocityCurve = Annotated[list[tuple[float, Velocity]], Field(min_length=1), AfterValidator(increasing)]
