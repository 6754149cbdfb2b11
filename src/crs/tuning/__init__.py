"""Trials of settings on a piece of a survey, for `crs init` and `crs try`."""
