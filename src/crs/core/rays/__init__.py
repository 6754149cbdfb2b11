"""Kinematic and dynamic ray tracing through a smooth two-dimensional velocity model."""
