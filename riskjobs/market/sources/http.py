"""An HTTP client that follows the environment's proxy and certificate settings, and names one at fault."""

import os
from pathlib import Path
from typing import Any

import httpx
from socksio import SOCKSError

from riskjobs.errors import InputError


class _Client(httpx.Client):
    def send(self, request: httpx.Request, **options: Any) -> httpx.Response:
        """Raise httpx's error for a broken SOCKS proxy too, where httpx lets that of socksio through."""
        try:
            return super().send(request, **options)
        except SOCKSError:
            raise httpx.ProxyError("the proxy did not answer as a SOCKS 5 proxy would") from None


def http_client(timeout: float, ca_file: Path | None = None) -> httpx.Client:
    """Return an HTTP client.

    `ca_file` is an authority to trust beside the usual ones. A setting at fault is an InputError.
    """
    try:
        trust = httpx.create_ssl_context()
    except OSError as error:
        raise InputError(
            f"SSL_CERT_FILE names {os.environ.get('SSL_CERT_FILE')}, which is not a file of PEM "
            f"certificates ({error}); correct it or unset it"
        ) from None
    if ca_file:
        trust.load_verify_locations(ca_file)
    try:
        return _Client(timeout=timeout, headers={"User-Agent": "riskjobs"}, verify=trust)
    except (ValueError, httpx.InvalidURL):
        # The address is not quoted, since it may hold a password.
        raise InputError(
            "HTTP_PROXY, HTTPS_PROXY, ALL_PROXY or NO_PROXY cannot be used; give a proxy as http://, "
            "https:// or socks5://HOST:PORT, and list only names and plain addresses in NO_PROXY"
        ) from None
