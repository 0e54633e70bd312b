"""The queue of notices for Slack, Teams or any webhook.

A notice waits in `outbox/webhooks` until each webhook has taken it. The addresses are secrets, so a notice
knows them by a digest, and an error by their place in the settings.
"""

import hashlib
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from riskjobs.errors import RiskjobsError
from riskjobs.files import replacing
from riskjobs.jobs.publishing.mail.posting import post
from riskjobs.locks import exclusive

_PATIENCE = 600


class WebhookMessage(BaseModel):
    """One notice, and the webhooks that are still `waiting` for it."""

    title: str
    text: str
    all_clear: bool = False
    queued_at: datetime | None = None
    waiting: list[str] = []


@dataclass(frozen=True)
class Webhooks:
    """The queue of notices for the webhooks, whose `addresses` are as the settings give them."""

    outbox: Path
    addresses: Sequence[str]

    def queue(self, name: str, notice: WebhookMessage) -> None:
        """Queue a notice, once for each `name`."""
        path = self._folder / f"{name}.json"
        if self.addresses and not path.exists():
            waiting = list(dict.fromkeys(map(_digest, self.addresses)))
            with self._locked():
                _keep(path, notice.model_copy(update={"queued_at": datetime.now(UTC), "waiting": waiting}))

    def waiting(self) -> list[tuple[Path, WebhookMessage]]:
        """Return the notices that wait, oldest first.

        A webhook that is taken out of the settings is waited for no longer.
        """
        wanted = set(map(_digest, self.addresses))
        notices = [(path, _read(path)) for path in self._folder.glob("*.json") if wanted]
        return sorted(
            ((path, notice) for path, notice in notices if wanted.intersection(notice.waiting)),
            key=lambda found: str(found[1].queued_at),
        )

    def deliver(self) -> None:
        """Post what waits.

        A webhook that fails is given nothing later, so that no all-clear overtakes its alert.
        """
        if not self.waiting():
            return
        faults = []
        with self._locked():
            notices = self.waiting()
            for number, address in enumerate(self.addresses, 1):
                try:
                    for path, notice in notices:
                        if _digest(address) in notice.waiting:
                            post(address, notice.title, notice.text, notice.all_clear)
                            notice.waiting.remove(_digest(address))
                            _keep(path, notice)
                except RiskjobsError as error:
                    faults.append(type(error)(f"webhook {number} of alerts.webhooks: {error}"))
        if faults:
            raise type(faults[0])(f"{'; '.join(map(str, faults))}. Its notices wait in {self._folder}")

    @property
    def _folder(self) -> Path:
        return self.outbox / "webhooks"

    def _locked(self) -> AbstractContextManager[None]:
        return exclusive(self._folder / "webhooks.lock", _PATIENCE, "another run is posting to webhooks")


def _digest(address: str) -> str:
    return hashlib.sha256(address.encode()).hexdigest()[:12]


def _keep(path: Path, notice: WebhookMessage) -> None:
    with replacing(path) as draft:
        draft.write_text(notice.model_dump_json(indent=2), "utf-8")


def _read(path: Path) -> WebhookMessage:
    try:
        return WebhookMessage.model_validate_json(path.read_bytes())
    except ValidationError:
        raise RiskjobsError(f"{path} is damaged; delete the file to go on") from None
