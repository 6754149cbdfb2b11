"""Redatuming from the floating datum to a level one (Heilmann, 2007, sections 3.3 and 4.7)."""
