"""Common-Reflection-Surface imaging of land seismic data."""
