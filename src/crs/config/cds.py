"""The `cds` section."""

from crs.config.base import Section


class CdsConfig(Section):
    """The common-diffraction-surface stack."""
