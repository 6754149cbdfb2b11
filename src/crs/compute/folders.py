"""Finding a folder that can be written, and locking one against other processes."""

import os
import tempfile
from pathlib import Path
from typing import IO

PARTIAL = ".partial."  # starts the name of a result that is still being written


def writable(folder: Path) -> bool:
    """Make the folder if need be, and try it: permission bits say nothing of read-only mounts."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def user_folder(variable: str, default: str) -> Path:
    """An XDG folder, such as `user_folder("XDG_CACHE_HOME", ".cache")`."""
    return Path(os.environ.get(variable) or os.path.expanduser(f"~/{default}"))  # noqa: PTH111 (never raises)


def lock(path: Path, wait: bool) -> IO[str]:
    """A lock that ends when the returned file is closed or its process dies, so that none is ever stale.

    Without `wait`, raises BlockingIOError if another holds it. Some cluster file systems have no
    locks, and there the caller goes on without one.
    """
    import fcntl  # Windows has none, and needs none for the commands that take no lock

    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("a")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        file.close()
        raise
    except OSError:
        pass
    return file
