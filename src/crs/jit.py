"""One set of compiler options for all kernels, and a cache that cannot go stale."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

PACKAGE = Path(__file__).parent
# Fast-math without the no-NaN and no-infinity flags, so that comparisons with NaN still fail.
OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"nsz", "arcp", "contract", "afn", "reassoc"},
    "error_model": "numpy",
}


def kernel(function: Function) -> Function:
    """Compile on first call, without the GIL, and keep the machine code on disk."""
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_root() / _source_hash(Path(function.__code__.co_filename)))
    try:
        return cast(Function, numba.njit(cache=True, **OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = before


def formula(function: Function) -> Function:
    """A few lines that kernels inline, so that the loops around them vectorise."""
    return cast(Function, numba.njit(forceinline=True, **OPTIONS)(function))


@cache
def _cache_root() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    chosen = os.environ.get("CRS_CACHE")
    for root in (Path(chosen) if chosen else home / "crs-imaging", Path(".snakemake/crs-kernels").absolute()):
        try:
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
        except OSError:
            continue
        return root
    return Path(tempfile.mkdtemp(prefix="crs-kernels-"))


@cache
def _imports(path: Path) -> list[Path]:
    """The package's files that one file imports at its top, config models aside."""
    found = []
    for module, names in re.findall(
        r"^from crs([\w.]*) import (\([^)]*\)|.*)", path.read_text("utf-8"), re.M
    ):
        base = PACKAGE.joinpath(*module.split("."))
        if not module.startswith(".config"):
            found += [base.with_suffix(".py"), *(base / f"{name}.py" for name in re.findall(r"\w+", names))]
    return [file for file in found if file.is_file()]


@cache
def _source_hash(path: Path) -> str:
    """numba notices a change only in a kernel's own file, so the folder's name covers its imports too.

    numba's own index keys each entry by the CPU and its features.
    """
    files, waiting = set(), [path]
    while waiting:
        if (file := waiting.pop()) not in files:
            files.add(file)
            waiting += _imports(file)
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()[:16]
