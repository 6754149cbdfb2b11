"""First breaks, and the weathering layer and refraction statics (Heilmann, 2007, sections 3.1 and 7.2.1)."""
