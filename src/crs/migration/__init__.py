"""Kirchhoff migration from the true topography: poststack, and prestack depth migration (PSDM)."""
