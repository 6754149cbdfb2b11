"""Products beside the CRS stack: the NMO, CDS and sharp stacks, CRS gathers and diffractions."""
