"""Keep the subjects' pages of old reports compressed, each in a page that unpacks itself in the browser."""

import base64
import gzip
import logging
from datetime import date, timedelta
from pathlib import Path

from riskjobs.files import replacing
from riskjobs.report.html.environment import Templates
from riskjobs.report.html.folder import ReportFolder

log = logging.getLogger(__name__)

_MARK = b"<!-- packed -->"
# More than the one that each night adds, so that a backlog shrinks, and no night pays for all of it.
_DAYS_AT_ONCE = 2


def pack_old_days(root: Path, after_days: int, templates: Templates) -> None:
    """Those more than `after_days` before the latest. The caller must be the folder's only writer."""
    days = ReportFolder(root).days()
    oldest = date.fromisoformat(days[0]) - timedelta(after_days)
    try:
        due = [pages for day in days if day < str(oldest) and (pages := _unless_packed(root / day))]
        for page in (page for pages in due[:_DAYS_AT_ONCE] for page in pages):
            if not _is_packed(page):
                content = base64.b64encode(gzip.compress(page.read_bytes(), 6, mtime=0)).decode()
                with replacing(page) as draft:
                    draft.write_bytes(
                        templates.render("default/report/packed.html", {"content": content}).encode()
                    )
    except OSError as error:  # tonight's email must not wait for it
        log.warning("an old report could not be compressed: %s", error)


def _unless_packed(folder: Path) -> list[Path]:
    """A day's pages are packed in order, so the last one speaks for all."""
    names = sorted(
        page.name for page in folder.iterdir() if page.name.startswith(("instrument-", "portfolio-"))
    )
    return [folder / name for name in names] if names and not _is_packed(folder / names[-1]) else []


def _is_packed(page: Path) -> bool:
    with page.open("rb") as file:
        return _MARK in file.read(64)
