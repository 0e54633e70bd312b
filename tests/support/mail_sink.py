"""A real SMTP server on loopback, which keeps what it is given."""

import socket
import ssl
from email import message_from_bytes, policy

import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

USER, PASSWORD = "risk", "open sesame"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class MailSink:
    """With any security, it insists on a login. `refusals` has the reply for an address, or for "DATA"."""

    def __init__(self, folder, security="starttls", certified="127.0.0.1", password=PASSWORD):
        self.security, self.password, self.port = security, password, free_port()
        self.ca_file = folder / f"authority-{self.port}.pem"
        self.messages, self.refusals, self.logins = [], {}, 0
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.ca_file)
        self._context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert(certified).configure_cert(self._context)

    def __enter__(self):
        options = {
            "starttls": {"tls_context": self._context, "require_starttls": True, "auth_required": True},
            "tls": {"ssl_context": self._context, "auth_require_tls": False},
            "none": {},
        }[self.security]
        self._controller = Controller(
            self,
            "127.0.0.1",
            self.port,
            ready_timeout=60,
            server_hostname="sink",
            authenticator=self._log_in,
            **options,
        )
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    @property
    def settings(self):
        login = "" if self.security == "none" else f'username = "{USER}"\nca_file = "{self.ca_file}"\n'
        return f'[smtp]\nhost = "127.0.0.1"\nport = {self.port}\nsecurity = "{self.security}"\n{login}'

    @property
    def connection(self):
        extra = {"disable_ssl": self.security != "tls", "disable_tls": False, "ca_file": str(self.ca_file)}
        return {"conn_type": "smtp", "host": "127.0.0.1", "port": self.port} | {
            "login": USER,
            "password": self.password,
            "extra": extra,
        }

    def received(self, reader):
        return [message for readers, message in self.messages if f"{reader}@example.com" in readers]

    def _log_in(self, server, session, envelope, mechanism, given):
        self.logins += 1
        right = (given.login.decode(), given.password.decode()) == (USER, self.password)
        return AuthResult(success=right, handled=False)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self.security != "none" and not session.authenticated:
            return "530 Log in first"
        if address in self.refusals:
            return self.refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if "DATA" in self.refusals:
            return self.refusals["DATA"]
        self.messages.append((envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default)))
        return "250 OK"
