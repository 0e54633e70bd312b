"""Tell the operator that something needs a person, and when it no longer does.

This works when the store or the settings do not.
"""

import hashlib
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime
from email import message_from_bytes
from email.policy import SMTP
from functools import partial
from pathlib import Path

from pydantic import BaseModel, ValidationError

from riskjobs.errors import RiskjobsError
from riskjobs.files import replacing
from riskjobs.jobs.publishing.mail.delivery import Mailer
from riskjobs.jobs.publishing.mail.posting import post
from riskjobs.jobs.publishing.mail.recipients import ALERTS, entitled_to
from riskjobs.jobs.publishing.mail.smtp import Server
from riskjobs.jobs.publishing.mail.webhooks import WebhookMessage, Webhooks
from riskjobs.locks import exclusive
from riskjobs.report.email.addressing import envelope, headers_of, new_message
from riskjobs.report.prose import in_workspace
from riskjobs.settings.email import parse_address
from riskjobs.settings.operations import Operations

log = logging.getLogger(__name__)

_PREFIX, _CLEAR_PREFIX = "riskjobs alert: ", "riskjobs all clear: "
_PATIENCE = 600


@dataclass(frozen=True)
class OperatorAlert:
    """An alert for the operator.

    Alerts about the same `occasion` are sent once, however many tasks raise them, until an all-clear. `job`
    is the work whose next clean run gives that all-clear.
    """

    occasion: str
    subject: str
    text: str
    job: str = "night"


@dataclass(frozen=True)
class RaisedAlert:
    """An alert that has been raised. `name` is that of its file in `outbox/alerts`, less the ending."""

    name: str
    raised_at: datetime
    subject: str
    text: str


class _Incident(BaseModel):
    """The subjects of a job's alerts since its last all-clear, and how many all-clears it has had."""

    number: int = 0
    subjects: list[str] = []


@dataclass(frozen=True)
class Pager:
    """Queues alerts and all-clears for the webhooks, and for the mail server if there is one."""

    root: Path
    operations: Operations
    server: Server | None
    by_email: bool = True

    def alert(self, alert: OperatorAlert) -> None:
        with self._incident(alert.job) as incident:
            occasion = f"{incident.number or ''}{alert.occasion}"
            self._queue(f"alert-{hashlib.sha256(occasion.encode()).hexdigest()[:16]}", self._notice(alert))
            incident.subjects = list(dict.fromkeys([*incident.subjects, _one_line(alert.subject)]))

    def all_clear(self, job: str, text: str) -> bool:
        """Queue a job's all-clear, and return whether it had any alert to end."""
        if not self._incident_file(job).exists():
            return False
        with self._incident(job) as incident:
            if subjects := incident.subjects:
                ended = "\n".join([text, "", "This ends:", *(f"- {line}" for line in subjects)])
                title = _CLEAR_PREFIX + subjects[-1]
                self._queue(
                    f"clear-{job}-{incident.number}", WebhookMessage(title=title, text=ended, all_clear=True)
                )
                incident.number, incident.subjects = incident.number + 1, []
        return bool(subjects)

    def send_unrecorded(self, alert: OperatorAlert) -> bool:
        """Send an alert without touching the disk. Return whether anyone was reached."""
        notice = self._notice(alert)
        addresses = self.operations.alerts.webhooks
        ways = [partial(post, address, notice.title, notice.text, notice.all_clear) for address in addresses]
        reached = len(_faults(ways)) < len(ways)
        content = self._email(notice)
        sender, readers = envelope(headers_of(content))
        if self.server and readers:
            with self.server.session() as session:
                session.send(sender, readers, content)
            return True
        return reached

    def _notice(self, alert: OperatorAlert) -> WebhookMessage:
        return WebhookMessage(
            title=_PREFIX + _one_line(alert.subject), text=in_workspace(alert.text, self.root)
        )

    def _email(self, notice: WebhookMessage) -> bytes:
        settings = self.operations
        readers = [parse_address(text) for text in settings.alerts.to or settings.email.to]
        message = new_message(notice.title, parse_address(settings.email.sender), readers)
        message.set_content(notice.text, cte="quoted-printable")
        return message.as_bytes()

    def _queue(self, name: str, notice: WebhookMessage) -> None:
        outbox = self.root / "outbox"
        Webhooks(outbox, self.operations.alerts.webhooks).queue(name, notice)
        if not self.by_email:
            return
        path = outbox / ALERTS / f"{name}.eml"
        if not path.exists():
            with replacing(path) as draft:
                draft.write_bytes(self._email(notice))
        _, readers = envelope(headers_of(path.read_bytes()))
        if self.server and readers:
            Mailer(outbox).queue(path, [reader.lower() for reader in readers])
        elif not self.operations.alerts.webhooks:
            log.warning("The alert is in %s; to have it sent, name a mail server and [alerts] to", path)

    def _incident_file(self, job: str) -> Path:
        return self.root / "outbox" / ALERTS / f"{job}.json"

    @contextmanager
    def _incident(self, job: str) -> Iterator[_Incident]:
        path, incident = self._incident_file(job), _Incident()
        with exclusive(path.with_name("alerts.lock"), _PATIENCE, "another run is raising an alert"):
            with suppress(FileNotFoundError, ValidationError):
                incident = _Incident.model_validate_json(path.read_bytes())
            yield incident
            with replacing(path) as draft:
                draft.write_text(incident.model_dump_json(), "utf-8")


def raise_alert(root: Path, operations: Operations, alert: OperatorAlert, server: Server | None) -> None:
    """Keep the alert in `outbox/alerts`, and send it to the webhooks, and by email if there is a server."""
    pager = Pager(root, operations, server)
    try:
        pager.alert(alert)
        deliver(root, operations, server)
    except OSError:
        # A full disk is just what the operator must hear of.
        if not pager.send_unrecorded(alert):
            raise


def all_clear(root: Path, operations: Operations, server: Server | None, job: str, text: str) -> bool:
    """Say that the job's alerts are over, and return whether it had any. What cannot be sent now waits."""
    ended = Pager(root, operations, server).all_clear(job, text)
    send_waiting(root, operations, server)
    return ended


def send_waiting(root: Path, operations: Operations, server: Server | None) -> bool:
    """Send the mail and notices that wait, and return whether some did and now none does.

    Whatever fails is logged, and goes on waiting.
    """
    try:
        if _any_waits(root, operations):
            deliver(root, operations, server)
            return not _any_waits(root, operations)
    except (RiskjobsError, OSError) as error:
        log.warning("Not all that waits could be sent: %s", error)
    return False


def _any_waits(root: Path, operations: Operations) -> bool:
    outbox = root / "outbox"
    notices = Webhooks(outbox, operations.alerts.webhooks).waiting()
    entitled = partial(entitled_to, operations)
    return bool(notices) or any(receipt.due(entitled) for receipt in Mailer(outbox).receipts())


def deliver(root: Path, operations: Operations, server: Server | None) -> None:
    """Send the mail and the webhooks' notices, neither waiting for the other.

    Raise if anything is left unsent.
    """
    ways: list[Callable[[], None]] = [Webhooks(root / "outbox", operations.alerts.webhooks).deliver]
    if server:
        ways.append(partial(_deliver_mail, root, operations, server))
    if faults := _faults(ways):
        raise type(faults[-1])("\n".join(map(str, faults)))


def _deliver_mail(root: Path, operations: Operations, server: Server) -> None:
    """Send the mail.

    A statement that reaches its account hands its night on, whichever job happens to send it.
    """
    mailer = Mailer(root / "outbox")
    waiting = {each.message: each.sent for each in mailer.statements() if each.waiting}
    try:
        mailer.deliver(server, partial(entitled_to, operations))
    finally:
        receipts = mailer.statements() if waiting else []
        sent = [each.message for each in receipts if each.sent != waiting.get(each.message, each.sent)]
        for night in sorted({date.fromisoformat(Path(message).name[:10]) for message in sent}):
            _hand_on(root, night)


def _hand_on(root: Path, night: date) -> None:
    from riskjobs.jobs.publishing.mail.settling import hand_on_if_sent  # the settings are slow to import
    from riskjobs.jobs.workspace import Workspace

    try:
        if hand_on_if_sent(Workspace.open(root), night):
            log.warning(
                "A statement of %s went out after the night had been run again. Its correction goes with the "
                "mail of `riskjobs run --as-of %s`",
                night,
                night,
            )
    except (RiskjobsError, OSError) as error:
        log.warning("The night of %s was sent, which the next run will record: %s", night, error)


def recent_alerts(root: Path, count: int) -> list[RaisedAlert]:
    """Return the most recent alerts, latest first."""
    paths = sorted((root / "outbox" / ALERTS).glob("alert-*.eml"), key=lambda path: -path.stat().st_mtime)
    messages = {path.stem: message_from_bytes(path.read_bytes(), policy=SMTP) for path in paths[:count]}
    return [
        RaisedAlert(
            name, found["Date"].datetime, found["Subject"].strip().removeprefix(_PREFIX), found.get_content()
        )
        for name, found in messages.items()
    ]


def _faults(steps: Sequence[Callable[[], None]]) -> list[RiskjobsError]:
    faults = []
    for step in steps:
        try:
            step()
        except RiskjobsError as error:
            faults.append(error)
    return faults


def _one_line(text: str) -> str:
    return " ".join(text.split())
