import pytest

from riskjobs.errors import RiskjobsError, TransientError
from riskjobs.jobs.publishing.mail import alerts
from riskjobs.jobs.publishing.mail.alerts import OperatorAlert, raise_alert, recent_alerts
from riskjobs.jobs.publishing.mail.delivery import Mailer
from riskjobs.jobs.publishing.mail.smtp import Server
from riskjobs.settings.operations import Operations
from tests.support.mail_sink import PASSWORD, USER, MailSink

BOTH = ["ada@example.com", "bob@example.com"]


def server_for(sink, **changes):
    login = {"username": USER, "password": sink.password} if sink.security != "none" else {}
    given = {"host": "127.0.0.1", "port": sink.port, "security": sink.security, "ca_file": sink.ca_file}
    return Server(**given | login | changes)


def post(mailer, name="first"):
    path = mailer.outbox / f"{name}.eml"
    head = f"From: Risk <risk@example.com>\r\nTo: {', '.join(BOTH)}\r\nSubject: {name}\r\n"
    head += f"X-Riskjobs-Envelope: risk@example.com {' '.join(BOTH)}\r\n"
    path.write_bytes(f"{head}\r\nA dot alone:\r\n.\r\nends nothing.\r\n".encode())
    mailer.queue(path, BOTH)
    return path


@pytest.fixture
def mailer(tmp_path):
    mailer = Mailer(tmp_path)
    post(mailer)
    return mailer


@pytest.fixture
def sink(tmp_path):
    with MailSink(tmp_path) as sink:
        yield sink


@pytest.mark.parametrize("security", ["starttls", "tls", "none"])
def test_a_message_arrives_whole_and_only_once(mailer, tmp_path, security):
    with MailSink(tmp_path, security) as sink:
        for _ in range(2):
            post(mailer)
            mailer.deliver(server_for(sink))
    ((readers, message),) = sink.messages
    assert readers == BOTH
    assert message.get_content().splitlines() == ["A dot alone:", ".", "ends nothing."]


def test_a_password_need_not_be_ascii(mailer, tmp_path):
    with MailSink(tmp_path, password="رمز عبور") as sink:
        mailer.deliver(server_for(sink))
    assert len(sink.messages) == 1


@pytest.mark.parametrize(
    ("offered", "asked", "complaint"),
    [
        ({}, {"ca_file": None}, "certificate .* is not trusted"),
        ({"security": "tls"}, {"ca_file": None}, "certificate .* is not trusted"),
        ({"certified": "other.example.com"}, {}, "certificate .* is not trusted"),
        ({"security": "none"}, {"security": "starttls", "username": USER, "password": PASSWORD}, "STARTTLS"),
        ({}, {"security": "tls"}, 'does not suit security = "tls"'),
        ({}, {"password": None}, "set RISKJOBS_SMTP_PASSWORD"),
        ({}, {"username": None}, "refused the sender: 530"),
    ],
)
def test_nothing_is_told_to_a_server_that_cannot_be_trusted(mailer, tmp_path, offered, asked, complaint):
    with MailSink(tmp_path, **offered) as sink, pytest.raises(RiskjobsError, match=complaint) as caught:
        mailer.deliver(server_for(sink, **asked))
    assert not isinstance(caught.value, TransientError)
    assert (sink.messages, sink.logins) == ([], 0)
    assert mailer.receipts()[0].waiting == BOTH


def test_a_wrong_password_is_named_as_the_fault_and_not_shown(mailer, sink, tmp_path):
    server = server_for(sink, password="hunter2")
    with pytest.raises(RiskjobsError, match="refused the login: 535") as caught:
        mailer.deliver(server)
    assert "hunter2" not in f"{caught.value} {server!r} {mailer.receipts()}"


def test_messages_wait_for_a_server_that_is_down_and_then_go_in_order(mailer, tmp_path):
    sink = MailSink(tmp_path)
    post(mailer, "a second")
    with pytest.raises(TransientError, match=r"could not be reached.*2 messages wait"):
        mailer.deliver(server_for(sink))
    with sink:
        mailer.deliver(server_for(sink))
    assert [message["Subject"] for message in sink.received("ada")] == ["first", "a second"]


def test_a_refused_reader_is_reported_and_tried_again_only_by_a_rerun(mailer, sink):
    sink.refusals = {"bob@example.com": "550 No such user"}
    with pytest.raises(RiskjobsError, match=r"refused first.eml for bob@example.com: 550 No such") as caught:
        mailer.deliver(server_for(sink))
    assert not isinstance(caught.value, TransientError)
    sink.refusals = {}
    mailer.deliver(server_for(sink))
    assert [readers for readers, _ in sink.messages] == [BOTH[:1]]
    post(mailer)
    mailer.deliver(server_for(sink))
    assert [readers for readers, _ in sink.messages] == [BOTH[:1], BOTH[1:]]


@pytest.mark.parametrize(
    "refusals",
    [{"bob@example.com": "450 Greylisted"}, {"bob@example.com": "421 Closing"}, {"DATA": "451 Later"}],
)
def test_those_who_were_put_off_get_it_later_and_nobody_gets_it_twice(mailer, sink, refusals):
    sink.refusals = refusals
    with pytest.raises(TransientError, match="put off"):
        mailer.deliver(server_for(sink))
    sink.refusals = {}
    mailer.deliver(server_for(sink))
    assert (len(sink.received("ada")), len(sink.received("bob"))) == (1, 1)


def test_deleting_a_waiting_message_withdraws_it(mailer, sink):
    (mailer.outbox / "first.eml").unlink()
    mailer.deliver(server_for(sink))
    assert sink.messages == []


def test_new_figures_under_a_deleted_message_s_name_are_sent(mailer, sink):
    mailer.deliver(server_for(sink))
    path = mailer.outbox / "first.eml"
    path.write_bytes(b"X-Riskjobs-Figures: other\r\n" + path.read_bytes())
    mailer.queue(path, BOTH)
    mailer.deliver(server_for(sink))
    assert len(sink.received("ada")) == 2


def test_a_damaged_receipt_stops_the_message_from_going_twice(mailer, sink):
    mailer.deliver(server_for(sink))
    (mailer.outbox / "delivery" / "first.json").write_text("{")
    with pytest.raises(RiskjobsError, match=r"first\.json is damaged"):
        post(mailer)


OPERATIONS = Operations.model_validate({"alerts": {"to": "operator@example.com"}})


def test_an_alert_goes_once_for_its_occasion_and_its_subject_stays_one_header(tmp_path, sink):
    for text in ("one shard", "another shard"):
        raise_alert(
            tmp_path, OPERATIONS, OperatorAlert("tonight", "سکه\nBcc: x@example.com", text), server_for(sink)
        )
    ((readers, message),) = sink.messages
    assert (readers, message["Bcc"]) == (["operator@example.com"], None)
    assert [alert.subject for alert in recent_alerts(tmp_path, 5)] == ["سکه Bcc: x@example.com"]


def test_an_alert_goes_out_even_if_the_disk_has_no_room_for_it(tmp_path, sink, monkeypatch):
    def full(path):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(alerts, "replacing", full)
    raise_alert(tmp_path, OPERATIONS, OperatorAlert("tonight", "the disk is full", ""), server_for(sink))
    assert len(sink.received("operator")) == 1
