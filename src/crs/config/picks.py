"""The `picks` section."""

from crs.config.base import Section


class PicksConfig(Section):
    """Picking for the tomography."""
