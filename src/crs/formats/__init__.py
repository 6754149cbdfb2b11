"""Files: what crews deliver, what the workflow stores, and what it exports."""
