"""Compiling, vectors, threads, random numbers and locks. Nothing here knows of seismology."""

import logging

COMPILING = "Compiling kernels for this machine. They are kept, so later runs start sooner."
compiling = logging.getLogger("crs.compiling")  # says that, once in a process
