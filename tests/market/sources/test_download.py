import logging
import ssl
import traceback
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime

import pytest
import trustme
from pydantic import ValidationError

from riskjobs.errors import InputError, TransientError
from riskjobs.market.sources.download import download
from riskjobs.market.sources.feed import Feed, Source
from riskjobs.market.sources.inbox import Inbox
from riskjobs.market.sources.loading import collect_all

CSV = "date,close\n2024-03-13,10\n"
KEY = "s3cret/k+ey=0123456789"


def collect(feed, root, loaded):
    return collect_all({"": feed}, Inbox(root), {"": loaded})[""]


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    monkeypatch.setenv("PRICE_KEY", KEY)
    monkeypatch.setattr("riskjobs.market.sources.download.time.sleep", (asked := []).append)
    return asked


def fetch(url, **settings):
    return download(Source(url=url, **settings), date(2024, 3, 1), date(2024, 3, 15))


def test_placeholders_are_filled(serve):
    provider = serve((200, CSV))
    query = "/{date:%Y%m%d}.csv?a={start}&b={end:jalali}&c={start:unix}&key=${PRICE_KEY}"
    assert fetch(provider.url + query, headers={"Authorization": "Bearer ${PRICE_KEY}"}) == CSV.encode()
    ((path, headers),) = provider.requests
    assert path == "/20240315.csv?a=2024-03-01&b=1402/12/25&c=1709251200&key=s3cret%2Fk%2Bey%3D0123456789"
    assert headers["Authorization"] == f"Bearer {KEY}"


def test_retries_back_off_and_honour_retry_after(serve, waits):
    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=100), usegmt=True)
    provider = serve(
        (500, ""), (502, ""), (429, "", ("Retry-After", 17)), (503, "", ("Retry-After", soon)), (200, CSV)
    )
    assert fetch(provider.url, retries=4) == CSV.encode()
    assert waits[:3] == [1, 2, 17]
    assert 8 < waits[3] <= 100


@pytest.mark.parametrize(
    ("reply", "error", "message", "tries"),
    [
        ((503, ""), TransientError, "503", 2),
        ((429, "", ("Retry-After", 3600)), TransientError, "3600 s", 1),
        ((200, ""), TransientError, "empty", 2),
        ((200, CSV, ("Content-Length", 999)), TransientError, "connection failed", 2),
        ((None, ""), TransientError, "in time", 2),
        ((404, "gone"), InputError, "404", 1),
        ((302, "", ("Location", "/again")), InputError, "redirects", 6),
    ],
)
def test_faults(serve, reply, error, message, tries):
    provider = serve(reply)
    with pytest.raises(error, match=message):
        fetch(provider.url, retries=1, timeout=30 if reply[0] else 0.3)
    assert 1 <= len(provider.requests) <= tries if reply[0] is None else len(provider.requests) == tries


@pytest.mark.parametrize(
    "body", ["<html><title>Sign in</title></html>", "date,close\n", "[]", f'{{"error": "{KEY} is no key"}}']
)
def test_a_reply_without_prices_is_an_error(serve, tmp_path, body):
    delivery = collect(Feed(url=serve((200, body)).url + "?k=${PRICE_KEY}"), tmp_path, {})
    assert not delivery.batches
    assert len(delivery.faults) == 1
    assert "s3cret" not in str(delivery.faults[0])


def test_a_short_secret_is_hidden_in_messages_and_left_alone_in_data(serve, tmp_path, monkeypatch):
    monkeypatch.setenv("PRICE_KEY", "2024")
    feed = Feed(url=serve((200, CSV), (200, '{"error": "2024 is no key"}')).url + "?k=${PRICE_KEY}")
    assert collect(feed, tmp_path, {}).batches[0].rows["price"].tolist() == [10]
    assert "${PRICE_KEY} is no key" in str(collect(feed, tmp_path, {}).faults[0])


def test_a_secret_reaches_no_log_and_no_traceback(serve, caplog):
    caplog.set_level(logging.DEBUG)
    provider = serve((302, "", ("Location", f"/moved?key={KEY}")), (403, KEY))
    with pytest.raises(InputError) as refusal:
        fetch(provider.url + "/${PRICE_KEY}/gold?key=${PRICE_KEY}", headers={"X-Key": "${PRICE_KEY}"})
    assert "HTTP Request" in caplog.text
    assert "s3cret" not in caplog.text + "".join(traceback.format_exception(refusal.value))


def test_headers_do_not_follow_a_redirect_to_another_server(serve):
    other = serve((200, CSV))
    assert fetch(serve((302, "", ("Location", other.url))).url, headers={"X-Key": "${PRICE_KEY}"})
    assert "X-Key" not in other.requests[0][1]


def test_https_needs_a_trusted_certificate(serve, tmp_path, monkeypatch):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    provider = serve((200, CSV), tls=tls)
    with pytest.raises(InputError, match="not trusted"):
        fetch(provider.url)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
    assert fetch(provider.url) == CSV.encode()


def test_an_unset_secret_is_named(serve):
    with pytest.raises(InputError, match="NO_SUCH_KEY is not set"):
        fetch(serve((200, CSV)).url + "?key=${NO_SUCH_KEY}")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"url": "prices.csv"}, "http://"),
        ({"url": "http://127.0.0.1/{today}"}, "placeholders"),
        ({"url": "http://127.0.0.1/?api_key=abc"}, "environment"),
        ({"url": "http://me:abc@127.0.0.1/"}, "environment"),
        ({"headers": {"Authorization": "Bearer abc"}}, "environment"),
    ],
)
def test_wrong_settings(settings, message):
    with pytest.raises(ValidationError, match=message):
        Source(**settings)
