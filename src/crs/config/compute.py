"""The `compute` section."""

from crs.config.base import Section


class ComputeConfig(Section):
    """How the work is cut into jobs."""
