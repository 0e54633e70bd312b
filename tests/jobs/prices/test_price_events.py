"""The prices as traded and the events between them, which are all that the ledger is told."""

from decimal import Decimal

import duckdb
import pandas as pd
import pytest

from riskjobs.jobs.margins.inputs.market_state import factors_of
from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.workspace import Workspace
from riskjobs.store.database import Store
from tests.store.test_formats import FORMATS
from tests.support.one_instrument import CALM, DAYS, LAST, Desk


@pytest.fixture
def desk(tmp_path, command):
    return Desk(tmp_path, command)


def stored(root, sql):
    with duckdb.connect(root / "riskjobs.duckdb", read_only=True) as store:
        return store.sql(sql).fetchall()


def traded(desk):
    return [price for (price,) in stored(desk.root, "SELECT traded FROM live.series ORDER BY date")]


def events(desk):
    return stored(desk.root, "SELECT date, kind, factor, dividend FROM price_events ORDER BY date")


def rescalings(desk):
    """The events that a margin follows."""
    with Store(desk.root).reading() as store:
        return factors_of(store.read("margin/rescalings")).get("gold", {})


def written(prices):
    return [Decimal(f"{price:.2f}") for price in prices]


def test_a_scaled_price_is_stored_exactly(desk):
    desk.configure('files = "inbox/*.csv"\nscale = 0.01')
    desk.load(CALM)
    assert traded(desk) == [price / 100 for price in written(CALM)]
    assert not events(desk)


def test_a_rebasing_changes_no_traded_price_and_a_correction_does(desk):
    desk.load(CALM[:-1])
    update = (CALM * 0.95).round(2)
    desk.load(update[-10:], name="update.csv")
    desk.do("price", "rebase", "gold", DAYS[-10].date(), "--reason", "a dividend")
    desk.load(update, name="whole.csv")
    assert traded(desk) == written([*CALM[:-1], update.iloc[-1]])
    assert events(desk) == [(DAYS[-1].date(), "adjustment", Decimal("0.95"), 0)]
    assert rescalings(desk) == {}
    desk.load(update[[DAYS[50]]] + 0.19, name="correction.csv")
    assert float(traded(desk)[50]) == pytest.approx(CALM.iloc[50] + 0.2, abs=0.006)


def test_a_file_of_actions_says_what_each_event_is(desk):
    rows = f"{DAYS[40].date()},2:1,,\n{DAYS[60].date()},,0.35,\n{DAYS[80].date()},,,0.99\n"
    (desk.root / "actions.csv").write_text("date,split,dividend,factor\n" + rows)
    desk.configure('files = "inbox/*.csv"\nactions = "actions.csv"')
    halved = CALM.mask(DAYS[40] <= DAYS, CALM / 2).round(2)
    desk.load(halved)
    expected = [
        (DAYS[40].date(), "split", Decimal("0.5"), 0),
        (DAYS[60].date(), "dividend", 1, Decimal("0.35")),
        (DAYS[80].date(), "adjustment", Decimal("0.99"), 0),
    ]
    assert events(desk) == expected
    assert rescalings(desk) == {DAYS[40].date(): Decimal("0.5"), DAYS[80].date(): Decimal("0.99")}
    desk.load(halved[[DAYS[30]]] * 1.6, name="held.csv")
    assert desk.findings("hold") and events(desk) == expected


def test_a_roll_and_a_splice_start_from_the_days_own_price(desk):
    rows = pd.DataFrame(
        {"date": DAYS, "close": CALM.to_numpy(), "contract": ["NGN21"] * 100 + ["NGQ21"] * 30}
    )
    desk.load(rows)
    desk.do("price", "splice", "gold", LAST, "--reason", "another grade")
    found, prices = events(desk), traded(desk)
    assert [event[:2] for event in found] == [(DAYS[100].date(), "roll"), (DAYS[-1].date(), "splice")]
    assert rescalings(desk) == {DAYS[-1].date(): found[1][2]}
    assert [round(event[2] * prices[row - 1], 10) for event, row in zip(found, (100, 129), strict=True)] == [
        prices[100],
        prices[129],
    ]


def test_the_migration_gives_the_prices_that_were_settled_and_the_events_of_a_screening(tmp_path, command):
    root = tmp_path / "book"
    assert command("restore", FORMATS[2].backup, root).status == 0
    settled = """
        SELECT used.price, coalesce(curve.traded, series.traded) FROM live.ledger_prices AS used
        JOIN live.series AS series ON (series.instrument, series.date) = (used.instrument, day)
        LEFT JOIN live.accepted_settlements AS curve
            ON (curve.instrument, curve.date, curve.contract) = (used.instrument, day, maturity)
        WHERE used.price IS NOT NULL
    """
    assert (pairs := stored(root, settled)) and all(Decimal(then) == now for then, now in pairs)
    everything = "SELECT instrument, date, factor, dividend FROM price_events ORDER BY ALL"
    migrated = stored(root, everything)
    ingest(Workspace.open(root))
    assert len(migrated) == 2 and stored(root, everything) == migrated
