"""Clip each trace at some times its RMS amplitude. The traces keep their order, length and type."""

import numpy as np

traces = np.load(snakemake.input[0])  # (trace, sample), float32
limit = snakemake.params.limit * np.sqrt(np.mean(traces**2, axis=1, keepdims=True))
np.save(snakemake.output[0], traces.clip(-limit, limit))
