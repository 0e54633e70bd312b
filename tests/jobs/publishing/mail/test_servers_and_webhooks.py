"""Alerts reach mail servers and webhooks as they are in the outside world."""

import asyncio
import base64
import json
import logging
import os
import random
import shutil
from functools import partial
from urllib.parse import parse_qs

import pytest
import requests
from aiosmtpd.smtp import AuthResult
from pydantic import ValidationError

import riskjobs
from riskjobs.errors import RiskjobsError, TransientError
from riskjobs.jobs.publishing.mail import smtp
from riskjobs.jobs.publishing.mail.alerts import OperatorAlert, all_clear, raise_alert, send_waiting
from riskjobs.jobs.publishing.mail.delivery import Mailer
from riskjobs.jobs.publishing.mail.smtp import Server
from riskjobs.report.email.addressing import envelope, headers_of, new_message
from riskjobs.settings.email import parse_address
from riskjobs.settings.operations import Operations
from tests.support.mail_sink import USER, MailSink
from tests.support.web_sink import web_sink

ALERT = OperatorAlert("tonight", "the night failed", "Run `riskjobs health`.")


@pytest.fixture
def web(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with web_sink() as server:
        yield server


def operations(sink=None, oauth=None, **alerts):
    given = {"alerts": {"to": "operator@example.com"} | alerts}
    if sink:
        given["smtp"] = {"host": "127.0.0.1", "port": sink.port, "security": sink.security}
    if oauth:
        given["smtp"] |= {"username": USER, "ca_file": str(sink.ca_file), "oauth": oauth}
    return Operations.model_validate(given)


def alert(root, settings, raised=ALERT):
    raise_alert(root, settings, raised, settings.smtp and Server.of(settings.smtp, root))


def posted(web, path="/hook"):
    return [json.loads(body) for asked, body in web.taken if asked.startswith(path)]


def test_no_reader_is_lost_from_a_list_of_persian_names():
    words, draw = (
        ["کارگزاری", "آگاه", "مدیریت", "ریسک", "اتاق", "پایاپای", "(تهران)", "a,b"],
        random.Random(0),
    )
    for _ in range(100):
        names = [" ".join(draw.choices(words, k=draw.randint(1, 9))) for _ in range(draw.randint(2, 8))]
        sender, *to = [parse_address(f'"{name}" <r{i}@example.com>') for i, name in enumerate(names)]
        content = new_message("Subject", sender, to).as_bytes()
        headers = headers_of(content)
        assert envelope(headers) == (sender.addr_spec, [address.addr_spec for address in to])
        assert [address.addr_spec for address in headers["To"].addresses] == envelope(headers)[1]
        assert content.isascii() and max(map(len, content.split(b"\r\n"))) <= 78


@pytest.mark.parametrize("word", ["word ", "ریسک ", "a é "])
def test_a_subject_of_any_length_is_read_back_as_it_was_written(word):
    for subject in ((word * 60)[:length].strip() for length in range(1, 200)):
        content = new_message(subject, parse_address("a@example.com"), []).as_bytes()
        assert headers_of(content)["Subject"] == subject


class Strict(MailSink):
    """It keeps the name in EHLO, is slow after a body, and takes one OAuth token."""

    delay, token, greeted = 0, "", None

    async def handle_DATA(self, server, session, envelope):
        self.greeted = session.host_name
        reply = await super().handle_DATA(server, session, envelope)
        await asyncio.sleep(self.delay)
        return reply

    async def auth_XOAUTH2(self, server, arguments):
        proof = base64.b64decode(arguments[1]) if arguments[1:] else await server.challenge_auth("")
        if not (right := proof == f"user={USER}\1auth=Bearer {self.token}\1\1".encode()):
            await server.challenge_auth('{"status": "401"}')
        return AuthResult(success=right, handled=False)


@pytest.mark.parametrize(
    ("host", "greeting"),
    [("box", "[127.0.0.1]"), ("a_b.example.com", "[127.0.0.1]"), ("risk.example.com", "risk.example.com")],
)
def test_ehlo_gives_a_qualified_name_or_an_address(tmp_path, monkeypatch, host, greeting):
    with Strict(tmp_path, "none") as sink:
        monkeypatch.setattr(smtp.socket, "gethostname", lambda: host)
        alert(tmp_path, operations(sink))
    assert sink.greeted == greeting


def test_a_server_that_is_slow_after_the_body_is_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr(smtp, "_PATIENCE", 1)
    with Strict(tmp_path, "none") as sink:
        sink.delay = 1.5
        alert(tmp_path, operations(sink))
    assert [receipt.sent for receipt in Mailer(tmp_path / "outbox").receipts()] == [["operator@example.com"]]


@pytest.mark.parametrize(("length", "refresh"), [(40, None), (600, "lasting")])
def test_oauth_logs_in_with_a_fresh_token(tmp_path, web, monkeypatch, length, refresh):
    monkeypatch.setenv("RISKJOBS_SMTP_CLIENT_SECRET", "s3cret&")
    if refresh:
        monkeypatch.setenv("RISKJOBS_SMTP_REFRESH_TOKEN", refresh)
    with Strict(tmp_path) as sink:
        settings = operations(sink, {"token_url": web.url, "client_id": "app", "scope": "mail"})
        sink.token, web.reply = "t" * length, {"access_token": "expired"}
        with pytest.raises(RiskjobsError, match="refused the login: 535"):
            alert(tmp_path, settings)
        web.status, web.reply = 401, {"error": "invalid_client", "error_description": "s3cret& is wrong"}
        with pytest.raises(RiskjobsError, match=r"no access token \(401\): \*\*\* is wrong"):
            alert(tmp_path, settings)
        web.status, web.reply = 200, {"access_token": sink.token}
        alert(tmp_path, settings)
    assert len(sink.received("operator")) == 1
    grant = {"grant_type": ["refresh_token"], "refresh_token": [refresh]} if refresh else {}
    asked = {"grant_type": ["client_credentials"], "client_id": ["app"], "client_secret": ["s3cret&"]}
    assert parse_qs(web.taken[-1][1]) == asked | {"scope": ["mail"]} | grant


@pytest.mark.parametrize(
    ("oauth", "complaint"),
    [({"token_url": "http://login.example.com/t"}, "https://"), ({"client_secret": "x"}, "CLIENT_SECRET")],
)
def test_the_client_secret_stays_out_of_the_settings_and_off_plain_http(tmp_path, oauth, complaint):
    with pytest.raises(ValidationError, match=complaint):
        operations(MailSink(tmp_path), {"token_url": "https://login.example.com/t", "client_id": "a"} | oauth)


def test_an_alert_waits_for_mail_while_the_webhook_has_it_at_once(tmp_path, web):
    sink = MailSink(tmp_path, "none")
    settings = operations(sink, webhooks=f"{web.url}/hook?key=a%2Fb")
    with pytest.raises(TransientError, match="could not be reached"):
        alert(tmp_path, settings)
    ((path, _),), (notice,) = web.taken, posted(web)
    assert (path, notice["title"]) == ("/hook?key=a%2Fb", "riskjobs alert: the night failed")
    assert notice["message"] == f"Run `riskjobs health --workspace {tmp_path}`."
    with sink:
        for _ in range(2):
            send_waiting(tmp_path, settings, Server.of(settings.smtp, tmp_path))
    assert (len(sink.received("operator")), len(web.taken)) == (1, 1)


@pytest.mark.parametrize("sending", [send_waiting, partial(raise_alert, alert=ALERT)])
def test_what_waits_goes_only_to_those_whom_the_settings_still_name_for_it(tmp_path, sending):
    sink, mailer = MailSink(tmp_path, "none"), Mailer(tmp_path / "outbox")
    both = ["ada@example.com", "bob@example.com"]
    for name in (
        "alerts/1",
        "statements/a/2018-12-04-2",
        "statements/b/2018-12-04-3",
        "2018-12-04-back-office-1",
    ):
        path = mailer.outbox / f"{name}.eml"
        path.parent.mkdir(parents=True, exist_ok=True)
        message = new_message(name, parse_address("risk@example.com"), list(map(parse_address, both)))
        path.write_bytes(message.as_bytes())
        mailer.queue(path, both)
    settings = Operations(
        smtp=operations(sink).smtp,
        alerts={"to": "operator@example.com"},
        email={"to": both[0], "groups": {"back-office": {"to": both[1]}}},
        approval={"to": both[1]},
        accounts={"terms": {"a": {"recipients": both[0]}}},
    )
    with sink:
        sending(tmp_path, settings, server=Server.of(settings.smtp, tmp_path))
    got = {name: [message["Subject"] for message in sink.received(name)] for name in ("ada", "bob")}
    assert got == {"ada": ["statements/a/2018-12-04-2"], "bob": ["alerts/1", "2018-12-04-back-office-1"]}
    assert sum(len(receipt.waiting) for receipt in mailer.receipts()) == 5, (
        "a slip in the settings loses none"
    )


def test_an_all_clear_follows_its_alert_once_and_the_same_fault_may_then_alert_again(
    tmp_path, web, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("HOOK", f"{web.url}/hook/hunter2")
    settings = operations(webhooks="${HOOK}")
    all_clear(tmp_path, settings, None, "night", "Nothing was wrong.")
    web.status = 503
    with pytest.raises(TransientError, match=r"webhook 1 of alerts\.webhooks") as caught:
        alert(tmp_path, settings)
    all_clear(tmp_path, settings, None, "validation", "Another job is well.")
    all_clear(tmp_path, settings, None, "night", "It ran.")
    web.status = 200
    all_clear(tmp_path, settings, None, "night", "It ran again.")
    for _ in range(2):
        alert(tmp_path, settings)
    assert [notice["type"] for notice in posted(web)] == ["failure", "success", "failure"]
    assert "the night failed" in posted(web)[1]["message"]
    kept = [path.read_text() for path in tmp_path.rglob("*") if path.is_file()]
    assert not any("hunter2" in text for text in (str(caught.value), caplog.text, *kept))


@pytest.mark.parametrize(
    "url",
    [
        "https://hooks.slack.com/services/T0000AAAA/B0000BBBB/abcdefghijklmnopqrstuvwx",
        "https://prod-1.westus.logic.azure.com:443/workflows/abc123/triggers/manual/paths/invoke?sig=xyz",
    ],
)
def test_the_addresses_that_slack_and_teams_hand_out_get_their_own_formats(tmp_path, monkeypatch, url):
    sent = []

    def send(session, request, **_):
        sent.append(request)
        reply = requests.Response()
        reply.status_code, reply._content = 200, b"ok"
        return reply

    monkeypatch.setattr(requests.Session, "send", send)
    alert(tmp_path, operations(webhooks=url))
    (request,) = sent
    assert "the night failed" in str(json.loads(request.body)["attachments"])


@pytest.fixture(scope="module")
def three_nights(tmp_path_factory, write_workspace, sp500):
    """With a quiet night, one with a stale price and another quiet one, and what they posted."""
    with web_sink() as web, pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "127.0.0.1")
        settings = '[risk]\nmodels = "ewma"\nreplicates = 0\nbackfill_days = 0\n'
        settings += f'[alerts]\nwebhooks = "{web.url}/hook"\nheartbeat = "{web.url}/alive"\n'
        prices = sp500.loc["2016":"2017-07"].drop("2017-07-18")
        folder = write_workspace(tmp_path_factory.mktemp("nights"), settings, index=prices)
        for day in ("2017-07-17", "2017-07-18", "2017-07-19"):
            riskjobs.run(folder, as_of=day, workers=1)
    return folder, web


def test_a_night_posts_only_when_it_needs_action_or_no_longer_does_and_always_pings(three_nights):
    _, web = three_nights
    assert [path for path, _ in web.taken] == ["/alive", "/hook", "/alive", "/hook", "/alive"]
    trouble, clear = posted(web)
    assert trouble["title"] == "riskjobs alert: Action needed: 1 stale price, 2017-07-18"
    assert trouble["message"].startswith("1 stale price (index). Get the price")
    assert (clear["type"], "2017-07-19 needs no action" in clear["message"]) == ("success", True)


def test_retention_prunes_old_reports_and_sent_messages_and_no_figure(three_nights, tmp_path, command):
    folder = shutil.copytree(three_nights[0], tmp_path / "copy")
    store, first = (
        (folder / "riskjobs.duckdb").read_bytes(),
        folder / "reports" / "2017-07-17" / "margins.csv",
    )
    published = first.read_bytes()
    old_notice, new_notice = sorted(folder.glob("outbox/webhooks/*.json"))
    os.utime(old_notice, (0, 0))
    command("prune", "-w", folder, "--all")
    assert first.exists() and old_notice.exists(), "nothing expires unless a retention is set"

    with (folder / "riskjobs.toml").open("a") as settings:
        settings.write("[retention]\nreports_days = 1\noutbox_days = 1\n")
    waiting = folder / "outbox" / "2017-07-03-main-1.eml"
    waiting.write_bytes(b"X-Riskjobs-Envelope: risk@example.com ada@example.com\r\n\r\n")
    Mailer(folder / "outbox").queue(waiting, ["ada@example.com"])
    assert command("prune", "-w", folder).status == 0
    assert sorted(path.name[8:10] for path in folder.glob("reports/2*")) == ["18", "19"]
    assert sorted(path.name[8:10] for path in folder.glob("outbox/*.eml")) == ["03", "18", "19"]
    assert (old_notice.exists(), new_notice.exists()) == (False, True)
    assert "2017-07-17" not in (folder / "reports" / "index.html").read_text()
    assert (folder / "riskjobs.duckdb").read_bytes() == store
    command("report", "-w", folder, "--as-of", "2017-07-17")
    assert first.read_bytes() == published


def test_a_backup_to_a_folder_that_is_not_there_yet_makes_the_folder(three_nights, tmp_path, command):
    assert command("backup", f"{tmp_path}/new/", "-w", three_nights[0]).status == 0
    (archive,) = (tmp_path / "new").iterdir()
    assert command("backup", f"{archive}/", "-w", three_nights[0]).status == 2
