"""A provider of prices on loopback, and the fixture that starts one."""

import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest


@dataclass
class Provider:
    """A loopback server. It gives `replies` in turn, and the last again; a status of None never answers."""

    url: str = ""
    replies: list = field(default_factory=list)
    requests: list = field(default_factory=list)


@pytest.fixture
def serve(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    servers, over = [], threading.Event()

    def start(*replies, tls=None):
        provider = Provider(replies=list(replies))

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                provider.requests.append((self.path, self.headers))
                status, body, *headers = (
                    provider.replies.pop(0) if len(provider.replies) > 1 else provider.replies[0]
                )
                if status is None:
                    over.wait()
                    return
                self.send_response(status)
                for name, value in ({"Content-Length": len(body.encode())} | dict(headers)).items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body.encode())

            def log_message(self, *_):
                pass

        servers.append(server := ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        provider.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        return provider

    yield start
    over.set()
    for server in servers:
        server.shutdown()
        server.server_close()
