import shutil
from datetime import date, datetime
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from types import SimpleNamespace

import pytest

import riskjobs
from riskjobs.airflow import steps
from riskjobs.airflow.dates import RunTrigger
from riskjobs.airflow.steps import DueNight
from riskjobs.errors import InputError, RiskjobsError, TransientError
from riskjobs.jobs.workspace import Workspace
from tests.support.mail_sink import free_port
from tests.support.small_workspace import RISK, nights, small_workspace

SETTINGS = RISK + '[schedule]\ncalendar = "XNYS"\n'
THURSDAY, FRIDAY, MONDAY = date(2018, 11, 29), date(2018, 11, 30), date(2018, 12, 3)


def at(moment):
    return datetime.fromisoformat(f"2018-{moment}-05:00")


def asked(
    logical=None,
    as_of=None,
    events=(),
    run_type="scheduled",
    after="12-31T12:00",
    attempt=1,
    polls=0,
    source=None,
):
    run = SimpleNamespace(
        logical_date=logical and at(logical),
        run_after=at(after),
        run_type=run_type,
        consumed_asset_events=[
            SimpleNamespace(extra=extra, source_dag_id=source, source_run_id=f"{run_type}__")
            for extra in events
        ],
        conf={},
    )
    context = {"dag_run": run, "params": {"as_of": as_of}, "ti": SimpleNamespace(try_number=attempt)}
    return RunTrigger.by(context | {"task_reschedule_count": polls})


@pytest.fixture(scope="module")
def wednesday(tmp_path_factory, write_workspace, sp500):
    folder = write_workspace(
        tmp_path_factory.mktemp("wednesday"), SETTINGS, **small_workspace(sp500, "2018-11-28")
    )
    riskjobs.run(folder, workers=1)
    return folder


@pytest.fixture
def priced(wednesday, tmp_path, write_workspace, sp500):
    """The workspace, once each instrument's prices have come up to the given day."""
    folder = shutil.copytree(wednesday, tmp_path / "copy")

    def deliver(index, echo=None, settings=SETTINGS):
        prices = {
            "index": small_workspace(sp500, str(index))["index"],
            "echo": small_workspace(sp500, str(echo or index))["echo"],
        }
        return Workspace.open(write_workspace(folder, settings, **prices))

    return deliver


def test_late_prices_are_awaited_until_they_come(priced):
    run = asked("11-29T16:00")
    assert steps.load_prices(priced(THURSDAY, "2018-11-28"), run, at("11-29T19:59")) is None
    assert steps.load_prices(priced(THURSDAY), run, at("11-29T19:59")) == DueNight(THURSDAY, send=True)


def test_each_shard_loads_its_own_instruments_and_the_look_that_follows_the_rest(priced, monkeypatch):
    monkeypatch.setattr("riskjobs.jobs.prices.ingest._SMALLEST_CHUNK", 1)
    workspace, run = priced(THURSDAY), asked("11-29T16:00")
    steps.load_shard(workspace, run, 0, 2)
    assert steps.missing_prices(workspace, THURSDAY) == ["index"]
    assert steps.load_prices(workspace, run, at("11-29T17:00"), sharded=True) == DueNight(THURSDAY, True)
    assert len(riskjobs.query(f"FROM prices WHERE date = '{THURSDAY}'", workspace.root)) == 2


def test_at_the_cut_off_the_night_goes_ahead_and_names_what_it_lacked(priced):
    workspace = priced(THURSDAY, "2018-11-28")
    assert steps.load_prices(workspace, asked("11-29T16:00"), at("11-29T20:00")) == DueNight(THURSDAY, True)
    riskjobs.run(workspace.root, workers=1)
    assert [line[:13] for line in steps.check_states(workspace, THURSDAY)] == ["echo is stale"]


def test_a_night_with_no_prices_at_all_fails(priced):
    workspace = priced("2018-11-28")
    riskjobs.run(workspace.root, as_of=THURSDAY, workers=1)
    with pytest.raises(RiskjobsError, match="no price came for 2018-11-29"):
        steps.check_states(workspace, THURSDAY)


@pytest.mark.parametrize(
    ("run", "now", "expected"),
    [
        (asked("11-29T16:00"), "11-30T16:30", DueNight(THURSDAY, send=False)),
        (asked("11-30T16:00"), "12-03T09:00", DueNight(FRIDAY, send=True)),
        (asked("11-30T16:00", run_type="backfill"), "11-30T17:00", DueNight(FRIDAY, send=False)),
        (asked(after="11-30T21:00", run_type="manual"), "11-30T21:00", DueNight(FRIDAY, send=True)),
        (asked("12-03T17:00", as_of="2018-11-29"), "12-03T17:00", DueNight(THURSDAY, send=True)),
    ],
    ids=["overtaken", "late but the latest", "backfill", "Friday evening is Saturday in UTC", "named"],
)
def test_a_run_finds_its_date_and_whether_its_email_is_still_news(priced, run, now, expected):
    assert steps.load_prices(priced(MONDAY), run, at(now)) == expected


def test_a_daily_schedule_makes_no_night_of_a_weekend(priced):
    sunday = asked("12-02T18:59")
    assert steps.load_prices(priced(FRIDAY, settings=RISK), sunday, at("12-02T19:30")).night == FRIDAY


def test_a_dead_source_is_retried_and_then_left_behind(priced):
    dead = f'[instruments.dead]\nurl = "http://127.0.0.1:{free_port()}/prices.csv"\nretries = 0\n'
    workspace, late = priced(THURSDAY, settings=SETTINGS + dead), at("11-29T20:00")
    assert steps.load_prices(workspace, asked("11-29T16:00"), at("11-29T17:00")) is None
    assert steps.load_prices(workspace, asked("11-29T16:00", polls=9), late) == DueNight(THURSDAY, True)
    with pytest.raises(TransientError):
        steps.load_prices(workspace, asked("11-29T16:00"), late)
    assert steps.load_prices(workspace, asked("11-29T16:00", attempt=3), late) == DueNight(THURSDAY, True)


@pytest.fixture
def provider(tmp_path):
    """Serves the files of its `folder`, and lists what was `asked` for."""
    folder, requests = tmp_path / "served", []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requests.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder / "inbox")) as server:
        Thread(target=server.serve_forever, args=[0.01]).start()
        url = f"http://127.0.0.1:{server.server_port}"
        tables = [f'[instruments.web_{name}]\nurl = "{url}/{name}.csv"\n' for name in ("index", "echo")]
        yield SimpleNamespace(folder=folder, asked=requests, settings=SETTINGS + "".join(tables))
        server.shutdown()


def test_only_what_is_missing_is_asked_for_again_until_it_comes_and_corrects_the_night(
    priced, provider, write_workspace, sp500
):
    def serve(echo_until):
        write_workspace(
            provider.folder,
            index=small_workspace(sp500, "2018-11-29")["index"],
            echo=small_workspace(sp500, echo_until)["echo"],
        )

    def requests():
        made, provider.asked[:] = sorted(provider.asked), []
        return made

    serve("2018-11-28")
    workspace = priced(THURSDAY, settings=provider.settings)
    assert steps.load_prices(workspace, asked("11-29T16:00"), at("11-29T16:30")) is None
    assert requests() == ["/echo.csv", "/index.csv"]
    assert steps.load_prices(workspace, asked("11-29T16:00", polls=1), at("11-29T20:00")).night == THURSDAY
    steps.catch_up(workspace, asked(events=[{"as_of": "2018-11-29"}], source="riskjobs_prices"))
    assert requests() == ["/echo.csv"]

    riskjobs.run(workspace.root, workers=1)
    requests()
    looks = [
        steps.late_prices(workspace, at(moment)) for moment in ("11-29T20:05", "11-30T04:00", "11-30T04:05")
    ]
    assert (looks, requests()) == ([None] * 3, ["/echo.csv"] * 2)
    serve("2018-11-29")
    assert steps.late_prices(workspace, at("11-30T05:00")) == THURSDAY
    assert steps.late_prices(workspace, at("11-30T06:00")) is None
    assert requests() == ["/echo.csv"]


@pytest.mark.parametrize(("by_hand", "rerun"), [(False, THURSDAY), (True, None)])
def test_a_held_price_that_is_fixed_in_its_file_corrects_the_night_and_a_decision_is_left_to_its_maker(
    priced, write_workspace, sp500, command, by_hand, rerun
):
    workspace, prices = priced(THURSDAY), small_workspace(sp500, "2018-11-29")
    prices["index"] = prices["index"].mask(prices["index"].index == "2018-11-29", 273776.0)
    riskjobs.run(write_workspace(workspace.root, SETTINGS, **prices), workers=1)
    assert steps.late_prices(workspace, at("11-29T20:05")) is None
    if by_hand:
        assert (
            command("price", "reject", "index", THURSDAY, "--reason", "x", "-w", workspace.root).status == 0
        )
    else:
        priced(THURSDAY)
    assert [steps.late_prices(workspace, at(moment)) for moment in ("11-29T21:00", "11-29T22:00")] == [
        rerun,
        None,
    ]


def test_several_dates_and_a_night_that_was_missed_are_all_run_in_order(priced):
    workspace = priced(MONDAY)
    events = [{"as_of": "2018-12-03", "send": True}, {"as_of": "2018-11-30", "send": False}]
    assert steps.catch_up(workspace, asked(events=events)) == DueNight(
        MONDAY, send=True, unsent=(THURSDAY, FRIDAY)
    )
    assert nights(workspace.root) == ["2018-11-28", "2018-11-29", "2018-11-30"]


def test_a_named_date_comes_before_the_events_and_those_before_the_clock(priced):
    workspace, events = priced(MONDAY), [{"as_of": "2018-11-29", "send": False}]
    assert steps.catch_up(workspace, asked(as_of="2018-11-30", events=events)) == DueNight(FRIDAY, True)
    assert steps.catch_up(workspace, asked(events=events, run_type="backfill")) == DueNight(THURSDAY, False)
    assert steps.catch_up(workspace, asked(after="12-03T15:59", events=[{}])) == DueNight(FRIDAY, True)


@pytest.mark.parametrize(
    ("as_of", "complaint"), [("31/12/2018", "not a date"), ("2019-12-31", "in the future")]
)
def test_a_wrong_date_is_refused_at_once(priced, as_of, complaint):
    with pytest.raises(InputError, match=complaint):
        steps.load_prices(priced(THURSDAY), asked(as_of=as_of), at("11-29T17:00"))
