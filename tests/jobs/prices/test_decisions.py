"""No settled price changes on a guess, and what a person decides is checked, priced and reversible."""

from datetime import datetime
from decimal import Decimal

import pandas as pd
import pytest

from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.workspace import Workspace
from riskjobs.market.sources import batches
from tests.jobs.prices.test_price_events import events, traded, written
from tests.support.one_instrument import CALM, DAYS, LAST, Desk

SINCE = DAYS[-10].date()


@pytest.fixture
def desk(tmp_path, command):
    return Desk(tmp_path, command)


def decide(desk, action, day, *more):
    return desk.do("price", action, "gold", day, *more, "--reason", "checked", "--by", "Ann")


def curve(**factors):
    rows = pd.DataFrame({"date": DAYS, "settle": CALM.to_numpy()})
    last = rows["date"] == LAST
    return pd.concat(
        rows.assign(contract=code, expiry=f"2021-{month}-20", settle=rows["settle"].mask(last, price))
        for code, month in (("U", "09"), ("V", "10"), ("Z", "12"))
        for price in [CALM.iloc[-1] * factors.get(code, 1)]
    )


def test_two_closes_corrected_alike_are_corrections(desk):
    desk.load(CALM[:-1])
    update = (CALM[-3:] * 1.01).round(2)
    desk.load(update, name="update.csv")
    assert traded(desk) == written([*CALM[:-3], *update])
    assert not events(desk)


@pytest.mark.parametrize(("days", "factor"), [(10, 1.01), (3, 0.25), (130, 0.99)])
def test_a_proposed_rebasing_changes_nothing_until_it_is_confirmed_or_after_it_is_undone(desk, days, factor):
    desk.load(CALM[:-1])
    since, update = DAYS[-days].date(), (CALM[-days:] * factor).round(4)
    desk.load(update, name="update.csv")
    for _ in range(2):
        assert f"riskjobs price rebase gold {since}" in desk.findings("hold")[0]
        assert (desk.prices["price"].tolist(), events(desk)) == (CALM[:-1].tolist(), [])
        assert decide(desk, "rebase", since).status == 0
        assert traded(desk) == [*written(CALM[:-1]), Decimal(str(update.iloc[-1]))]
        assert events(desk) == [(DAYS[-1].date(), "adjustment", Decimal(str(factor)), 0)]
        assert decide(desk, "undo", since).status == 0
    assert desk.query("SELECT action, decided_by FROM price_decisions").to_numpy().tolist() == [
        ["undo", "Ann"]
    ]


@pytest.mark.parametrize("action", ["accept", "reject"])
def test_a_proposed_rebasing_may_be_corrections_or_a_mistake(desk, action):
    desk.load(CALM[:-1])
    update = (CALM[-10:] * 1.01).round(2)
    desk.load(update, name="update.csv")
    decide(desk, action, SINCE)
    used = update if action == "accept" else [*CALM[-10:-1], update.iloc[-1]]
    assert (traded(desk), events(desk)) == (written([*CALM[:-10], *used]), [])
    decide(desk, "undo", SINCE)
    assert traded(desk) == written(CALM[:-1])
    assert "revised by one factor" in desk.findings("hold")[0]


@pytest.mark.parametrize(
    ("row", "factor", "event"),
    [("2:1,", 0.5, ("split", Decimal("0.5"), 0)), (",1", 1 - 1 / CALM.iloc[-2], ("dividend", 1, 1))],
)
def test_a_file_of_actions_confirms_a_rebasing_and_is_counted_once(desk, row, factor, event):
    (desk.root / "actions.csv").write_text("date,split,dividend\n")
    desk.configure('files = "inbox/*.csv"\nactions = "actions.csv"')
    desk.load(CALM[:-1])
    desk.load((CALM[-10:] * factor).round(4), name="update.csv")
    assert desk.findings("hold")
    (desk.root / "actions.csv").write_text(f"date,split,dividend\n{LAST},{row}\n")
    desk.load()
    assert events(desk) == [(DAYS[-1].date(), *event)]
    assert traded(desk)[:-1] == written(CALM[:-1])
    assert desk.prices["price"].pct_change()[1:].tolist() == pytest.approx(CALM.pct_change()[1:], abs=1e-5)


@pytest.mark.parametrize(
    ("resent", "kept"),
    [
        (CALM[:-1], CALM[:-1]),
        (CALM.drop(DAYS[60]), CALM.drop(DAYS[60])),
        (CALM[100:], CALM),
        (CALM[:20], CALM),
        (CALM[[DAYS[120]]], CALM),
    ],
    ids=["the last day", "a day within", "a moving window", "cut short", "one day sent again"],
)
def test_a_file_sent_again_withdraws_the_days_that_it_leaves_out(desk, resent, kept):
    desk.load(CALM)
    desk.load(resent)
    assert traded(desk) == written(kept)


def test_a_reply_withdraws_only_days_that_were_asked_for(desk, serve):
    provider = serve(*((200, prices.to_csv()) for prices in (CALM, CALM[-20:-2], CALM[-20:-1])))
    desk.configure(f'url = "{provider.url}/gold?from={{start}}&to={{end}}"')
    for as_of, kept in ((DAYS[-1], CALM), (DAYS[-3], CALM), (DAYS[-1], CALM[:-1])):
        ingest(Workspace.open(desk.root), as_of.date())
        assert traded(desk) == written(kept)


def test_a_days_file_that_is_redated_or_loses_a_maturity_withdraws_it(desk):
    desk.configure('files = "inbox/*.csv"\nfutures = true')
    rows = curve()
    today = rows[rows["date"] == LAST]
    desk.drop(rows[rows["date"] < LAST])
    desk.load(today.assign(date="2021-07-05"), name="today.csv")
    desk.load(today, name="today.csv")
    desk.load(today[:2], name="today.csv")
    latest = desk.query(f"SELECT date, contract FROM settlements WHERE date >= '{LAST}' ORDER BY ALL")
    assert latest.to_numpy().tolist() == [[LAST, "U"], [LAST, "V"]]


def test_a_clock_that_is_set_back_holds_nothing(desk, monkeypatch):
    class SetBack(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime(2021, 6, 1, tzinfo=tz)

    desk.load(CALM[:-1])
    monkeypatch.setattr(batches, "datetime", SetBack)
    desk.load(CALM)
    assert traded(desk) == written(CALM)
    desk.load(CALM, more="2022-07-05,91\n")
    assert "2022-07-05" in desk.findings("hold")[0]


def test_a_factor_that_leaves_a_jump_is_refused_unless_the_move_is_real(desk):
    desk.load(CALM.mask(DAYS[-1] == DAYS, CALM.iloc[-2] / 2))
    for factor in (2, 0.4, 0.05):
        refusal = decide(desk, "adjust", LAST, factor)
        assert (refusal.status, "The prices suggest 0.5" in refusal.err) == (2, True)
    assert not events(desk)
    assert decide(desk, "adjust", LAST, 0.4, "--real-move").status == 0


@pytest.mark.parametrize("decision", [["accept"], ["reject"], ["adjust", 0.5], ["splice"], ["correct", 92]])
def test_undoing_a_decision_brings_the_hold_back(desk, decision):
    desk.load(CALM[:-2])
    desk.load(CALM.mask(DAYS[-2] <= DAYS, CALM / 2))
    day, held = DAYS[-2].date(), desk.findings("hold")
    assert decide(desk, "undo", day).status == 2
    assert decide(desk, decision[0], day, *decision[1:]).status == 0
    assert desk.findings("hold") != held
    assert decide(desk, "undo", day).status == 0
    assert (desk.findings("hold"), traded(desk), events(desk)) == (held, written(CALM[:-2]), [])


def test_undoing_the_acceptance_of_a_maturity_holds_it_again(desk):
    desk.configure('files = "inbox/*.csv"\nfutures = true')
    desk.load(curve(Z=1.3))
    decide(desk, "accept", LAST)
    assert desk.query("FROM held_prices").empty
    decide(desk, "undo", LAST, "--contract", "Z")
    assert desk.query("FROM held_prices")["contract"].tolist() == ["Z"]
    assert len(desk.query("FROM settlements")) == 3 * len(DAYS) - 1


def test_the_effect_in_money_is_shown_before_anything_is_recorded(desk):
    tables = '[contracts.G]\ninstrument = "gold"\nsize = 100\ncurrency = "USD"\n[accounts]\ncurrency = "USD"'
    desk.configure(f'files = "inbox/gold*"\n{tables}')
    day = DAYS[-2].date()
    (desk.root / "inbox/positions.csv").write_text(
        f"date,account,contract,quantity\n{day},A,G,10\n{day},B,G,-4\n"
    )
    desk.drop(CALM[:-1])
    desk.do("run")
    desk.load(CALM.mask(DAYS[-1] == DAYS, round(CALM.iloc[-2] / 2 + 0.25, 3)))
    shown = decide(desk, "adjust", LAST, 0.5, "--dry-run").err
    assert "A gains 500.00 USD, B loses 200.00 USD" in shown
    assert (
        "A loses 1,000.00 USD" in decide(desk, "correct", day, round(CALM.iloc[-2] - 1, 2), "--dry-run").err
    )
    assert desk.query("FROM price_decisions").empty
