"""Proxy and certificate variables are followed, and one that cannot be used is named."""

import select
import socket
import socketserver
import threading
from datetime import date

import httpx
import pytest

from riskjobs.errors import InputError, TransientError
from riskjobs.market.sources.download import download
from riskjobs.market.sources.feed import Source

CSV = "date,close\n2024-03-13,10\n"


@pytest.fixture
def environment(serve, monkeypatch):
    for scheme in ("http", "https", "all", "no"):
        for name in (f"{scheme}_proxy", f"{scheme}_proxy".upper()):
            monkeypatch.delenv(name, raising=False)
    return monkeypatch.setenv


def fetch(url):
    return download(Source(url=url, retries=0), date(2024, 3, 1), date(2024, 3, 15)).decode()


@pytest.fixture
def socks():
    """A SOCKS 5 proxy that connects only to ports of this machine, and lists them."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            self.request.recv(64)
            self.request.sendall(b"\5\0")
            server.ports.append(port := int.from_bytes(self.request.recv(64)[-2:]))
            with socket.create_connection(("127.0.0.1", port)) as target:
                self.request.sendall(b"\5\0\0\1" + bytes(6))
                other = {target: self.request, self.request: target}
                while data := (ready := select.select(list(other), [], [])[0][0]).recv(4096):
                    other[ready].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
        server.ports = []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("scheme", ["socks5", "socks5h"])
def test_a_socks_proxy_is_used(serve, socks, environment, scheme):
    provider = serve((200, CSV))
    environment("ALL_PROXY", f"{scheme}://127.0.0.1:{socks.server_address[1]}")
    assert fetch(provider.url) == CSV
    assert socks.ports == [httpx.URL(provider.url).port]


def test_a_host_in_no_proxy_is_reached_directly(serve, socks, environment):
    environment("ALL_PROXY", f"socks5://127.0.0.1:{socks.server_address[1]}")
    environment("NO_PROXY", ".corp.example, 127.0.0.1,::1")
    assert fetch(serve((200, CSV)).url) == CSV and not socks.ports


@pytest.mark.parametrize(
    ("name", "value"),
    [("SSL_CERT_FILE", "gone.pem"), ("ALL_PROXY", "socks4://me:hunter2@127.0.0.1:1"), ("NO_PROXY", "[::1]")],
)
def test_a_setting_that_cannot_be_used_is_named_without_its_password(serve, environment, name, value):
    environment(name, value)
    with pytest.raises(InputError, match=name) as caught:
        fetch(serve((200, CSV)).url)
    assert "hunter2" not in str(caught.value)


def test_a_proxy_that_is_down_is_a_fault_that_may_pass(serve, socks, environment):
    provider = serve((200, CSV))
    environment("ALL_PROXY", f"socks5://127.0.0.1:{socks.server_address[1]}")
    socks.RequestHandlerClass = socketserver.BaseRequestHandler
    with pytest.raises(TransientError, match="the connection failed"):
        fetch(provider.url)
