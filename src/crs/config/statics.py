"""The `statics` section."""

from crs.config.base import Section


class StaticsConfig(Section):
    """Residual statics."""
