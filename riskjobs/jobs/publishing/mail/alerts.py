"""Tell the operator that something needs a person. This works when the store or the settings do not."""

import hashlib
import logging
from dataclasses import dataclass
from datetime import datetime
from email.message import EmailMessage
from email.parser import BytesHeaderParser
from email.policy import SMTP
from email.utils import formatdate, make_msgid
from pathlib import Path

from riskjobs.files import replacing
from riskjobs.jobs.publishing.mail.delivery import Postroom, envelope
from riskjobs.jobs.publishing.mail.smtp import Server
from riskjobs.settings.email import parse_address
from riskjobs.settings.operations import Operations

log = logging.getLogger(__name__)

_PREFIX = "riskjobs alert: "


@dataclass(frozen=True)
class Alert:
    """Alerts about the same `occasion` are sent once, however many tasks raise them."""

    occasion: str
    subject: str
    text: str


def raise_alert(root: Path, operations: Operations, alert: Alert, server: Server | None) -> None:
    """Keep the alert in `outbox/alerts`, and send it if there is a server."""
    content = _compose(alert, operations).as_bytes()
    path = (
        root / "outbox" / "alerts" / f"alert-{hashlib.sha256(alert.occasion.encode()).hexdigest()[:16]}.eml"
    )
    postroom, (sender, readers) = Postroom(root / "outbox"), envelope(content)
    try:
        with postroom.locked():
            if not path.exists():
                with replacing(path) as draft:
                    draft.write_bytes(content)
        if server and readers:
            postroom.queue(path, [reader.lower() for reader in readers])
            postroom.deliver(server)
        else:
            log.warning("The alert is in %s; to have it sent, name a mail server and [alerts] to", path)
    except OSError:
        if not (server and readers):
            raise
        # A full disk is just what the operator must hear of.
        with server.session() as session:
            session.send(sender, readers, content)


def recent_alerts(root: Path, count: int) -> list[tuple[datetime, str]]:
    """When each was raised, and its subject. Latest first."""
    paths = sorted((root / "outbox" / "alerts").glob("*.eml"), key=lambda path: -path.stat().st_mtime)
    headers = [BytesHeaderParser(policy=SMTP).parsebytes(path.read_bytes()) for path in paths[:count]]
    return [(found["Date"].datetime, found["Subject"].removeprefix(_PREFIX)) for found in headers]


def _compose(alert: Alert, operations: Operations) -> EmailMessage:
    sender = parse_address(operations.email.sender)
    message = EmailMessage(SMTP)
    message["Subject"] = _PREFIX + " ".join(alert.subject.split())
    message["From"], message["Date"] = sender, formatdate(usegmt=True)
    message["Message-ID"] = make_msgid(domain=sender.domain)
    message["Auto-Submitted"] = "auto-generated"
    if readers := operations.alerts.to or operations.email.to:
        message["To"] = [parse_address(text) for text in readers]
    message.set_content(alert.text, cte="quoted-printable")
    return message
