"""Find the files that the settings' patterns name, and tell which of them need reading."""

import fnmatch
import glob
import hashlib
import os
import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cache
from itertools import starmap
from pathlib import Path
from typing import Literal, NamedTuple

from riskjobs.errors import InputError
from riskjobs.market.tables.formats import file_bytes

_UNFINISHED = (".part", ".partial", ".crdownload", ".download", ".tmp")
_WILDCARD = re.compile(r"[*?[]")
# Two changes of a file within this many nanoseconds may be given the same time.
COARSEST_CLOCK = 2_000_000_000


class InboxFile(NamedTuple):
    """A file as a scan found it. `digest` hashes its content, and `fault` says why it is unreadable."""

    name: str
    state: Literal["new", "changed", "unchanged", "unreadable", "gone"]
    path: Path
    modified: float = 0
    digest: str = ""
    stamp: str = ""
    fault: str = ""

    def read(self) -> bytes:
        """Return the content that was stamped."""
        content = file_bytes(self.path)
        if hashlib.sha256(content).hexdigest() != self.digest:
            raise InputError(f"{self.name} was being written while it was read; run again")
        return content


class OldFiles(NamedTuple):
    """The files of some patterns that were last touched `before` a time, as a hash of their status.

    No copying or restoring can set that time back, so while the hash stays the same, so do the files.
    """

    before: int
    digest: str


class Listing(NamedTuple):
    """The files of some patterns by name: the `old` ones with the time of each, and the others."""

    old: dict[str, float]
    others: dict[str, Path]


def content_digest(path: Path) -> str:
    return hashlib.sha256(file_bytes(path)).hexdigest()


class Inbox:
    """A workspace's files. Each is listed and hashed once, however many scans ask for it."""

    def __init__(self, root: Path, digest: Callable[[Path], str] = content_digest) -> None:
        self.root, self._digest = root, digest
        self._entries, self._statuses = cache(_entries), cache(self._list)
        self._hashed, self._before = cache(self._hash), cache(self._touched_before)
        self.listing, self.old_files = cache(self._listing), cache(self._old_files)

    def scan(
        self, patterns: Iterable[str], recipe: str, known: Mapping[str, str], old: OldFiles | None = None
    ) -> list[InboxFile]:
        """List the files of `patterns`, oldest first, and then the `known` ones that have gone.

        `recipe` stands for the settings for reading them. `known` has their last stamps, by name. The `old`
        files are not opened, and only those that are known are listed.
        """
        listing, files, gone = self.listing(tuple(patterns), old), [], []
        for file in starmap(self._hashed, listing.others.items()):
            if file.state != "unreadable":
                stamp = stamp_of(file.digest, recipe)
                file = file._replace(stamp=stamp)
                if file.name in known:
                    file = file._replace(state="unchanged" if known[file.name] == stamp else "changed")
            files.append(file)
        for name, stamp in known.items():
            if name in listing.old:
                files.append(InboxFile(name, "unchanged", self.root / name, listing.old[name], stamp=stamp))
            elif name not in listing.others:
                gone.append(InboxFile(name, "gone", self.root / name))
        return sorted(files, key=lambda file: (file.modified, file.name)) + gone

    def matching(self, pattern: str) -> list[str]:
        """The paths that a pattern names, without unfinished downloads and the locks of open workbooks."""
        named = self.root / Path(pattern).expanduser()
        if named.is_file():
            return [str(named)]
        if _WILDCARD.search(str(Path(pattern).parent)) or "**" in pattern:
            matches = glob.glob(str(Path(pattern).expanduser()), root_dir=self.root, recursive=True)  # noqa: PTH207
            return [
                str(path)
                for path in map(self.root.joinpath, matches)
                if path.is_file() and _is_whole(path.name)
            ]
        # Thousands of instruments may each have a pattern in one folder, so each looks at its part alone.
        start, folder = _WILDCARD.split(named.name)[0], named.parent
        names = self._entries(folder)
        alike = fnmatch.filter(
            names[bisect_left(names, start) : bisect_left(names, f"{start}\U0010ffff")], named.name
        )
        within = str(folder / "x")[:-1]
        return [within + name for name in alike if _is_whole(name) and (start or not name.startswith("."))]

    def _list(self, patterns: tuple[str, ...]) -> dict[str, tuple[str, os.stat_result | None]]:
        found: dict[str, tuple[str, os.stat_result | None]] = {}
        within = str(self.root / "x")[:-1]
        for path in (path for pattern in patterns for path in self.matching(pattern)):
            name = path.removeprefix(within).encode(errors="replace").decode()
            found[name] = path, None
            with suppress(OSError):
                found[name] = path, os.stat(path)  # noqa: PTH116
        return found

    def _listing(self, patterns: tuple[str, ...], old: OldFiles | None) -> Listing:
        """None of the files is old unless all of those that were are as they were."""
        same: dict[str, float] = {}
        if old and (found := self._before(patterns, old.before))[0] == old:
            same = found[1]
        files = self._statuses(patterns)
        return Listing(same, {name: Path(path) for name, (path, _) in files.items() if name not in same})

    def _old_files(self, patterns: tuple[str, ...]) -> OldFiles | None:
        """All but the latest of the files as they were listed, or None if that leaves none."""
        times = [status.st_ctime_ns for _, status in self._statuses(patterns).values() if status]
        old, names = self._before(patterns, max(times, default=0) - COARSEST_CLOCK)
        return old if names else None

    def _touched_before(self, patterns: tuple[str, ...], before: int) -> tuple[OldFiles, dict[str, float]]:
        files = {n: s for n, (_, s) in self._statuses(patterns).items() if s and s.st_ctime_ns < before}
        marks = sorted((n, s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for n, s in files.items())
        digest = hashlib.sha256(ascii(marks).encode()).hexdigest()
        return OldFiles(before, digest), {name: status.st_mtime for name, status in files.items()}

    def _hash(self, name: str, path: Path) -> InboxFile:
        try:
            digest = self._digest(path)
            return InboxFile(name, "new", path, path.stat().st_mtime, digest)
        except (InputError, OSError) as fault:
            return InboxFile(name, "unreadable", path, fault=str(fault))


def _entries(folder: Path) -> list[str]:
    """The names of a folder's files, in order."""
    try:
        with os.scandir(folder) as entries:
            return sorted(entry.name for entry in entries if entry.is_file())
    except OSError:
        return []


def _is_whole(name: str) -> bool:
    return not name.startswith("~$") and not name.lower().endswith(_UNFINISHED)


def stamp_of(digest: str, recipe: str) -> str:
    """Hash a file's digest together with the settings for reading it."""
    return hashlib.sha256(f"{digest} {recipe}".encode()).hexdigest()


def matching_files(root: Path, pattern: str) -> list[Path]:
    return [Path(path) for path in Inbox(root).matching(pattern)]


def shown_name(root: Path, path: Path) -> str:
    return str(path.relative_to(root) if path.is_relative_to(root) else path)


def unmatched_files(root: Path, patterns: Iterable[str]) -> list[str]:
    """Return the files at the top of the inbox that no pattern names. A subfolder may be an archive."""
    inbox = Inbox(root)
    named = {path for pattern in set(patterns) for path in inbox.matching(pattern)}
    others = [path for path in inbox.matching("inbox/*") if path not in named]
    real = set(map(os.path.realpath, named if others else ()))
    return sorted(shown_name(root, Path(path)) for path in others if os.path.realpath(path) not in real)
