"""Multiples and converted waves: how they are recognised, and taken out of the traces."""
