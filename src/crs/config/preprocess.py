"""The `preprocess` section."""

from crs.config.base import Section


class PreprocessConfig(Section):
    """What is done to the traces before the search."""
