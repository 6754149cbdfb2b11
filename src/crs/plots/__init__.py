"""Figures. Each function draws on the axes that it is given, and opens no file."""

from crs.plots.sections import plot_section

__all__ = ["plot_section"]
