"""The reports folder, in which a day's pages appear together or not at all."""

import filecmp
import json
import os
import re
import shutil
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from riskjobs.errors import InputError
from riskjobs.files import replacing

INDEX = "index.html"
SUMMARY = "summary.json"
_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_FLUSHED_AT_ONCE = 16


@cache
def chart_library() -> tuple[Path, str]:
    """Plotly's script, and its name among the assets. Each past day keeps the version it was made with."""
    plotly = distribution("plotly")
    script = Path(str(plotly.locate_file("plotly/package_data/plotly.min.js")))
    return script, f"plotly-{plotly.version}.min.js"


@dataclass(frozen=True)
class ReportFolder:
    """The folder of the reports. The caller must be its only writer."""

    root: Path

    def check_unused(self, day: date) -> None:
        """Refuse a folder in which a report would take the place of someone's own files."""
        own_day, index = self.root / str(day), self.root / INDEX
        if self.root.is_file():
            raise InputError(f"{self.root} is a file; name a folder for the report")
        if own_day.exists() and not (own_day / SUMMARY).exists():
            raise InputError(f"{own_day} exists and is not a report; name another folder")
        if index.exists() and not any(self.root.glob(f"????-??-??/{SUMMARY}")):
            raise InputError(f"{index} exists and is not a report's; name another folder")

    def put_day(self, day: date, files: Iterable[tuple[str, str | bytes | Path]]) -> Path:
        """Make the texts and files the day's folder. One that holds just these already is left alone."""
        target, draft, old = (self.root / name for name in (f"{day}", f".{day}.draft", f".{day}.old"))
        self._recover()
        self._put_chart_library()
        draft.mkdir()
        try:
            for name, content in files:
                if isinstance(content, Path):
                    shutil.move(content, draft / name)
                else:
                    (draft / name).write_bytes(content.encode() if isinstance(content, str) else content)
            if not _same(draft, target):
                _flush(draft)
                if target.exists():
                    target.rename(old)
                draft.rename(target)
        finally:
            self._recover()
        return target / INDEX

    def put_index(self, text: str) -> None:
        """Write the index of the reports.

        Beside the index goes the list of days, by which each page finds the day before it and after it.
        """
        for name, source in ((INDEX, text), ("assets/days.js", f"linkDays({json.dumps(self.days())});\n")):
            path, content = self.root / name, source.encode()
            if not path.is_file() or path.read_bytes() != content:
                with replacing(path) as draft:
                    draft.write_bytes(content)

    def summary(self, day: date) -> dict[str, Any]:
        return _summary(self.root / str(day) / SUMMARY)

    def days(self) -> list[str]:
        """Return the days that have a report, latest first."""
        # Paths are joined as text, since every night does this for years of days.
        names = os.listdir(self.root) if self.root.is_dir() else []  # noqa: PTH208
        days = (
            name
            for name in names
            if _DAY.fullmatch(name) and os.access(f"{self.root}/{name}/{INDEX}", os.F_OK)
        )
        return sorted(days, reverse=True)

    def summaries(self) -> list[dict[str, Any]]:
        return [_summary(f"{self.root}/{day}/{SUMMARY}") | {"as_of": day} for day in self.days()]

    def _recover(self) -> None:
        """Clear away drafts, and put back a report that was moved aside for one that never came."""
        for draft in self.root.glob(".????-??-??.draft"):
            shutil.rmtree(draft)
        for old in self.root.glob(".????-??-??.old"):
            target = old.with_name(old.stem.removeprefix("."))
            if target.exists():
                shutil.rmtree(old)
            else:
                old.rename(target)

    def _put_chart_library(self) -> None:
        source, name = chart_library()
        target = self.root / "assets" / name
        if not target.exists() or target.stat().st_size != source.stat().st_size:
            with replacing(target) as draft:
                shutil.copyfile(source, draft)


def _summary(path: Path | str) -> dict[str, Any]:
    """Read a past day's summary. A damaged one must not stop tonight's report."""
    try:
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123
            found = json.loads(file.read())
    except (FileNotFoundError, ValueError):
        return {}
    return found if isinstance(found, dict) else {}


def _same(draft: Path, target: Path) -> bool:
    names = {path.name for path in draft.iterdir()}
    if not target.is_dir() or names != {path.name for path in target.iterdir()}:
        return False
    return all(filecmp.cmp(draft / name, target / name, shallow=False) for name in names)


def _flush(folder: Path) -> None:
    """A file system serves several requests with one wait for the disk, if they come together."""

    def flush(path: Path) -> None:
        with path.open("r+b") as written:
            os.fsync(written.fileno())

    with ThreadPoolExecutor(_FLUSHED_AT_ONCE) as pool:
        list(pool.map(flush, folder.iterdir()))
