"""Summation along the operators: the CRS, CMP and CDS stacks, gathers and diffractions, in 2-D and 3-D."""
