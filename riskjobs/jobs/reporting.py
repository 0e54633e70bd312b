"""The night's last stage: its report, and its messages in the outbox."""

import json
from dataclasses import dataclass
from datetime import date
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate, make_msgid
from html import escape
from pathlib import Path

from riskjobs.jobs.fingerprints import digest
from riskjobs.jobs.workspace import Workspace
from riskjobs.locks import exclusive
from riskjobs.report.folder import INDEX, SUMMARY, ReportFolder
from riskjobs.report.outbox import Envelope, Thread
from riskjobs.settings.email import parse_address


@dataclass(frozen=True)
class Published:
    """`messages` are those that now stand for the night, whether this call wrote them or an earlier one."""

    report: Path
    messages: tuple[Path, ...]
    verdict: str


def publish_night(workspace: Workspace, night: date) -> Published:
    """Safe to repeat, and to kill."""
    with exclusive(workspace.root / "store" / "report.lock", 600, "another run is writing a report"):
        with workspace.store.reading() as store:
            states = store.read("states", night=night)
        troubled = int(states["state"].isin(["held", "failed"]).sum())
        verdict = f"Action needed: {troubled} held or failed" if troubled else "No action needed"
        text = f"{night}: {verdict}\n{states.to_string()}"
        summary = {"as_of": str(night), "verdict": verdict, "actions": troubled, "notices": 0}
        files = [(INDEX, f"<pre>{escape(text)}</pre>"), (SUMMARY, json.dumps(summary))]
        report = ReportFolder(workspace.reports).put_day(night, files)
        email = workspace.settings.email

        def compose(envelope: Envelope) -> EmailMessage:
            message = EmailMessage(SMTP)
            message["Subject"] = f"{'Correction: ' if envelope.corrects else ''}{verdict}, {night}"
            message["From"], message["Date"] = email.sender, formatdate()
            message["Message-ID"] = make_msgid(domain="riskjobs.invalid")
            if envelope.to:
                message["To"] = envelope.to
            message.set_content(text)
            return message

        messages = [
            path
            for name, group in email.audiences.items()
            for path in Thread(workspace.outbox, night, name).bring_up_to_date(
                [parse_address(text) for text in group.to], digest(text), compose
            )
        ]
    return Published(report, tuple(messages), verdict)
