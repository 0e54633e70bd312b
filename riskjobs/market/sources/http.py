"""An HTTP client that follows the environment's proxy and certificate settings, request by request.

Left to itself, httpx reads them all when a client is made, and fails on any that it cannot use, even one that
no request would need.
"""

import ipaddress
import os
import ssl
from contextlib import suppress
from pathlib import Path
from urllib.request import getproxies

import httpx
from socksio import SOCKSError

from riskjobs.errors import InputError


def http_client(timeout: float, ca_file: Path | None = None) -> httpx.Client:
    """`ca_file` is an authority to trust beside the usual ones. A setting at fault is an InputError."""
    headers = {"User-Agent": "riskjobs"}
    return httpx.Client(timeout=timeout, headers=headers, transport=_Routes(ca_file), trust_env=False)


class _Routes(httpx.BaseTransport):
    def __init__(self, ca_file: Path | None) -> None:
        self._ca_file = ca_file
        self._open: dict[tuple[str, str | None], httpx.HTTPTransport] = {}

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        route = request.url.scheme, proxy_for(request.url)
        if route not in self._open:
            self._open[route] = self._transport(*route)
        try:
            return self._open[route].handle_request(request)
        except SOCKSError:
            raise httpx.ProxyError("the proxy did not answer as a SOCKS 5 proxy would") from None

    def _transport(self, scheme: str, proxy: str | None) -> httpx.HTTPTransport:
        trust = self._trust() if scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        try:
            return httpx.HTTPTransport(verify=trust, proxy=proxy)
        except (ValueError, httpx.InvalidURL):
            # The address is not quoted, since it may hold a password.
            raise InputError(
                f"the proxy in {scheme.upper()}_PROXY or ALL_PROXY cannot be used; "
                "give it as http://, https:// or socks5://HOST:PORT"
            ) from None

    def _trust(self) -> ssl.SSLContext:
        try:
            trust = httpx.create_ssl_context()
        except OSError as error:
            raise InputError(
                f"SSL_CERT_FILE names {os.environ.get('SSL_CERT_FILE')}, which is not a file of PEM "
                f"certificates ({error}); correct it or unset it"
            ) from None
        if self._ca_file:
            trust.load_verify_locations(self._ca_file)
        return trust

    def close(self) -> None:
        for transport in self._open.values():
            transport.close()


def proxy_for(url: httpx.URL) -> str | None:
    """NO_PROXY may hold names, their suffixes, addresses, ranges of addresses, or `*`."""
    proxies = getproxies()
    proxy = proxies.get(url.scheme) or proxies.get("all")
    if not proxy or any(_covers(entry.strip(), url) for entry in proxies.get("no", "").split(",")):
        return None
    scheme, _, place = proxy.rpartition("://")
    return f"{'socks5' if scheme == 'socks' else scheme or 'http'}://{place}"


def _covers(entry: str, url: httpx.URL) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(url.host) in ipaddress.ip_network(entry.strip("[]"), strict=False)
    name = entry.rpartition("://")[2].lstrip("*.").lower()
    return entry == "*" or any(f".{place}".endswith(f".{name}") for place in (url.host, url.netloc.decode()))
