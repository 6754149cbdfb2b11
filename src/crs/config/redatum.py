"""The `redatum` section."""

from crs.config.base import Section


class RedatumConfig(Section):
    """The level datum."""
