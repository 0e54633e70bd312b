"""Proxy and certificate variables affect the requests that need them, and nothing else."""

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
from riskjobs.market.sources.http import proxy_for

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


@pytest.mark.parametrize("scheme", ["socks5", "socks5h", "socks"])
def test_a_socks_proxy_is_used(serve, socks, environment, scheme):
    provider = serve((200, CSV))
    environment("ALL_PROXY", f"{scheme}://127.0.0.1:{socks.server_address[1]}")
    environment("NO_PROXY", "fd00::/8, [::1]")
    assert fetch(provider.url) == CSV
    assert socks.ports == [httpx.URL(provider.url).port]


@pytest.mark.parametrize(
    ("host", "direct"),
    [
        *(("10.2.3.4", True), ("11.2.3.4", False), ("[fd00::7]", True), ("[2001:db8::1]", False)),
        *(("a.corp.example", True), ("corp.example", True), ("notcorp.example", False)),
        *(("feed.example:81", True), ("feed.example:82", False)),
    ],
)
def test_no_proxy_takes_names_ports_and_ranges(environment, host, direct):
    environment("HTTP_PROXY", "proxy.example:3128")
    environment("NO_PROXY", "10.0.0.0/8,fd00::/8, .corp.example,feed.example:81,")
    assert proxy_for(httpx.URL(f"http://{host}/")) == (None if direct else "http://proxy.example:3128")


def test_a_setting_that_cannot_be_used_fails_only_the_requests_that_need_it(serve, environment, tmp_path):
    provider = serve((200, CSV))
    environment("SSL_CERT_FILE", str(tmp_path / "gone.pem"))
    assert fetch(provider.url) == CSV
    with pytest.raises(InputError, match=r"SSL_CERT_FILE names .*gone\.pem"):
        fetch(provider.url.replace("http", "https"))
    environment("ALL_PROXY", provider.url.replace("http://", "socks4://me:hunter2@"))
    with pytest.raises(InputError, match="ALL_PROXY cannot be used") as caught:
        fetch(provider.url)
    assert "hunter2" not in str(caught.value)
    environment("NO_PROXY", "127.0.0.0/8")
    assert fetch(provider.url) == CSV


def test_a_proxy_that_is_down_is_a_fault_that_may_pass(serve, socks, environment):
    provider = serve((200, CSV))
    environment("ALL_PROXY", f"socks5://127.0.0.1:{socks.server_address[1]}")
    socks.RequestHandlerClass = socketserver.BaseRequestHandler
    with pytest.raises(TransientError, match="the connection failed"):
        fetch(provider.url)
