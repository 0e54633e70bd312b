"""Post one notice to a webhook through Apprise, and ping the heartbeat of a dead-man's switch.

The addresses are secrets, so neither an error nor the log may quote them.
"""

import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING
from urllib.parse import parse_qsl, urlencode, urlsplit

from riskjobs.errors import InputError, TransientError
from riskjobs.market.sources.urls import secrets_in, with_secrets

if TYPE_CHECKING:
    from apprise import NotifyBase

log = logging.getLogger(__name__)

_PATIENCE = 30
_HEARTBEAT_PATIENCE = 10
_LOGS_WITH_ADDRESSES = ("apprise", "httpx", "httpcore", "urllib3")
_CONTENT_REFUSED = (400, 413, 422)
_TEXT_LEFT_OUT = "The webhook refused this notice's text. It is in the workspace's outbox/webhooks."


class _Failure(logging.Handler):
    """Why a notice failed. Apprise tells that only to its log, in a status or in the error being handled."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.status, self._cause, self._earlier = 0, "", sys.exception()

    def emit(self, record: logging.LogRecord) -> None:
        if found := re.search(r"error=(\d{3})\b", record.getMessage()):
            self.status = int(found[1])
        elif (error := sys.exception()) and error is not self._earlier:
            while error.__context__ and error.__context__ is not self._earlier:
                error = error.__context__
            # The system's own errors name no path, unlike those of the libraries above it.
            is_plain = isinstance(error, OSError) and type(error).__module__ in ("builtins", "socket", "ssl")
            self._cause = str(error) if is_plain else type(error).__name__

    def __str__(self) -> str:
        if 300 <= self.status < 400:
            return f"it answered {self.status}, a redirect; give the final address, one that needs no login"
        if self.status:
            return f"it answered {self.status}"
        return f"it could not be reached ({self._cause})" if self._cause else "it refused the notice"


def post(address: str, title: str, text: str, all_clear: bool) -> None:
    """Post a notice to a webhook.

    If the text is refused, the title goes alone, so that one notice cannot hold back the later ones.
    """
    from apprise import Apprise, NotifyFormat, NotifyType

    tone = NotifyType.SUCCESS if all_clear else NotifyType.FAILURE
    for body in (text or title, _TEXT_LEFT_OUT):
        with _logging_only_to(failure := _Failure()):
            if Apprise(_service(address)).notify(body, title, tone, NotifyFormat.TEXT):
                return
        if failure.status not in _CONTENT_REFUSED:
            break
    raise TransientError(str(failure))


def ping(address: str) -> None:
    """Ping a dead-man's switch.

    A lost ping only warns, since the silence is what the switch is there to notice.
    """
    import httpx

    from riskjobs.market.sources.http import http_client

    try:
        with _logging_only_to(logging.NullHandler()), http_client(_HEARTBEAT_PATIENCE) as client:
            reply = client.get(with_secrets(address, secrets_in(address)), follow_redirects=True)
        fault = "" if reply.is_success else f"it answered {reply.status_code}"
    except InputError as error:
        fault = str(error)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        fault = f"it could not be reached ({type(error).__name__})"
    if fault:
        log.warning("alerts.heartbeat was not pinged: %s", fault)


def _service(address: str) -> "NotifyBase":
    from apprise import Apprise, AppriseAsset, OverflowMode

    url = with_secrets(address, secrets_in(address))
    # A redirect would turn the POST into a GET. The limit on a whole notice would cut a split one short.
    asset = AppriseAsset(http_redirects=False, service_timeout=0)
    service = Apprise.instantiate(url, asset) or Apprise.instantiate(_as_json_webhook(url), asset)
    if not service:
        raise InputError("it is neither an http(s) URL nor one that Apprise knows")
    service.socket_connect_timeout = max(service.socket_connect_timeout, _PATIENCE)
    service.socket_read_timeout = max(service.socket_read_timeout, _PATIENCE)
    if service.overflow_mode == OverflowMode.UPSTREAM:
        service.overflow_mode = OverflowMode.SPLIT
    authorities = os.environ.get("SSL_CERT_FILE") or os.environ.get("SSL_CERT_DIR")
    if authorities and service.verify_certificate:
        # Apprise hands this to requests, which takes a path as well as a flag.
        service.verify_certificate = authorities  # type: ignore[assignment]
    return service


def _as_json_webhook(url: str) -> str:
    """Apprise's spelling of a plain POST. It would take the query for its own options, but for the dashes."""
    if not url.startswith(("http://", "https://")):
        return ""
    parts = urlsplit(url)
    query = urlencode([(f"-{key}", value) for key, value in parse_qsl(parts.query, keep_blank_values=True)])
    return parts._replace(scheme=parts.scheme.replace("http", "json"), query=query).geturl()


@contextmanager
def _logging_only_to(handler: logging.Handler) -> Iterator[None]:
    loggers = map(logging.getLogger, _LOGS_WITH_ADDRESSES)
    before = {logger: (logger.level, logger.propagate, logger.handlers) for logger in loggers}
    for logger in before:
        logger.setLevel(logging.WARNING)
        logger.propagate, logger.handlers = False, [handler]
    try:
        yield
    finally:
        for logger, (level, propagate, handlers) in before.items():
            logger.setLevel(level)
            logger.propagate, logger.handlers = propagate, handlers
