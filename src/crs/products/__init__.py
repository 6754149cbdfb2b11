"""What is made beside the linear CRS stack: the NMO, CDS and sharp stacks, CRS gathers and diffractions."""
