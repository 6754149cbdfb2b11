"""Linear summation along the operators, on a line and in a volume."""
