"""CRS-based residual statics (Heilmann, 2007, section 5.1)."""
