"""The workflow's own files: results, what the stages hand on, and their stamps."""
