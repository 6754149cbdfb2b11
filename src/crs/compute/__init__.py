"""Compiling, vectors, threads, random numbers and locks. Nothing here knows of seismology."""
