"""The 2-D zero-offset CRS stack: plan, search, smoothing, optimisation and summation."""
