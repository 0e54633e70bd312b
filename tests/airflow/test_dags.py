import json
import shutil
from datetime import UTC, date, datetime, time, timedelta

import pytest

import riskjobs
from riskjobs.errors import InputError
from tests.airflow import inside
from tests.support.mail_sink import MailSink
from tests.support.small_workspace import RISK, small_workspace, tables

pytestmark = pytest.mark.stack

SETTINGS = RISK + '[schedule]\ncalendar = "XNYS"\nend = 2018-12-06\n'
DAGS = ["riskjobs_night", "riskjobs_prices", "riskjobs_validation", "riskjobs_watch"]


@pytest.fixture(scope="module")
def fresh(tmp_path_factory, write_workspace, sp500):
    return write_workspace(tmp_path_factory.mktemp("fresh"), SETTINGS, **small_workspace(sp500))


@pytest.fixture(scope="module", autouse=True)
def first_parse(airflow, fresh):
    return airflow(inside.parse, fresh)


@pytest.fixture(scope="module")
def by_command(fresh, tmp_path_factory):
    folder = shutil.copytree(fresh, tmp_path_factory.mktemp("by_command") / "copy")
    riskjobs.run(folder, workers=1)
    return folder


@pytest.fixture
def folder(fresh, tmp_path):
    return shutil.copytree(fresh, tmp_path / "copy")


@pytest.fixture
def sink(tmp_path):
    return MailSink(tmp_path)


@pytest.fixture
def run(airflow, folder, sink):
    return lambda dag, **conf: airflow(inside.run, folder, dag, json.dumps(sink.connection), **conf)


def test_the_dags_load_without_the_numerical_libraries_and_every_task_has_its_doc(first_parse):
    dags, errors, undocumented, modules = first_parse
    assert (dags, errors, undocumented) == (DAGS, {}, [])
    assert modules.isdisjoint({"pandas", "scipy", "numba", "duckdb", "exchange_calendars"})


def test_the_night_and_the_validation_give_the_command_line_s_rows(
    run, folder, sink, by_command, command, tmp_path
):
    with sink:
        night = run("riskjobs_night")
    assert (night["state"], night["tasks"], night["shards"]) == ("success", [], 2)
    assert night["link"] == "http://127.0.0.1:8080/risk/reports/2018-12-06/index.html"
    assert tables(folder) == tables(by_command)
    assert len(tables(folder)["margins"]) > 0
    assert [readers for readers, _ in sink.messages] == [["ada@example.com", "bob@example.com"]]

    validated = shutil.copytree(by_command, tmp_path / "validated")
    assert command("validate", "-w", validated, "--workers", 1).status == 0
    assert run("riskjobs_validation")["state"] == "success"
    assert tables(folder) == tables(validated) != tables(by_command)
    assert list((folder / "scratch").iterdir()) == []


def test_a_large_book_is_also_loaded_and_rendered_in_shards(airflow, folder, sink, by_command):
    with sink:
        night = airflow(inside.run_as_large, folder, "riskjobs_night", json.dumps(sink.connection))
    assert (night["state"], night["tasks"], night["shards"]) == ("success", [], 6)
    assert not night["rendered by one"]
    ours, theirs = (tables(own, "live") | {"runs": None} for own in (folder, by_command))
    assert ours == theirs
    ours, theirs = ({page.name for page in own.glob("reports/2018-12-06/*")} for own in (folder, by_command))
    assert ours == theirs
    assert list((folder / "scratch").iterdir()) == []


def test_a_held_price_turns_the_run_red_and_alerts_and_the_email_still_goes(run, folder, sink):
    prices = folder / "inbox" / "index.csv"
    prices.write_text(prices.read_text().replace("2018-12-06,2695.", "2018-12-06,269500."))
    with sink:
        night = run("riskjobs_night", as_of="2018-12-06")
    assert (night["state"], night["tasks"]) == ("failed", [("check_instruments", "failed", 1)])
    (alert,) = sink.received("operator")
    assert alert["Subject"] == "riskjobs alert: 1 of 2 instruments held or failed on 2018-12-06"
    assert "index is held" in alert.get_content()
    assert len(sink.received("ada")) == 1


def test_a_mail_server_that_is_down_is_retried_and_fails_the_run_but_keeps_the_results(
    run, airflow, sink, folder, by_command, command
):
    night = run("riskjobs_night")
    assert (night["state"], night["tasks"]) == ("failed", [("send_email", "failed", 2)])
    assert tables(folder) == tables(by_command)
    assert "2 messages wait for ada@example.com" in command("health", "-w", folder).out

    with sink:
        airflow(inside.watch_once, folder)
    assert len(sink.received("ada")) == 1
    assert [alert["Subject"] for alert in sink.received("operator")] == [
        f"riskjobs {kind}: riskjobs_night.send_email failed" for kind in ("alert", "all clear")
    ]
    assert command("health", "-w", folder).status == 0


def test_loading_prices_tells_the_night_its_date(run):
    assert run("riskjobs_prices")["events"] == [{"as_of": "2018-12-06", "send": True}]


def test_broken_settings_are_readable_are_not_retried_and_still_alert(run, airflow, folder, sink):
    settings = folder / "riskjobs.toml"
    settings.write_text(SETTINGS + "shard = 3\n")
    dags, errors, *_ = airflow(inside.parse, folder)
    assert dags == []
    assert (
        'riskjobs.toml: schedule: unknown key "shard"; did you mean "shards"?' in errors["riskjobs_night.py"]
    )

    settings.write_text(SETTINGS)
    run("riskjobs_prices")
    settings.write_text(SETTINGS + "[oops\n")
    dags, errors, *_ = airflow(inside.parse, folder)
    assert (dags, list(errors)) == ([*DAGS[:2], DAGS[3]], ["riskjobs_validation.py"])
    with sink:
        prices = run("riskjobs_prices")
    assert (prices["state"], prices["tasks"], prices["events"]) == (
        "failed",
        [("load_prices", "failed", 1)],
        [],
    )
    (alert,) = sink.received("operator")
    assert "riskjobs.toml is not valid TOML" in alert.get_content()


def test_the_validation_shares_no_pool_with_the_night_s_work_and_no_shard_waits_on_the_dag(airflow, fresh):
    limits = airflow(inside.limits, fresh)
    assert limits["riskjobs_validation"]["pools"].isdisjoint({"riskjobs_store", "riskjobs_models"})
    assert limits["riskjobs_night"]["at once"] >= 32
    assert sum(limits["slots"].values()) + limits["riskjobs_validation"]["at once"] < limits["parallelism"]


def test_the_workspace_s_own_mail_server_comes_before_the_fallback(airflow):
    assert airflow(inside.mail_host, own="smtp.example.com") == "smtp.example.com"
    assert airflow(inside.mail_host, own=None) == "mailpit"


def test_only_a_live_run_that_is_no_backfill_misses_its_deadline(airflow, folder, sink):
    with sink:
        for state, kind in (("failed", "manual"), ("queued", "backfill"), ("queued", "scheduled")):
            airflow(inside.miss_deadline, folder, json.dumps(sink.connection), state, kind)
    (alert,) = sink.received("operator")
    assert "queuedscheduled of riskjobs_night is still queued" in alert.get_content()


@pytest.mark.parametrize(
    ("uri", "port", "security"),
    [
        ("smtp://u:p@mail.example.com", 465, "tls"),
        ("smtp://u:p@mail.example.com:587", 587, "starttls"),
        ("smtp://u:p@mail.example.com:2525?disable_ssl=true&disable_tls=false", 2525, "starttls"),
        ("smtp://mail.example.com?disable_ssl=true&disable_tls=true", 25, "none"),
    ],
)
def test_a_connection_is_read_as_the_smtp_provider_s_form_writes_it(airflow, uri, port, security):
    server = airflow(inside.server_for, uri)
    assert (server.port, server.security) == (port, security)


def test_a_connection_may_not_log_in_unencrypted(airflow):
    with pytest.raises(InputError, match="the connection riskjobs_smtp: a login would travel unencrypted"):
        airflow(inside.server_for, "smtp://u:p@mail.example.com?disable_ssl=true&disable_tls=true")


def closes(runs):
    return [f"{close:%m-%d %H:%M}" for close, _ in runs]


def test_runs_follow_new_york_s_holidays_early_closes_and_summer_time(airflow):
    schedule = {"calendar": "XNYS", "start": date(2018, 11, 21), "end": date(2018, 11, 26)}
    runs = airflow(inside.scheduled, schedule)
    assert closes(runs) == ["11-21 21:00", "11-23 18:00", "11-26 21:00"]
    assert {start - close for close, start in runs} == {timedelta(minutes=30)}
    missed = airflow(inside.scheduled, {"calendar": "XNYS"}, last="2018-11-01T20:00Z", count=2)
    assert closes(missed) == ["11-02 20:00", "11-05 21:00"]


def test_runs_follow_a_week_of_the_user_s_own(airflow):
    week = {
        "weekdays": "Sat-Wed",
        "holidays": [date(2025, 1, 5)],
        "timezone": "Asia/Tehran",
        "close": time(12, 30),
    }
    runs = airflow(inside.scheduled, {"calendar": week, "start": date(2025, 1, 1)}, count=3)
    assert closes(runs) == ["01-01 09:00", "01-04 09:00", "01-06 09:00"]


def test_with_no_start_the_first_run_is_the_latest_and_not_years_of_history(airflow):
    (_, first), (_, second) = airflow(inside.scheduled, {"calendar": "XNYS"}, None, ("1970-01-01", None), 2)
    assert first <= datetime.now(UTC) < second + timedelta(minutes=5)


def test_a_backfill_covers_its_own_span_whatever_the_schedule_s_start(airflow):
    schedule = {"calendar": "XNYS", "start": date(2020, 1, 2)}
    runs = airflow(inside.scheduled, schedule, between=("2001-09-10T20:00Z", "2001-09-18"))
    assert closes(runs) == ["09-10 20:00", "09-17 20:00"]


def test_a_mistyped_calendar_still_makes_runs_so_that_they_can_alert(airflow):
    runs = airflow(inside.scheduled, {"calendar": "XNYZ"}, last="2018-11-02T23:59Z", count=1)
    assert closes(runs) == ["11-03 23:59"]
