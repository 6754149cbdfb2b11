"""Compiled kernels on disk: never stale, safe to share between jobs, and bounded in size."""

import hashlib
import os
import pickle
import re
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from crs.compute import COMPILING, compiling
from crs.compute.folders import PARTIAL, user_folder, writable

PACKAGE = Path(__file__).parents[1]
NEVER_COMPILED = (".config", ".compute.kernel_cache", ".compute.parallel", ".core.messages")
KEPT_FOLDERS = 100  # one for each version of each file of kernels
DAY = 86_400


class KernelCache(FunctionCache):
    """A cache that cannot be read or written only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.folder = cache_root() / source_hash(Path(function.__code__.co_filename))
        options: Any = numba.config
        before, options.CACHE_DIR = options.CACHE_DIR, str(self.folder)
        try:
            super().__init__(function)
        finally:
            options.CACHE_DIR = before
        self._cache_file = _FilesByKey(Path(self._cache_path), self._impl.filename_base)  # type: ignore[assignment]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Load only numba's runtime, where the base class would load the whole compiler."""
        rtsys.initialize(target_context)
        with suppress(OSError):
            os.utime(self.folder)
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            if found := self._load_overload(sig, target_context):
                return found
        _say_compiling()
        return None

    def save_overload(self, sig: Any, data: object) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)
        prune(self.folder.parent)


class _FilesByKey:
    """One file for each signature and CPU, named by them and renamed into place, so that no lock is needed.

    numba numbers the files through an index. Two jobs that save at once can then swap their entries for good.
    """

    def __init__(self, folder: Path, stem: str) -> None:
        self.folder = folder
        self.stem = stem

    def load(self, key: tuple) -> Any:
        stored_key, code = pickle.loads(self._path(key).read_bytes())
        return code if stored_key == key else None

    def save(self, key: tuple, code: object) -> None:
        scratch = self.folder / f"{PARTIAL}{os.urandom(8).hex()}"
        try:
            scratch.write_bytes(dumps((key, code)))
            scratch.replace(self._path(key))
        finally:
            scratch.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self.folder.glob(f"{self.stem}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: tuple) -> Path:
        digest = hashlib.sha256(repr((numba.__version__, key)).encode()).hexdigest()
        return self.folder / f"{self.stem}.{digest[:16]}.nbc"


@cache
def _say_compiling() -> None:
    compiling.info(COMPILING)


@cache
def cache_root() -> Path:
    chosen = os.environ.get("CRS_CACHE") or user_folder("XDG_CACHE_HOME", ".cache") / "crs-imaging"
    usable = filter(writable, (Path(chosen).absolute(), Path(".snakemake/crs-kernels").absolute()))
    return next(usable, None) or Path(tempfile.mkdtemp(prefix="crs-kernels-"))


def prune(root: Path) -> None:
    """Keep the folders last used, and any used within a day, which a running job may need."""
    with suppress(OSError):
        used = {path: path.stat().st_mtime for path in root.glob("[0-9a-f]" * 16)}
        for path in sorted(used, key=used.__getitem__)[:-KEPT_FOLDERS]:
            if used[path] < time.time() - DAY:
                shutil.rmtree(path)


@cache
def source_hash(path: Path) -> str:
    """numba notices a change only in a kernel's own file, so the folder's name covers its imports too.

    The name of each file in it covers the CPU and its features.
    """
    files, waiting = set(), [path]
    while waiting:
        if (file := waiting.pop()) not in files:
            files.add(file)
            waiting += _imports(file)
    sources = sorted(file.read_bytes() for file in files)
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]


@cache
def _imports(path: Path) -> list[Path]:
    found = []
    statements = re.findall(r"^from crs([\w.]*) import (\([^)]*\)|.*)", path.read_text("utf-8"), re.M)
    for module, names in statements:
        base = PACKAGE.joinpath(*module.split("."))
        for name in [] if module.startswith(NEVER_COMPILED) else re.findall(r"\w+", names):
            places = (base / f"{name}.py", base.with_suffix(".py"), base / "__init__.py")
            found += [file for file in places if file.is_file()][:1]
    return found
