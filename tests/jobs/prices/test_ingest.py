"""Loads, holds and decisions in a workspace, as an operator meets them."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from riskjobs.jobs.prices.ingest import missing_prices
from riskjobs.jobs.workspace import Workspace
from tests.support.one_instrument import CALM, DAYS, LAST, Desk


@pytest.fixture
def desk(tmp_path, command):
    return Desk(tmp_path, command)


def with_last(price):
    return CALM.mask(DAYS[-1] == DAYS, price)


def test_a_bad_tick_holds_the_night_until_it_is_corrected(desk):
    desk.drop(CALM[:-1])
    assert desk.do("run").status == 0
    desk.drop(with_last(CALM.iloc[-1] / 10))
    held = desk.do("run")
    assert held.status == 3
    assert f"riskjobs price reject gold {LAST}" in held.err
    rates = desk.query("SELECT date, rate FROM margins WHERE side = 'long' ORDER BY date")["rate"]
    assert rates.iloc[-1] == rates.iloc[-2]
    assert "is held" in (desk.root / "reports" / LAST / "index.html").read_text()

    assert (
        desk.do(
            "price", "correct", "gold", LAST, CALM.iloc[-1], "--reason", "slipped point", "--by", "Ann"
        ).status
        == 0
    )
    assert desk.do("run").status == 0
    assert "slipped point" in "".join(
        page.read_text() for page in (desk.root / "reports" / LAST).rglob("*.html")
    )
    revisions = desk.query(f"FROM price_revisions WHERE date = '{LAST}' ORDER BY revision")
    assert revisions["source"].tolist() == ["inbox/gold.csv", "Ann"]

    desk.load(with_last(CALM.iloc[-1] / 10), more=f"2021-07-05,{CALM.iloc[-1] + 1}\n")
    assert desk.prices["price"].tolist() == pytest.approx([*CALM, CALM.iloc[-1] + 1])


@pytest.mark.parametrize(
    ("decision", "count", "change"),
    [
        (["accept"], 130, 100 * np.log(0.5)),
        (["adjust", 0.5], 130, 0),
        (["splice"], 130, np.nan),
        (["reject"], 129, None),
    ],
)
def test_each_decision_ends_the_hold_and_is_recorded_once(desk, decision, count, change):
    desk.load(CALM[:-1])
    desk.load(with_last(CALM.iloc[-2] / 2))
    assert len(desk.findings("hold")) == 1
    for _ in range(2):
        assert (
            desk.do(
                "price", decision[0], "gold", LAST, *decision[1:], "--reason", "checked", "--by", "Ann"
            ).status
            == 0
        )
    desk.load()
    assert not desk.findings("hold")
    assert len(desk.prices) == count
    if change is not None:
        assert desk.prices["change"].iloc[-1] == pytest.approx(change, abs=1e-9, nan_ok=True)
    assert desk.query("SELECT action, decided_by FROM price_decisions").to_numpy().tolist() == [
        [decision[0], "Ann"]
    ]
    assert desk.query("FROM runs ORDER BY run")["kind"].tolist() == ["ingest", "ingest", "decision"]


def test_decisions_that_cannot_stand_are_refused(desk):
    desk.load(with_last(-5))
    for arguments, message in [
        (["accept", "golf", LAST], 'did you mean "gold"'),
        (["accept", "gold", "2021-07-03"], f"nearest is on {LAST}"),
        (["accept", "gold", "01/02/2021"], "ambiguous"),
        (["accept", "gold", LAST], "log returns"),
        (["correct", "gold", LAST, "-3"], "log returns"),
        (["correct", "gold", LAST, "nan"], "not a usable price"),
        (["adjust", "gold", "2021-01-04", "2"], "no move to adjust"),
    ]:
        outcome = desk.do("price", *arguments, "--reason", "because")
        assert (outcome.status, message in outcome.err) == (2, True), outcome.err
    assert "still held" in desk.do("price", "correct", "gold", LAST, 9000, "--reason", "typo").err


def test_a_revision_recomputes_only_what_it_touches_beside_what_was_published(desk):
    desk.drop(CALM)
    desk.do("run")
    before = desk.query("FROM forecasts WHERE side = 'long' ORDER BY date")
    desk.drop(CALM[50:51] + 1, "fix.csv")
    desk.do("run")
    after = desk.query("FROM forecasts WHERE side = 'long' ORDER BY date")
    revised = after["as_of"][after["version"] != before["version"]]
    assert revised.tolist() == list(DAYS[50:71].strftime("%Y-%m-%d"))
    kept = desk.query(
        "SELECT var FROM history.forecasts WHERE superseded IS NOT NULL AND side = 'long' ORDER BY as_of"
    )
    assert kept["var"].tolist() == before["var"][revised.index].tolist()

    desk.load(CALM, more="2021-07-05,91\n")
    assert desk.prices["price"].iloc[50] == CALM.iloc[50] + 1
    runs = len(desk.query("FROM runs"))
    desk.load()
    assert len(desk.query("FROM runs")) == runs


def test_rejecting_a_held_revision_keeps_the_earlier_price(desk):
    desk.load(CALM)
    desk.load(CALM[50:51] * 10, name="fix.csv")
    assert len(desk.findings("hold")) == 1
    desk.do("price", "reject", "gold", f"{DAYS[50]:%Y-%m-%d}", "--reason", "wrong units")
    assert not desk.findings("hold")
    assert desk.prices["price"].tolist() == CALM.tolist()


def test_a_shorter_file_deletes_nothing_and_a_bad_one_loads_nothing(desk):
    desk.load(CALM[:100])
    desk.configure('files = "inbox/*.csv"\nmissing = "-999"')
    desk.load(CALM[90:110])
    assert desk.prices["price"].tolist() == CALM[:110].tolist()
    desk.drop(CALM[110:115], "good.csv")
    desk.load(CALM[115:], name="bad.csv", more="2021-07-05,oops\n")
    assert desk.prices["price"].tolist() == CALM[:115].tolist()
    assert "bad.csv line 17" in desk.findings("error")[0]
    (desk.root / "inbox" / "bad.csv").unlink()
    desk.load()
    assert not desk.findings("error")


def test_conflicts_and_future_dates_are_ruled_on_in_history_and_held_when_new(desk):
    desk.drop(CALM[:-1], more=f"{DAYS[5]:%Y-%m-%d},101\n2091-01-01,100\n")
    assert desk.do("run").status == 0
    assert desk.query("FROM price_decisions ORDER BY date")["action"].tolist() == ["accept", "reject"]
    assert desk.query("SELECT max(as_of) AS night FROM runs")["night"][0] == f"{DAYS[-2]:%Y-%m-%d}"
    desk.load(CALM[-1:], name="new.csv", more=f"{LAST},91\n")
    assert "two different prices" in desk.findings("hold")[0]
    desk.drop(CALM[-1:], "new.csv", "2090-01-02,91\n")
    held = desk.do("run")
    assert (held.status, "2090-01-02" in held.err) == (3, True)


def test_a_source_shifts_and_scales_and_a_late_shift_leaves_no_stray_days(desk):
    desk.drop(CALM[100:], "rials.csv")
    desk.drop((CALM[:100] / 10).round(3).shift(-1, freq="D"), "tomans.txt")
    sources = 'files = "inbox/*.csv"\n[[instruments.gold.sources]]\nfiles = "inbox/*.txt"\n'
    sources += "scale = 10\n"
    desk.configure(sources)
    desk.load()
    assert "weekdays" in " ".join(desk.findings("warning"))
    desk.configure(sources + "shift_days = 1")
    desk.load()
    assert desk.prices["price"].to_dict() == dict(zip(DAYS.strftime("%Y-%m-%d"), CALM, strict=True))
    assert not desk.findings("warning")


def test_a_url_asks_for_recent_days_only_and_its_failure_is_a_finding(desk, serve, monkeypatch):
    monkeypatch.setenv("PRICE_KEY", "s3cret-0123456789")
    provider = serve((200, CALM.to_csv()), (200, CALM[-10:].to_csv()), (503, ""))
    desk.configure(f'url = "{provider.url}/gold?from={{start}}&key=${{PRICE_KEY}}"\nretries = 0')
    assert not desk.load().unreachable
    desk.load()
    assert len(desk.query("FROM runs")) == 1
    assert [path[11:21] for path, _ in provider.requests] == ["2000-01-01", "2021-06-18"]
    assert list(desk.load().unreachable) == ["gold"]
    assert desk.do("run").status == 3
    assert len(desk.prices) == len(CALM)
    assert not [path for path in desk.root.rglob("*") if path.is_file() and b"s3cret" in path.read_bytes()]


def test_a_price_is_missing_only_on_a_trading_day(desk):
    desk.load(CALM)
    workspace = Workspace.open(desk.root)
    assert [missing_prices(workspace, date(2021, 7, day)) for day in (2, 3, 5)] == [[], [], ["gold"]]


def test_futures_roll_without_a_hold_and_a_stray_back_month_is_held(desk):
    near = pd.DataFrame({"date": DAYS, "contract": "K", "expiry": "2021-05-20", "settle": CALM.to_numpy()})
    rows = pd.concat(
        [
            near[near["date"] <= "2021-05-20"],
            *(
                near.assign(contract=c, expiry=e, settle=near["settle"] * 2)
                for c, e in (("U", "2021-09-20"), ("Z", "2021-12-20"))
            ),
        ]
    )
    desk.configure(
        'files = "inbox/*.csv"\nfutures = { limit = 2.5 }\n[instruments.spot]\nfiles = "inbox/*.txt"'
    )
    desk.drop(CALM, "spot.txt")
    desk.load(rows[rows["date"] < "2021-04-15"])
    desk.load(rows, more="2021-07-05,U,2021-09-20,180\n2021-07-05,Z,2021-12-20,18\n")
    prices = desk.prices
    np.testing.assert_allclose(prices["change"][:-1], 100 * np.log(CALM).diff(), atol=1e-9)
    assert prices["limit_day"][:-1].tolist() == (CALM.pct_change().abs() > 0.0245).tolist()
    assert prices["price"].iloc[-1] == 180
    assert "Z went from" in desk.findings("hold")[0]
    assert len(desk.query("FROM settlements")) == len(rows) + 1
    desk.load()
    assert len(desk.query("FROM runs")) == 2


def test_a_series_that_goes_negative_is_told_to_use_differences(desk):
    desk.load(CALM - CALM.median())
    assert 'returns = "difference"' in desk.findings("error")[0]
    desk.configure('files = "inbox/*.csv"\nreturns = "difference"')
    desk.load()
    np.testing.assert_allclose(desk.prices["change"], CALM.diff(), atol=1e-9)
