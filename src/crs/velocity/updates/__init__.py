"""Updates of a line's velocity model from the residual moveout of image gathers."""
