"""Make files that appear whole or not at all, and folders that other users cannot enter."""

import logging
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

log = logging.getLogger(__name__)

ANY_DAY = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]"
"""The glob that matches a date in the name of a file or folder."""


def make_private_folder(folder: Path) -> None:
    """Make the folder if need be, and shut out all but its owner and group. That covers all that is in it."""
    folder.mkdir(parents=True, exist_ok=True)
    mode = stat.S_IMODE(folder.stat().st_mode)
    if mode & stat.S_IRWXO:
        try:
            folder.chmod(mode & ~stat.S_IRWXO)
        except PermissionError:
            log.warning("every user of this machine can enter %s; have its owner run `chmod o-rwx`", folder)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `target` if the block ends well.

    The caller must be the only writer of `target`; a draft left by a killed one is then simply overwritten.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.draft")
    try:
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
