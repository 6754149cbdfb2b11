"""`python -m crs` is the `crs` command."""

from crs.cli import main

main()
