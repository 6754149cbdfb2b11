"""The largest inputs that are accepted. Anything larger is taken for a mistake, before memory is spent."""

MAX_SAMPLES = 1_000_000  # in a trace
MAX_BINS = 100_000  # along a line
MAX_TABLE_BYTES = 500_000_000
MAX_OPERATOR = 4096  # samples of a deconvolution filter
MAX_GATHER_TRACES = 200_000_000  # of regular CRS gathers
MAX_VOLUME_BINS = 20_000_000
MAX_MODEL_ENTRIES = 100_000_000  # in the normal equations of the tomography
