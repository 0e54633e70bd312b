"""Which reports and messages have outlived `[retention]`. Their figures stay in the store."""

import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from riskjobs.files import ANY_DAY
from riskjobs.jobs.publishing.mail.delivery import Mailer
from riskjobs.jobs.publishing.mail.webhooks import Webhooks
from riskjobs.jobs.workspace import Workspace
from riskjobs.report.html.folder import SUMMARY


def expired_reports(workspace: Workspace) -> list[Path]:
    folders = [summary.parent for summary in workspace.reports.glob(f"{ANY_DAY}/{SUMMARY}")]
    return _of_old_nights(folders, workspace.settings.retention.reports_days)


def expired_messages(workspace: Workspace) -> Iterator[Path]:
    """Yield the expired messages and their receipts. One that still waits for a reader or a webhook stays."""
    days, outbox = workspace.settings.retention.outbox_days, workspace.outbox
    if days is None:
        return
    mailer = Mailer(outbox)
    waiting = {outbox / receipt.message for receipt in mailer.receipts() if receipt.waiting}
    waiting |= {path for path, _ in Webhooks(outbox, workspace.settings.alerts.webhooks).waiting()}
    # A night's messages go together, since each is numbered after the last.
    open_nights = {path.name[:10] for path in waiting}
    patterns = (
        f"{ANY_DAY}-*.eml",
        f"statements/*/{ANY_DAY}-*.eml",
        f"escalations/{ANY_DAY}-*.eml",
        f"variation/{ANY_DAY}.json",
    )
    nightly = _of_old_nights([path for pattern in patterns for path in outbox.glob(pattern)], days)
    alerts = [*outbox.glob("alerts/*.eml"), *outbox.glob("webhooks/*.json")]
    oldest = time.time() - timedelta(days).total_seconds()
    for path in (
        *(path for path in nightly if path.name[:10] not in open_nights),
        *(path for path in alerts if path.stat().st_mtime < oldest and path not in waiting),
    ):
        yield path
        if path.suffix == ".eml" and (receipt := mailer.receipt_file(path.name)).exists():
            yield receipt


def _of_old_nights(paths: list[Path], days: int | None) -> list[Path]:
    """Return the paths of old nights. Age counts from the latest night, so an idle workspace keeps all."""
    if days is None or not paths:
        return []
    oldest = date.fromisoformat(max(path.name[:10] for path in paths)) - timedelta(days)
    return [path for path in paths if path.name[:10] < str(oldest)]
