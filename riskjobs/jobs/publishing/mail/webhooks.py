"""Notices for Slack, Teams or any webhook, through Apprise, and the heartbeat of a dead-man's switch.

A notice waits in `outbox/webhooks` until each webhook has taken it. The addresses are secrets, so a notice
knows them by a digest, and an error by their place in the settings.
"""

import hashlib
import logging
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

from pydantic import BaseModel, ValidationError

from riskjobs.errors import InputError, RiskjobsError, TransientError
from riskjobs.files import replacing
from riskjobs.locks import exclusive
from riskjobs.market.sources.urls import secrets_in, with_secrets

log = logging.getLogger(__name__)

_PATIENCE = 600
_HEARTBEAT_PATIENCE = 10
_LOGS_WITH_ADDRESSES = ("apprise", "httpx", "httpcore", "urllib3")


class WebhookMessage(BaseModel):
    title: str
    text: str
    all_clear: bool = False
    queued_at: datetime | None = None
    waiting: list[str] = []


@dataclass(frozen=True)
class Webhooks:
    """`addresses` are as the settings give them."""

    outbox: Path
    addresses: Sequence[str]

    def queue(self, name: str, notice: WebhookMessage) -> None:
        """Once for each `name`."""
        path = self._folder / f"{name}.json"
        if self.addresses and not path.exists():
            waiting = list(dict.fromkeys(map(_digest, self.addresses)))
            with self._locked():
                _keep(path, notice.model_copy(update={"queued_at": datetime.now(UTC), "waiting": waiting}))

    def waiting(self) -> list[tuple[Path, WebhookMessage]]:
        """Oldest first. A webhook that is taken out of the settings is waited for no longer."""
        wanted = set(map(_digest, self.addresses))
        notices = [(path, _read(path)) for path in self._folder.glob("*.json") if wanted]
        return sorted(
            ((path, notice) for path, notice in notices if wanted.intersection(notice.waiting)),
            key=lambda found: str(found[1].queued_at),
        )

    def deliver(self) -> None:
        """A webhook that fails is given nothing later, so that no all-clear overtakes its alert."""
        if not self.waiting():
            return
        faults = []
        with self._locked():
            notices = self.waiting()
            for number, address in enumerate(self.addresses, 1):
                try:
                    for path, notice in notices:
                        if _digest(address) in notice.waiting:
                            post(address, notice)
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


def post(address: str, notice: WebhookMessage) -> None:
    from apprise import Apprise, NotifyFormat, NotifyType

    url, service = with_secrets(address, secrets_in(address)), Apprise()
    with _unlogged():
        if not (service.add(url) or service.add(_as_json_webhook(url))):
            raise InputError("it is neither an http(s) URL nor one that Apprise knows")
        tone = NotifyType.SUCCESS if notice.all_clear else NotifyType.FAILURE
        if not service.notify(notice.text or notice.title, notice.title, tone, NotifyFormat.TEXT):
            raise TransientError("it could not be reached, or it refused the notice")


def ping(address: str) -> None:
    """A ping that is lost only warns: the silence is what the switch is there to notice."""
    import httpx

    from riskjobs.market.sources.http import http_client

    try:
        with _unlogged(), http_client(_HEARTBEAT_PATIENCE) as client:
            reply = client.get(with_secrets(address, secrets_in(address)), follow_redirects=True)
        fault = "" if reply.is_success else f"it answered {reply.status_code}"
    except InputError as error:
        fault = str(error)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        fault = f"it could not be reached ({type(error).__name__})"
    if fault:
        log.warning("alerts.heartbeat was not pinged: %s", fault)


def _as_json_webhook(url: str) -> str:
    """Apprise's spelling of a plain POST. It would take the query for its own options, but for the dashes."""
    if not url.startswith(("http://", "https://")):
        return ""
    parts = urlsplit(url)
    query = urlencode([(f"-{key}", value) for key, value in parse_qsl(parts.query, keep_blank_values=True)])
    return parts._replace(scheme=parts.scheme.replace("http", "json"), query=query).geturl()


@contextmanager
def _unlogged() -> Iterator[None]:
    levels = {logger: logger.level for logger in map(logging.getLogger, _LOGS_WITH_ADDRESSES)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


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
