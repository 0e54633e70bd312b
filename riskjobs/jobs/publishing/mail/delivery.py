"""Get the outbox's messages to their readers, once each.

A message is sent only if it has a receipt in `outbox/delivery`, which says who has it and who still waits.
"""

import logging
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from riskjobs.errors import RiskjobsError, TransientError
from riskjobs.files import replacing
from riskjobs.jobs.publishing.mail.recipients import STATEMENTS
from riskjobs.jobs.publishing.mail.smtp import Server, Session
from riskjobs.locks import exclusive
from riskjobs.report.email.addressing import FIGURES_HEADER, envelope, headers_of

log = logging.getLogger(__name__)

_PATIENCE = 600

Entitled = Callable[[str], Collection[str]]
"""The addresses, in lower case, that may have the message at a path within the outbox."""


class Receipt(BaseModel):
    """The record of one message's delivery.

    `message` is a path within the outbox. `refused` has the replies, and `fault` says why some wait.
    `figures` is the report's digest of them, so that a deleted message's name can be used again.
    """

    message: str
    queued_at: datetime
    figures: str
    waiting: list[str] = []
    sent: list[str] = []
    refused: dict[str, str] = {}
    fault: str = ""

    def due(self, entitled: Entitled | None) -> list[str]:
        """Return the addressees who still wait for the message and may still have it."""
        if not (entitled and self.waiting):
            return list(self.waiting)
        named = entitled(self.message)
        return [reader for reader in self.waiting if reader.lower() in named]


@dataclass(frozen=True)
class Mailer:
    """Queues the outbox's messages, sends them, and keeps their receipts."""

    outbox: Path

    def receipts(self) -> list[Receipt]:
        """Return the receipts, oldest first. Deleting a message withdraws it."""
        found = [_read(path) for path in self._folder.glob("*.json")]
        kept = [receipt for receipt in found if (self.outbox / receipt.message).exists()]
        return sorted(kept, key=lambda receipt: receipt.queued_at)

    def statements(self, night: date | None = None) -> list[Receipt]:
        """The receipts of the accounts' statements, of one night or of all."""
        found = map(_read, self._folder.glob(f"{night or ''}*.json"))
        return [receipt for receipt in found if receipt.message.startswith(f"{STATEMENTS}/")]

    def queue(self, message: Path, among: Collection[str]) -> None:
        """Queue a message for those of its addressees who lack it and are `among` these, in lower case.

        Safe to repeat.
        """
        name = message.relative_to(self.outbox).as_posix()
        kept = self.receipt_file(name)
        headers = headers_of(message.read_bytes())
        _, readers = envelope(headers)
        figures = str(headers.get(FIGURES_HEADER, "")).strip()
        with self.locked():
            receipt = _read(kept) if kept.exists() else None
            if receipt is None or receipt.figures != figures:
                receipt = Receipt(message=name, queued_at=datetime.now(UTC), figures=figures)
            lacking = [reader for reader in readers if reader not in receipt.sent and reader.lower() in among]
            if lacking or receipt.waiting or receipt.refused:
                receipt.waiting, receipt.refused = lacking, {}
                self._keep(receipt)

    def withdraw(self, entitled: Entitled) -> None:
        """Stop every message from waiting for those who may no longer have it."""
        for receipt in self.receipts():
            if (due := receipt.due(entitled)) != receipt.waiting:
                gone = ", ".join(reader for reader in receipt.waiting if reader not in due)
                log.warning("%s is not sent to %s, whom the settings no longer name", receipt.message, gone)
                self.queue(self.outbox / receipt.message, [reader.lower() for reader in due])

    def deliver(self, server: Server, entitled: Entitled | None = None) -> None:
        """Send all that waits. If anyone is left without a message, raise once the rest have theirs.

        Those who are not `entitled` to a message go on waiting, and that is no fault.
        """
        with self.locked():
            receipts = [receipt for receipt in self.receipts() if receipt.due(entitled)]
            if not receipts:
                return
            try:
                with server.session() as session:
                    refusals = [
                        line for each in receipts for line in self._send(each, each.due(entitled), session)
                    ]
            except RiskjobsError as error:
                left = [receipt for receipt in receipts if receipt.due(entitled)]
                for receipt in left:
                    receipt.fault = str(error)
                    self._keep(receipt)
                count = "1 message waits" if len(left) == 1 else f"{len(left)} messages wait"
                raise type(error)(f"{error}. {count} in {self.outbox} for the next run") from None
        if refusals:
            kind = TransientError if any(receipt.due(entitled) for receipt in receipts) else RiskjobsError
            raise kind("\n".join(refusals))

    def _send(self, receipt: Receipt, readers: list[str], session: Session) -> list[str]:
        content = (self.outbox / receipt.message).read_bytes()
        # On a full disk this fails before the message leaves, and not after, when it would be sent again.
        self._keep(receipt)
        refusals = session.send(envelope(headers_of(content))[0], readers, content)
        taken = [reader for reader in readers if reader not in refusals]
        receipt.sent += taken
        receipt.refused |= {reader: str(refusal) for reader, refusal in refusals.items() if refusal.final}
        put_off = [reader for reader, refusal in refusals.items() if not refusal.final]
        receipt.waiting = [reader for reader in receipt.waiting if reader in put_off or reader not in readers]
        receipt.fault = "; ".join(f"put off with {refusals[reader]}" for reader in put_off[:1])
        self._keep(receipt)
        if taken:
            log.info("Sent %s to %s", receipt.message, ", ".join(taken))
        return [
            f"{session.server} {'refused' if refusal.final else 'put off'} {receipt.message} "
            f"for {reader}: {refusal}"
            for reader, refusal in refusals.items()
        ]

    @property
    def _folder(self) -> Path:
        return self.outbox / "delivery"

    def receipt_file(self, message: str) -> Path:
        return self._folder / f"{Path(message).stem}.json"

    def _keep(self, receipt: Receipt) -> None:
        with replacing(self.receipt_file(receipt.message)) as draft:
            draft.write_text(receipt.model_dump_json(indent=2), "utf-8")

    def locked(self) -> AbstractContextManager[None]:
        return exclusive(self._folder / "delivery.lock", _PATIENCE, "another run is sending mail")


def _read(path: Path) -> Receipt:
    try:
        return Receipt.model_validate_json(path.read_bytes())
    except ValidationError:
        raise RiskjobsError(
            f"{path} is damaged, so it is not known who has that message; delete the file to go on"
        ) from None
