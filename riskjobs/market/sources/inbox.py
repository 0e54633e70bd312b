"""Find the files that the settings' patterns name."""

import glob
from collections.abc import Iterable
from pathlib import Path

_UNFINISHED = (".part", ".partial", ".crdownload", ".download", ".tmp")


def matching_files(root: Path, pattern: str) -> list[Path]:
    """Without unfinished downloads, and without Excel's lock on a workbook that is open."""
    named = root / Path(pattern).expanduser()
    if named.is_file():
        return [named]
    matches = glob.glob(str(Path(pattern).expanduser()), root_dir=root, recursive=True)  # noqa: PTH207
    return [
        path
        for path in (root / match for match in matches)
        if path.is_file() and not path.name.startswith("~$") and path.suffix.lower() not in _UNFINISHED
    ]


def shown_name(root: Path, path: Path) -> str:
    return str(path.relative_to(root) if path.is_relative_to(root) else path)


def unmatched_files(root: Path, patterns: Iterable[str]) -> list[str]:
    """Those at the top of the inbox that no pattern names. A subfolder may be an archive."""
    named = {path.resolve() for pattern in set(patterns) for path in matching_files(root, pattern)}
    return sorted(shown_name(root, p) for p in matching_files(root, "inbox/*") if p.resolve() not in named)
