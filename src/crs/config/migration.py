"""The `migration` section."""

from crs.config.base import Section


class MigrationConfig(Section):
    """Depth migration."""
