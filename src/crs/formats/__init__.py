"""Files: what crews deliver, what the workflow stores, and what it exports."""

from crs.formats.recording import Traces, read_traces

__all__ = ["Traces", "read_traces"]
