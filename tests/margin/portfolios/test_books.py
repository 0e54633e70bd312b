"""Holdings into portfolios, and portfolios into money, against sums done by hand."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from riskjobs.errors import InputError
from riskjobs.margin.portfolios.book import Book, Published
from riskjobs.margin.portfolios.positions import (
    Group,
    Holding,
    HoldingResolver,
    InstrumentSpec,
    Position,
    grouped,
)
from riskjobs.margin.portfolios.risk import scenario_profits, split, stress_losses, worst_years
from riskjobs.margin.portfolios.units import Prices
from riskjobs.market.readers.accounts.holdings import parse_holdings
from riskjobs.market.returns import price_changes
from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.portfolio.stress import Stress
from riskjobs.models.request import Request

NIGHT = date(2020, 4, 1)
EXPIRIES = {"CLJ2020": date(2020, 3, 20), "CLK2020": date(2020, 4, 21), "CLM2020": date(2020, 5, 19)}
LISTED = {name: InstrumentSpec("log") for name in ("AAPL", "SAP", "gold")} | {
    "CL": InstrumentSpec("log", EXPIRIES)
}


def groups_of(text, gross=None, **keys):
    resolver = HoldingResolver(NIGHT, LISTED, "USD", {"EUR/USD": "eurusd"}, **keys)
    return grouped(parse_holdings(text.encode(), "h.csv").rows, resolver, LISTED, gross)


def sizes(group):
    return {each.holding.asset: each.problem or sum(each.sizes) for each in group.positions}


def book_of(positions, prices, published=None, night=None, settlements=None, **rates):
    series = {}
    for name, own in prices.items():
        own = (
            own
            if isinstance(own, pd.Series)
            else pd.Series(own, pd.bdate_range("2021-03-01", periods=len(own)), float)
        )
        kind = "log" if (own > 0).all() else "difference"
        series[name] = pd.DataFrame({"price": own, "change": price_changes(own, kind, name)})
    until = max(own.index[-1] for own in series.values()).date()
    market = Prices(series, until, settlements or {}, "USD", rates.get("rates", {}))
    return Book.of(night or until, Group("", "USD", positions), market, published or Published())


def held(name, quantity=0.0, money=0.0, **keys):
    return Position(Holding(name, name, **{"currency": "USD"} | keys), quantity, money=money)


def profits(book):
    """What the positions at each close made on the next day, from the second close on."""
    origins = np.arange(len(book.series) - 1)
    return book.series.gross[origins] * np.expm1(book.series.outcomes(origins, 1) / 100)


@pytest.fixture(scope="module")
def walks():
    rng = np.random.default_rng(3)
    moves = rng.normal(0, 0.01, (1200, 1)) * [1, 1, 2] + rng.normal(0, 0.005, (1200, 3))
    return pd.DataFrame(
        100 * np.exp(moves.cumsum(axis=0)), pd.bdate_range("2017-01-02", periods=1200), list("abc")
    )


def test_every_level_is_a_portfolio_and_a_name_that_repeats_gets_its_path():
    found = groups_of(
        "Book,Desk,Ticker,Shares\nCore,A,aapl,10\nCore,a,AAPL,5\nCore,B,AAPL,-15\ngold,B,gold,2\nTotal,,,2\n"
    )
    assert {name: group.parent for name, group in found.items()} == {
        "total": "",
        "A": "total",
        "B": "total",
        "A/Core": "A",
        "B/Core": "B",
        "gold (portfolio)": "B",
    }
    assert (sizes(found["A"]), sizes(found["total"])) == ({"AAPL": 15}, {"gold": 2})


def test_a_spreadsheets_subtotal_is_no_desk():
    found = groups_of("Desk,Ticker,Shares\nA,AAPL,10\nA,gold,5\nA Total,,15\nB,gold,1\nB Total,,1\n")
    assert (list(found), sizes(found["total"])) == (["total", "A", "B"], {"AAPL": 10, "gold": 6})


def test_a_subtotal_is_no_holding_and_a_row_with_no_desk_is_set_apart():
    found = groups_of("Desk,Ticker,Shares\nA,AAPL,10\nA,gold,5\nA,Total,15\n,SAP,2\nB,SUM,7\n")
    assert (sizes(found["A"]), sizes(found["(no desk)"])) == ({"AAPL": 10, "gold": 5}, {"SAP": 2})
    assert "no prices" in sizes(found["total"])["SUM"]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("APPL,1,,,", 'APPL is left out: it has no prices (if it is "AAPL"'),
        ("AAPL,ten,,,", "h.csv line 3"),
        ("AAPL,,,,", "the quantity is missing"),
        ("SAP,1,CHF,,", 'add "CHF/USD"'),
        ("CL,1,,,K20", "a future needs its size"),
        ("CL,1,,1000,J20", "it expired on 2020-03-20"),
        ("CL,1,,1000,Z29", "no prices of that maturity"),
        ("gold,1,,100,", "differ in their currency or multiplier"),
    ],
)
def test_a_row_that_cannot_be_valued_is_named_in_its_desk_and_in_the_total(row, words):
    found = groups_of(f"Desk,Ticker,Qty,Ccy,Multiplier,Maturity\nA,gold,1,,,\nA,{row}\n")
    for name in ("A", "total"):
        assert any(words in position.problem for position in found[name].positions)


@pytest.mark.parametrize(
    "cells",
    [
        "CL,CLM2020",
        "CL,Jun 20",
        "CL,2020-05-19",
        "CLM20,",
        "CLM2020,",
        "CL M20,",
        "/CLM0,",
        "CL 06-20,",
        "@CLM20,",
    ],
)
def test_a_maturity_is_found_however_it_is_spelled(cells):
    (position,) = groups_of(f"Ticker,Maturity,Lots\n{cells},3\n", multipliers={"CL": 1000})["total"].positions
    assert position == Position(Holding("CL CLM2020", "CL", "CLM2020", 2, "USD", 1000, True), 3)


def test_an_option_or_an_unknown_month_is_not_taken_for_the_future():
    found = groups_of("Ticker,Lots\nCL M20 C 30,3\nCLZ29,1\n", multipliers={"CL": 1000})["total"]
    assert [bool(position.problem) for position in found.positions] == [True, True]


def test_values_weights_sides_and_cash():
    local, house = (
        groups_of(f"Ticker,{heading},Currency\nSAP,900,EUR\n")["total"].positions[0].sizes
        for heading in ("Market Value", "Market Value (USD)")
    )
    assert (local, house) == ((0, 900, 0), (0, 0, 900))
    weights = "Desk,Ticker,Weight,Side\nA,AAPL,60%,Long\nB,gold,30%,Short\nB,XYZ,10%,Long\n"
    assert sizes(groups_of(weights, gross=2000)["B"])["gold"] == -600
    assert (groups_of(weights)["A"].unit, sizes(groups_of(weights)["A"])) == ("%", {"AAPL": 100})
    assert sizes(groups_of("Ticker,Shares,Value\nAAPL,2,n/a\nEUR,,50\n")["total"]) == {
        "AAPL": 2,
        "EUR cash": 50,
    }


@pytest.mark.parametrize(
    ("future", "gained", "stressed"),
    [(False, [6600 / 125 - 60, 66 - 6600 / 125], 5940 / 125 - 66), (True, [600 / 125, 0], -660 / 125)],
)
def test_a_shares_value_moves_with_its_currency_and_a_futures_gain_does(future, gained, stressed):
    prices = {"nikkei": [3000, 3000, 3300, 3300], "usdjpy": [100, 100, 125, 100]}
    position = held("nikkei", 1, currency="JPY", multiplier=2.0, settled_daily=future)
    book = book_of([position], prices, rates={"USD/JPY": "usdjpy"})
    assert profits(book) == pytest.approx(gained)
    *_, shock = stress_losses(book, {"yen": Stress(shocks={"nikkei": -10, "usdjpy": 25})})
    assert (shock.amount, book.gross) == pytest.approx((-stressed, 66))


def test_positions_follow_the_money_through_a_negative_price():
    prices = {"near": [20, 20, 18, -37, 10], "index": [100, 100, 101, 99, 99]}
    book = book_of([held("near", 2, returns="difference"), held("index", -10)], prices)
    assert profits(book) == pytest.approx([-4 - 10, -110 + 20, 94])
    assert book.series.gross == pytest.approx([1040, 1046, 1064, 1010])
    assert np.expm1(book.series.outcomes(np.array([1]), 2) / 100) == pytest.approx([(-16 + 20) / 1046])
    assert np.isnan(book.series.outcomes(np.array([2]), 2)).all()


def test_a_maturity_has_the_history_of_its_rank_and_then_its_own():
    days = pd.bdate_range("2021-03-01", periods=5)
    curve = {"H": [10, 11, 12], "J": [20, 22, 21, 25, 26], "K": [30, 30, 33, 36, 35]}
    rows = [
        (
            day,
            code,
            days[2] if code == "H" else pd.Timestamp(2021, 3 + len(own) // 4 + (code == "K"), 20),
            price,
        )
        for code, own in curve.items()
        for day, price in zip(days, own, strict=False)
    ]
    settlements = {"oil": pd.DataFrame(rows, columns=["date", "contract", "expiry", "settle"])}
    position = Position(Holding("oil K", "oil", "K", 2, "USD", 10.0, True), 1)
    book = book_of([position], {"oil": [1] * 5}, settlements=settlements)
    assert np.exp(book.series.changes[:, 0] / 100) == pytest.approx([22 / 20, 21 / 22, 36 / 33, 35 / 36])
    assert book.gross == 350
    settlements["oil"].loc[len(rows) - 1, "settle"] = -5
    with pytest.raises(InputError, match='oil K is left out: its price is not positive; set returns = "diff'):
        book_of([position], {"oil": [1] * 5}, settlements=settlements)


def test_a_published_night_keeps_its_holdings_and_a_split_is_no_trade():
    # The provider has since halved the history of a, which was published at 10 shares of 100.
    prices = {"a": [50, 50, 55, 66], "b": [10, 10, 10, 20]}
    before = Published(
        np.array(["2021-03-02"], "datetime64[D]"),
        [held("a").holding],
        np.array([[1000.0]]),
        np.array([[10.0]]),
    )
    book = book_of([held("a", 20), held("b", 5)], prices, before)
    assert profits(book) == pytest.approx([100, 220])
    assert book.series.values[-1] == pytest.approx([1320, 100])
    assert book.untraded().series.values[-1] == pytest.approx([1320, 0])


def test_history_is_replayed_on_the_positions_held_at_the_origin(walks):
    drifting = book_of([held("a", 1), held("c", -2)], walks).series
    fixed = book_of(
        [held(name, money=size) for name, size in zip("ac", drifting.values[1100], strict=True)], walks
    ).series
    first, second = (roll("range", each, np.array([1100]), Request()).forecasts for each in (drifting, fixed))
    np.testing.assert_allclose(first[["var", "es", "loss"]], second[["var", "es", "loss"]], rtol=1e-8)


def test_a_young_holding_neither_shortens_the_history_nor_looks_safe(walks):
    positions = [held("a", money=100), held("b", money=100), held("c", money=300)]
    whole, young = (
        book_of(positions, walks),
        book_of(positions, dict(walks.items()) | {"c": walks["c"][-70:]}),
    )
    assert len(young.series) == len(whole.series)
    np.testing.assert_array_equal(young.series.changes[:, :2], whole.series.changes[:, :2])
    assert young.series.returns.std() == pytest.approx(whole.series.returns.std(), rel=0.12)
    assert "c, which had no prices then" in next(stress_losses(young, {})).reason


def test_one_market_that_is_shut_does_not_take_the_day_from_the_others(walks):
    prices = dict(walks.items()) | {"c": walks["c"].drop(walks.index[-2])}
    book = book_of([held(name, 1) for name in "abc"], prices)
    assert profits(book)[-2:] == pytest.approx(pd.DataFrame(prices).ffill().diff().sum(axis=1)[-2:].tolist())


def test_a_portfolio_with_no_prices_says_which(walks):
    with pytest.raises(InputError, match="z has no accepted price"):
        book_of([held("z", 1)], walks)


def test_shares_of_the_es_are_those_of_the_covariances_and_a_hedge_is_negative(walks):
    sizes = np.array([300, -100, 200])
    book = book_of([held(name, money=size) for name, size in zip("abc", sizes, strict=True)], walks)
    shares, alone = split(scenario_profits(book, 1000), "long", 0.99)
    euler = sizes * (walks.pct_change().cov() @ sizes)
    assert shares == pytest.approx((euler / euler.sum()).to_numpy(), abs=0.08)
    assert shares[1] < 0 < alone[1]
    assert (shares.sum(), (alone >= shares).all()) == (pytest.approx(1), True)


def test_the_worst_year_and_the_stresses_are_those_of_a_search_through_the_prices(walks):
    book = book_of([held("a", money=500), held("c", money=-100)], walks)
    losses = -(walks[["a", "c"]].pct_change().dropna() @ [500, -100])
    shortfalls = losses.rolling(250).apply(lambda year: np.sort(year)[-5:].mean(), raw=True)
    (year,) = worst_years(book, (0.98,), 1)
    assert year.stressed_es == pytest.approx(shortfalls.max())
    assert np.sort(losses[str(year.stressed_from) : str(year.stressed_to)])[-5:].mean() == pytest.approx(
        year.stressed_es
    )
    early = Stress(start=date(2010, 1, 4), end=date(2010, 2, 1))
    found = {
        each.scenario: each
        for each in stress_losses(book, {"early": early, "oil": Stress(shocks={"oil": 5})})
    }
    covid = walks.loc["2020-03-23", ["a", "c"]] / walks.loc["2020-02-19", ["a", "c"]] - 1
    assert found["Covid 2020"].amount == pytest.approx(-covid @ [500, -100])
    assert found["Worst 5-day move"].amount == pytest.approx(
        -(walks[["a", "c"]].pct_change(5) @ [500, -100]).min()
    )
    assert np.isnan(found["early"].amount)
    assert not {"oil", "Lehman 2008"} & found.keys()
