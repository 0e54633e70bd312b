"""One conversation with a mail server."""

import base64
import os
import re
import smtplib
import socket
import ssl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from riskjobs.errors import RiskjobsError, TransientError
from riskjobs.jobs.publishing.mail.oauth import access_token
from riskjobs.settings.operations import CLIENT_SECRET_VARIABLE, PASSWORD_VARIABLE, OAuth, Security, Smtp

_USUAL_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_PATIENCE = 60
# RFC 5321, 4.5.3.2.6. A server that is given up on sooner delivers the message all the same.
_PATIENCE_AFTER_BODY = 600
_LONGEST_COMMAND = 510


@dataclass(frozen=True)
class Refusal:
    """A mail server's reply that refuses a recipient or a message."""

    code: int
    text: str

    @property
    def final(self) -> bool:
        """Whether the refusal is permanent. A 4xx reply asks to be tried later."""
        return not 400 <= self.code < 500

    def __str__(self) -> str:
        return f"{self.code} {self.text}"


class _Client(smtplib.SMTP):
    def data(self, msg: Any) -> tuple[int, bytes]:
        self._wait_up_to(_PATIENCE_AFTER_BODY)
        try:
            return super().data(msg)
        finally:
            self._wait_up_to(_PATIENCE)

    def _wait_up_to(self, seconds: float) -> None:
        if self.sock:
            self.sock.settimeout(seconds)


class _TlsClient(smtplib.SMTP_SSL, _Client):
    pass


@dataclass(frozen=True)
class Server:
    """A mail server and how to log in to it. With `oauth`, the password is the client secret."""

    host: str
    port: int
    security: Security
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    oauth: OAuth | None = None

    @classmethod
    def of(cls, smtp: Smtp, root: Path, password: str | None = None) -> Self:
        return cls(
            smtp.host,
            smtp.port or _USUAL_PORTS[smtp.security],
            smtp.security,
            smtp.username,
            password or os.environ.get(CLIENT_SECRET_VARIABLE if smtp.oauth else PASSWORD_VARIABLE),
            root / smtp.ca_file if smtp.ca_file else None,
            smtp.oauth,
        )

    def __str__(self) -> str:
        return f"the mail server {self.host}:{self.port}"

    @contextmanager
    def session(self) -> Iterator["Session"]:
        """Open a session, encrypted as `security` says. It never falls back to plain text."""
        token = self._token(self.oauth) if self.oauth else None
        if self.username and not self.password:
            raise RiskjobsError(f"{self} needs the password of {self.username}; set {PASSWORD_VARIABLE}")
        with self.faults():
            client = self._connected()
        try:
            with self.faults():
                client.ehlo_or_helo_if_needed()
                if self.security == "starttls":
                    client.starttls(context=self._trust())
                    client.ehlo()
                if token:
                    _log_in_with_token(client, str(self.username), token)
                elif self.username and self.password:
                    _log_in(client, self.username, self.password)
            yield Session(self, client)
            with suppress(OSError):
                client.quit()
        finally:
            client.close()

    @contextmanager
    def faults(self) -> Iterator[None]:
        """Tell a fault that may pass from one that a person must fix."""
        try:
            yield
        except ssl.SSLCertVerificationError as error:
            raise RiskjobsError(
                f"the certificate of {self} is not trusted ({error.verify_message}); "
                "check the host's name, or name your authority's certificate as ca_file"
            ) from None
        except smtplib.SMTPResponseException as error:
            refusal = _refusal(error.smtp_code, error.smtp_error)
            steps = {smtplib.SMTPAuthenticationError: "the login", smtplib.SMTPSenderRefused: "the sender"}
            kind = RiskjobsError if refusal.final else TransientError
            raise kind(f"{self} refused {steps.get(type(error), 'the connection')}: {refusal}") from None
        except OSError as error:
            if isinstance(error, smtplib.SMTPNotSupportedError) or type(error) in _MISMATCHES:
                raise RiskjobsError(
                    f'{self} does not suit security = "{self.security}" or the login: {error}'
                ) from None
            raise TransientError(f"{self} could not be reached: {error}") from None

    def _token(self, oauth: OAuth) -> str:
        if not self.password:
            raise RiskjobsError(f"{self} needs the secret of {oauth.client_id}; set {CLIENT_SECRET_VARIABLE}")
        self._trust()
        return access_token(oauth, self.password, self.ca_file)

    def _connected(self) -> smtplib.SMTP:
        # Left to itself, smtplib looks its own name up, which can hang where there is no DNS.
        name = socket.gethostname()
        client: smtplib.SMTP
        if self.security == "tls":
            client = _TlsClient(self.host, self.port, name, timeout=_PATIENCE, context=self._trust())
        else:
            client = _Client(self.host, self.port, name, timeout=_PATIENCE)
        if client.sock:
            client.local_hostname = _own_name(name, client.sock.getsockname()[0])
        return client

    def _trust(self) -> ssl.SSLContext:
        try:
            return ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise RiskjobsError(f"ca_file {self.ca_file} is not a PEM certificate file: {error}") from None


# Their subclasses, such as a dropped connection, may pass.
_MISMATCHES = (ssl.SSLError, smtplib.SMTPException)


@dataclass(frozen=True)
class Session:
    """An open connection to a mail server."""

    server: Server
    client: smtplib.SMTP

    def send(self, sender: str, recipients: Sequence[str], message: bytes) -> dict[str, Refusal]:
        """Send a message, and return the recipients whom the server refused. The others have it."""
        with self.server.faults():
            try:
                refused = self.client.sendmail(sender, recipients, message)
            except smtplib.SMTPRecipientsRefused as error:
                # After a 421 the server hangs up, and those whom it had accepted get nothing either.
                refused = dict.fromkeys(recipients, (421, b"the server hung up")) | error.recipients
            except smtplib.SMTPDataError as error:
                return dict.fromkeys(recipients, _refusal(error.smtp_code, error.smtp_error))
            except smtplib.SMTPSenderRefused as error:
                if error.smtp_code != 552:  # the message is too large, which must not hold up the others
                    raise
                return dict.fromkeys(recipients, _refusal(error.smtp_code, error.smtp_error))
        return {address: _refusal(*reply) for address, reply in refused.items()}


def _refusal(code: int, reply: bytes | str) -> Refusal:
    text = reply.decode(errors="replace") if isinstance(reply, bytes) else reply
    return Refusal(code, " ".join(text.split()))


def _own_name(host_name: str, address: str) -> str:
    """Return our name for EHLO: a fully qualified one, or else an address in brackets (RFC 5321, 4.1.4)."""
    if re.fullmatch(r"([a-z0-9]([a-z0-9-]*[a-z0-9])?\.)+(?!local(domain)?$)[a-z]+", host_name.lower()):
        return host_name
    return f"[IPv6:{address.partition('%')[0]}]" if ":" in address else f"[{address}]"


def _log_in_with_token(client: smtplib.SMTP, username: str, token: str) -> None:
    """Log in with XOAUTH2. A token too long for a command goes on a line of its own (RFC 4954, section 4)."""
    proof = base64.b64encode(f"user={username}\1auth=Bearer {token}\1\1".encode()).decode()
    if len(command := f"AUTH XOAUTH2 {proof}") <= _LONGEST_COMMAND:
        code, reply = client.docmd(command)
    else:
        code, reply = client.docmd("AUTH XOAUTH2")
        if code == 334:
            code, reply = client.docmd(proof)
    if code == 334:  # the details of a refusal, which follows an empty line
        code, reply = client.docmd("")
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, reply)


def _log_in(client: smtplib.SMTP, username: str, password: str) -> None:
    if (username + password).isascii():
        client.login(username, password)
        return
    # smtplib logs in with ASCII only, though AUTH PLAIN is defined on UTF-8.
    code, reply = client.docmd("AUTH PLAIN", base64.b64encode(f"\0{username}\0{password}".encode()).decode())
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, reply)
