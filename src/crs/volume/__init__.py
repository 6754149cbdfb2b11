"""The 3-D zero-offset CRS stack (Chira-Oliva, Cruz, Hubral and Tygel, 2003)."""
