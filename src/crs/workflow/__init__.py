"""The bridge between the rules and the library. Nothing below this package knows of Snakemake."""
