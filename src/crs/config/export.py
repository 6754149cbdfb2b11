from pydantic import Field

from crs.config.base import Section


class ExportConfig(Section):
    """The SEG-Y files."""

    trusted: bool = Field(
        False,
        description="Give the masked sections the plain names, such as `stack.sgy`, and write the unmasked "
        "ones as `linear_*.sgy`. Otherwise the masked ones are `trusted_*.sgy`. A mask changes amplitudes.",
    )
