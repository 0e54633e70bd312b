"""One hash of several inputs, by which a job knows that it has seen them before."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def digest(*parts: str | bytes) -> str:
    hasher = hashlib.sha256()
    for part in parts:
        hasher.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return hasher.hexdigest()


def marks_of(files: Iterable[Path]) -> str:
    """Summarise the files by their last change of status, whose time no copy or restore can set back."""
    marks = []
    for file in sorted(files):
        with suppress(OSError):
            status = file.stat()
            marks.append(ascii((file, status.st_size, status.st_mtime_ns, status.st_ctime_ns)))
    return digest(*marks)
