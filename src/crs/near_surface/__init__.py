"""First breaks, and the weathered layer that they show (Heilmann, 2007, sections 3.1 and 7.2.1)."""
