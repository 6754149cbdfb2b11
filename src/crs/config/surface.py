"""The `surface` section."""

from crs.config.base import Section


class SurfaceConfig(Section):
    """The floating datum."""
