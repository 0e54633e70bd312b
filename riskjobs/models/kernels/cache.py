"""The folder in which numba keeps compiled kernels.

Numba looks only at the file that defines a kernel, so it would serve stale code after a change to a function
or constant that the kernel imports. The folder is therefore named by a hash of this whole package.
"""

import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

log = logging.getLogger(__name__)

_PACKAGE = Path(__file__).parent


@cache
def cache_folder() -> Path | None:
    """The first folder that this user alone can write to, since to load a kernel is to run it."""
    sources = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))))
    user = 0 if sys.platform == "win32" else os.geteuid()
    for parent in _parents():
        folder = parent / f"riskjobs-kernels-{user}-{sources.hexdigest()[:16]}"
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            found = folder.lstat()
            private = sys.platform == "win32" or (found.st_uid == user and not found.st_mode & 0o077)
            if private and os.access(folder, os.W_OK):
                return folder
    log.warning("The kernels will compile on every run; set NUMBA_CACHE_DIR to a writable folder")
    return None


def _parents() -> Iterator[Path]:
    if configured := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(configured)
    yield _PACKAGE / "__pycache__"
    with suppress(RuntimeError):  # The account has no home.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    with suppress(OSError):
        yield Path(tempfile.gettempdir())
