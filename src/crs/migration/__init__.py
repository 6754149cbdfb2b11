"""Kirchhoff depth migration from the true topography, after and before stack."""
