"""Fetch a source's URL, with retries, and without letting its secrets out."""

import logging
import time
from datetime import UTC, date, datetime
from email.utils import parsedate_to_datetime
from urllib.parse import quote, quote_plus

import httpx

from riskjobs.errors import InputError, TransientError
from riskjobs.market.sources.feed import Source
from riskjobs.market.sources.http import http_client
from riskjobs.market.sources.urls import filled_url, secrets_in, url_name, with_secrets
from riskjobs.market.tables.grid import check_bytes

LONGEST_WAIT = 120
_PASSING = {408, 425, 429, 500, 502, 503, 504}
_MOST_REDIRECTS = 5
# A reply may trickle in without ever pausing for a whole timeout.
_TIMEOUTS_PER_REPLY = 4
_LIBRARY_LOGS = ("httpx", "httpcore.connection", "httpcore.http11", "httpcore.http2", "httpcore.proxy")


class _BusyError(Exception):
    def __init__(self, cause: str, wait: float = 0) -> None:
        super().__init__(cause)
        self.wait = wait


class _Redactor(logging.Filter):
    """Removes secrets from httpx's log, which has every URL that it requests, keys included."""

    def __init__(self, secrets: dict[str, str]) -> None:
        super().__init__()
        self.spellings = {
            spelling: f"${{{name}}}"
            for name, value in secrets.items()
            for spelling in (value, quote(value, safe=""), quote(value), quote_plus(value))
        }

    def text(self, text: str) -> str:
        for spelling, name in self.spellings.items():
            text = text.replace(spelling, name)
        return text

    def reply(self, content: bytes) -> bytes:
        """Remove secrets from a reply.

        A refusal quotes part of the reply, which may repeat the key. A short one could be data.
        """
        for spelling, name in self.spellings.items():
            if len(spelling) >= 12:
                content = content.replace(spelling.encode(), name.encode())
        return content

    def filter(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = self.text(record.getMessage()), ()
        return True


def download(source: Source, start: date, end: date) -> bytes:
    """The body of the reply. A fault that may pass is a TransientError, once the retries are used up."""
    template = str(source.url)
    secrets = secrets_in(template, *source.headers.values())
    headers = {name: with_secrets(value, secrets) for name, value in source.headers.items()}
    if not all(value.isascii() and value.isprintable() for value in headers.values()):
        raise InputError(f"{url_name(template)}: a secret for a header must be plain ASCII on one line")
    redactor = _Redactor(secrets)
    for name in _LIBRARY_LOGS:
        logging.getLogger(name).addFilter(redactor)
    try:
        return redactor.reply(_persist(filled_url(template, start, end, secrets), headers, source))
    except (InputError, TransientError) as error:
        failure = type(error)(f"{url_name(template)}: {redactor.text(str(error))}")
    finally:
        for name in _LIBRARY_LOGS:
            logging.getLogger(name).removeFilter(redactor)
    # Raised out here, it has no earlier exception attached that could hold the URL.
    raise failure


def without_secrets(text: str, source: Source) -> str:
    """Remove the source's secrets from a message about its reply."""
    return _Redactor(secrets_in(str(source.url), *source.headers.values())).text(text)


def _persist(url: str, headers: dict[str, str], source: Source) -> bytes:
    with http_client(source.timeout) as client:
        attempt = 0
        while True:
            attempt += 1
            try:
                return _get(client, url, headers, source.timeout * _TIMEOUTS_PER_REPLY)
            except _BusyError as busy:
                if busy.wait > LONGEST_WAIT:
                    raise TransientError(f"{busy}, and asks to be left for {busy.wait:.0f} s") from None
                if attempt > source.retries:
                    raise TransientError(f"{busy} (tries: {attempt}); run again later") from None
                time.sleep(max(busy.wait, min(2 ** (attempt - 1), LONGEST_WAIT)))


def _get(client: httpx.Client, url: str, headers: dict[str, str], patience: float) -> bytes:
    deadline = time.monotonic() + patience
    try:
        request = client.build_request("GET", url, headers=headers)
        home = request.url.scheme, request.url.netloc
        for _ in range(_MOST_REDIRECTS + 1):
            reply = client.send(request, stream=True)
            try:
                if reply.next_request is None:
                    return _body(reply, deadline)
            finally:
                reply.close()
            request = reply.next_request
            if (request.url.scheme, request.url.netloc) != home:
                for name, value in headers.items():
                    if request.headers.get(name) == value:
                        del request.headers[name]
    except httpx.TimeoutException:
        raise _BusyError("the server did not answer in time") from None
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.LocalProtocolError):
        raise InputError("the URL, or one that it redirects to, is not valid") from None
    except httpx.HTTPError as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            raise InputError(
                f"its certificate is not trusted ({error}); SSL_CERT_FILE names other authorities"
            ) from None
        raise _BusyError(f"the connection failed ({error})") from None
    raise InputError(f"more than {_MOST_REDIRECTS} redirects; check the URL")


def _body(reply: httpx.Response, deadline: float) -> bytes:
    status = f"the server answered {reply.status_code} {httpx.codes.get_reason_phrase(reply.status_code)}"
    if reply.status_code in _PASSING:
        raise _BusyError(status, _retry_after(reply.headers.get("Retry-After", "")))
    if reply.status_code not in (200, 204):
        raise InputError(f"{status}; check the URL and its key")
    content = bytearray()
    for chunk in reply.iter_bytes():
        content += chunk
        check_bytes("the reply", len(content))
        if time.monotonic() > deadline:
            raise _BusyError("the reply came too slowly")
    if not content.strip():
        raise _BusyError("the reply was empty")
    return bytes(content)


def _retry_after(header: str) -> float:
    if header.strip().isdecimal():
        return float(header)
    try:
        moment = parsedate_to_datetime(header)
    except ValueError:
        return 0
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
