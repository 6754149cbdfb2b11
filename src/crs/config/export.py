"""The `export` section."""

from pydantic import Field

from crs.config.base import Section


class ExportConfig(Section):
    """The SEG-Y files."""

    trusted: bool = Field(
        False,
        description="Blank `stack.sgy`, `redatumed.sgy` and the images where nothing shows a reflection, and "
        "write the whole sections as `linear_*.sgy`. Otherwise the blanked ones are `trusted_*.sgy`.",
    )
