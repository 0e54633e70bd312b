"""A webhook's notice counts as delivered only if it was, and a failure says why without the address."""

import json
import logging
import ssl
import time

import pytest
import requests
import trustme

from riskjobs.errors import TransientError
from riskjobs.jobs.publishing.mail.posting import post
from riskjobs.jobs.publishing.mail.webhooks import WebhookMessage, Webhooks
from tests.support.mail_sink import free_port
from tests.support.web_sink import web_sink


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def web():
    with web_sink() as server:
        yield server


def failure(url):
    with pytest.raises(TransientError) as caught:
        post(f"{url}/hunter2", "Title", "Text", False)
    assert "hunter2" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("status", [301, 302, 307])
def test_a_redirect_to_a_login_page_is_no_delivery(web, status):
    web.status = lambda path, _: 200 if path == "/login" else status
    assert f"it answered {status}, a redirect" in failure(web.url)
    assert web.taken == []


@pytest.mark.parametrize("status", [400, 403, 503])
def test_a_refusal_gives_its_status(web, status, caplog):
    caplog.set_level(logging.DEBUG)
    web.status = status
    assert failure(web.url) == f"it answered {status}"
    assert "hunter2" not in caplog.text


def test_a_closed_port_is_the_cause_even_while_another_error_is_handled():
    try:
        raise OSError("No space left on device")
    except OSError:
        assert "Connection refused" in failure(f"http://127.0.0.1:{free_port()}")


def test_a_private_authority_is_trusted_once_ssl_cert_file_names_it(tmp_path, monkeypatch):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    with web_sink(tls) as web:
        assert "certificate verify failed" in failure(web.url)
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        assert "ca.pem" in failure(web.url)
        authority.cert_pem.write_to_path(tmp_path / "ca.pem")
        post(web.url, "Title", "Text", False)
    assert len(web.taken) == 1


def test_a_webhook_may_take_longer_than_the_four_seconds_of_apprise(web):
    web.status = lambda *_: time.sleep(4.2) or 200
    post(web.url, "Title", "Text", False)
    assert len(web.taken) == 1


def test_a_long_notice_reaches_discord_whole_in_parts_of_2000_characters(monkeypatch):
    parts = []

    def send(session, request, **_):
        parts.append(json.loads(request.body)["content"])
        reply = requests.Response()
        reply.status_code, reply._content = 204 if len(parts[-1]) <= 2000 else 400, b""
        reply.headers["X-RateLimit-Remaining"] = "5"
        return reply

    monkeypatch.setattr(requests.Session, "send", send)
    words = [f"price{number}" for number in range(500)]
    post(f"https://discord.com/api/webhooks/{'1' * 18}/{'t' * 64}", "Title", " ".join(words), False)
    assert [word for word in " ".join(parts).split() if word.startswith("price")] == words


def test_a_text_that_is_refused_holds_back_no_later_notice(tmp_path, web):
    web.status = lambda _, body: 413 if len(body) > 500 else 200
    webhooks = Webhooks(tmp_path, [web.url])
    webhooks.queue("1", WebhookMessage(title="First", text="long " * 200))
    webhooks.queue("2", WebhookMessage(title="Second", text="short"))
    webhooks.deliver()
    first, second = (json.loads(body) for _, body in web.taken)
    assert (first["title"], second["message"], webhooks.waiting()) == ("First", "short", [])
    assert "refused this notice's text" in first["message"]
