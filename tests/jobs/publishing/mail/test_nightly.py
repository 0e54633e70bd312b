import shutil

import pytest

import riskjobs
from tests.support.mail_sink import PASSWORD, MailSink
from tests.support.small_workspace import RISK, nights, small_workspace, tables


@pytest.fixture(scope="module")
def unsent(tmp_path_factory, write_workspace, sp500):
    """A night that was run before any mail server was named."""
    folder = write_workspace(tmp_path_factory.mktemp("unsent"), RISK, **small_workspace(sp500))
    riskjobs.run(folder, as_of="2018-12-04", workers=1)
    return folder


@pytest.fixture
def sink(tmp_path):
    return MailSink(tmp_path)


@pytest.fixture
def folder(unsent, tmp_path, sink, monkeypatch):
    folder = shutil.copytree(unsent, tmp_path / "copy")
    with (folder / "riskjobs.toml").open("a") as settings:
        settings.write(sink.settings)
    monkeypatch.setenv("RISKJOBS_SMTP_PASSWORD", PASSWORD)
    return folder


@pytest.fixture
def run(command, folder):
    return lambda day, *more: command("run", "-w", folder, "--workers", 1, "--as-of", day, *more)


def test_a_rerun_sends_nothing_twice_and_changed_figures_go_as_a_correction(run, folder, sink, unsent):
    with sink:
        assert [run("2018-12-04").status for _ in range(2)] == [0, 0]
        assert tables(folder) == tables(unsent), "naming a server is no new version of the night"
        (first,) = sink.received("ada")
        run("2018-12-06", "--no-send")
        prices = folder / "inbox" / "index.csv"
        prices.write_text(prices.read_text().replace("2018-12-04,2700.", "2018-12-04,2690."))
        run("2018-12-04")
    _, second = sink.received("ada")
    assert ["correction" in message["Subject"].lower() for message in (first, second)] == [False, True]
    assert not any(PASSWORD.encode() in path.read_bytes() for path in folder.rglob("*") if path.is_file())


def test_an_old_night_that_nobody_was_told_of_sends_nothing(run, sink):
    with sink:
        assert run("2018-12-03").status == 0
    assert sink.messages == []


def test_with_the_server_down_the_results_stay_and_the_next_night_sends_both(run, command, folder, sink):
    failed = run("2018-12-04")
    assert (failed.status, "Report:" in failed.out) == (1, True)
    assert "could not be reached" in failed.err
    health = command("health", "-w", folder).table.set_index("check").loc["mail"]
    assert (health["status"], "waits for ada@example.com" in health["detail"]) == ("failed", True)
    with sink:
        assert run("2018-12-06").status == 0
    assert nights(folder) == ["2018-12-04", "2018-12-06"]
    assert len(sink.received("bob")) == 2


def test_a_refused_reader_fails_the_run_until_they_are_taken_off_the_list(run, command, folder, sink):
    sink.refusals = {"bob@example.com": "550 No such user"}
    with sink:
        refused = run("2018-12-04")
        assert (refused.status, "bob@example.com: 550 No such user" in refused.err) == (1, True)
        assert "refused for bob@example.com" in command("health", "-w", folder).out
        settings = folder / "riskjobs.toml"
        settings.write_text(settings.read_text().replace(', "bob@example.com"', ""))
        assert run("2018-12-04").status == 0
    assert "bob" not in command("health", "-w", folder).out
    assert len(sink.received("ada")) == 1


def test_an_earlier_night_s_message_stops_waiting_for_a_reader_who_has_left(run, command, folder, sink):
    sink.refusals = {"bob@example.com": "452 Mailbox full"}
    with sink:
        assert run("2018-12-04").status == 1
        settings = folder / "riskjobs.toml"
        settings.write_text(settings.read_text().replace(', "bob@example.com"', ""))
        assert run("2018-12-06").status == 0
    assert "bob" not in command("health", "-w", folder).out
