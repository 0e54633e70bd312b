"""The hashes of the accounts' files, kept from night to night so that old files need not be opened again.

The file is only a cache. A hash is used while its file's size and times are unchanged, and no copying or
restoring can set back the time of a file's last change of status.
"""

import json
import time
from contextlib import suppress
from pathlib import Path

from riskjobs.files import replacing
from riskjobs.market.sources.inbox import COARSEST_CLOCK, content_digest

_FILE = Path("store", "digests.json")


class FileDigests:
    """The hashes of the files that are asked about, starting from those kept in the workspace at `root`."""

    def __init__(self, root: Path) -> None:
        self._settled = time.time_ns() - COARSEST_CLOCK
        self._before: dict[str, str] = {}
        self._now: dict[str, str] = {}
        with suppress(OSError, ValueError, TypeError):
            self._before = dict(json.loads((root / _FILE).read_bytes()))

    def of(self, path: Path) -> str:
        status = path.stat()
        key = f"{status.st_dev} {status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
        digest = self._before.get(key) or content_digest(path)
        if status.st_ctime_ns < self._settled:
            self._now[key] = digest
        return digest

    def keep(self, root: Path) -> None:
        """Write the hashes beside the store at `root`, which in a preview is a copy."""
        if self._now != self._before:
            with suppress(OSError), replacing(root / _FILE) as draft:
                draft.write_text(json.dumps(self._now), encoding="utf-8")
