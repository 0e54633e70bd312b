"""Keep the subjects' pages of old reports compressed, each in a page that unpacks itself in the browser."""

import base64
import gzip
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import islice
from pathlib import Path

from riskjobs.files import replacing
from riskjobs.report.formats import Dates
from riskjobs.report.html.environment import Templates
from riskjobs.report.html.folder import ReportFolder
from riskjobs.resources import resource

_MARK = b"<!-- packed -->"
# More than the one that each night adds, so that a backlog shrinks, and no night pays for all of it.
_DAYS_AT_ONCE = 2


def days_to_pack(root: Path, after_days: int) -> list[list[Path]]:
    """The pages of days more than `after_days` before the latest. A day is done when its last page is."""
    days = ReportFolder(root).days()
    oldest = date.fromisoformat(days[0]) - timedelta(after_days)
    old = (_subject_pages(root / day) for day in days if day < str(oldest))
    return list(islice((pages for pages in old if pages and not _is_packed(pages[-1])), _DAYS_AT_ONCE))


def pack(pages: Iterable[Path]) -> None:
    """Replace each page by its compressed form. The caller must be their only writer."""
    templates = Templates(resource("templates"), Dates(jalali=False))
    for page in pages:
        if not _is_packed(page):
            content = base64.b64encode(gzip.compress(page.read_bytes(), 6, mtime=0)).decode()
            with replacing(page) as draft:
                draft.write_bytes(templates.render("report/packed.html", {"content": content}).encode())


def _subject_pages(folder: Path) -> list[Path]:
    return sorted(page for page in folder.iterdir() if page.name.startswith(("instrument-", "portfolio-")))


def _is_packed(page: Path) -> bool:
    with page.open("rb") as file:
        return _MARK in file.read(64)
