"""Tomography picks from the events of a stack."""
