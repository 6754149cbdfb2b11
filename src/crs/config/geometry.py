"""The `geometry` section."""

from crs.config.base import Section


class GeometryConfig(Section):
    """Where sources and receivers stood, and the bins."""
