"""The `stack` section."""

from crs.config.base import Section


class StackConfig(Section):
    """Search and stack."""
