"""Whether two runs gave the same bits. As a script: compare.py RESULTS RESULTS."""

import sys
from pathlib import Path

import xarray as xr


def result_files(folder):
    patterns = ("*.nc", "*.csv", "segy/*", "traces/samples.npy")
    return {str(path.relative_to(folder)) for pattern in patterns for path in folder.glob(pattern)}


def content(path):
    if path.suffix != ".nc":
        return path.read_bytes()
    dataset = xr.load_dataset(path, decode_timedelta=False)
    return {name: (variable.shape, variable.values.tobytes()) for name, variable in dataset.variables.items()}


def differences(one, other):
    """The result files of `one` that `other` lacks or has with other values."""
    names = result_files(one)
    assert names, f"{one} holds no results"
    return sorted(
        name for name in names if not (other / name).exists() or content(one / name) != content(other / name)
    )


if __name__ == "__main__":
    first, second = map(Path, sys.argv[1:])
    if different := differences(first, second):
        sys.exit(f"These differ: {', '.join(different)}")
    print(f"All {len(result_files(first))} result files are bit-identical.")
