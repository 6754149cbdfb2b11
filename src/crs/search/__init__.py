"""Finding and optimising the stacking operators (Heilmann, 2007, sections 4.4 and 4.6)."""
