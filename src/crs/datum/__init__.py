"""The floating datum, and redatuming to a flat one (Heilmann, 2007, sections 3.3, 4.3 and 4.7)."""
