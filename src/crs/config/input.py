"""The `input` section."""

from crs.config.base import Section


class InputConfig(Section):
    """The field data."""
