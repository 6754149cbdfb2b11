"""Where sources and receivers stood, the line through them, and the bins."""

from crs.geometry.arrays import survey_from_arrays

__all__ = ["survey_from_arrays"]
