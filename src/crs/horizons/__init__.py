"""Linking events, and smoothing and interpolating their attributes (Heilmann, 2007, section 4.5)."""
