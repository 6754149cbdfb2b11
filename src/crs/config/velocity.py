"""The `velocity` section."""

from crs.config.base import Section


class VelocityConfig(Section):
    """The velocity model."""
