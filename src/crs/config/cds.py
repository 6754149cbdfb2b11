"""The `cds` section."""

from pydantic import Field

from crs.config.base import Section


class CdsConfig(Section):
    """The common-diffraction-surface stack."""

    enabled: bool = Field(False, description="Make `cds.nc` part of a full run.")
