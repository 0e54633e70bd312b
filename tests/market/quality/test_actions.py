"""Corporate actions, rebased histories, second sources and the day's range, as rules on frames."""

import numpy as np
import pandas as pd
import pytest

from riskjobs.errors import InputError
from riskjobs.jobs.prices.advice import with_advice
from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.market.quality.actions import declared_actions, inferred_actions, parse_actions
from riskjobs.market.quality.bars import FIGURES, checked_bars
from riskjobs.market.quality.other_sources import OtherSources
from riskjobs.market.quality.screening import Screening, screen
from riskjobs.market.sources.feed import Feed
from riskjobs.market.sources.rebasing import rebasings

DAYS = pd.bdate_range("2021-01-04", periods=80, name="date")
CALM = pd.Series(100 * np.exp(np.random.default_rng(1).normal(0, 0.01, 80).cumsum()), DAYS).round(2)
RETURNS = 100 * np.log(CALM).diff()
CALENDAR = calendar_for(None, DAYS)
KNOWN = pd.DataFrame({"price": CALM, "change": RETURNS})[:50]


def from_day(day, factor, prices=CALM):
    return prices.mask(prices.index >= DAYS[day], prices * factor)


def walked(prices, reference=np.nan, adjusted=np.nan, one_file=True, actions=None):
    follows = prices.index.to_series().shift() if one_file else pd.NaT
    quotes = prices.to_frame("price").assign(reference=reference, adjusted=adjusted, follows=follows)
    actions = actions or inferred_actions(quotes.index.to_numpy(), quotes, CALENDAR.days)
    return Screening(quotes, Feed(), CALENDAR, (), KNOWN, actions=actions).run()


@pytest.mark.parametrize("factor", [0.97, 0.5, 0.1, 5])
@pytest.mark.parametrize("column", ["reference", "adjusted"])
def test_an_action_in_the_file_leaves_the_true_returns(column, factor):
    beside = from_day(60, factor, CALM.shift()) if column == "reference" else (CALM * factor).round(4)
    result = walked(from_day(60, factor), **{column: beside})
    np.testing.assert_allclose(result.series["change"], RETURNS, atol=1e-6)
    assert [(one.date, one.factor) for one in result.adjustments] == [
        (DAYS[60].date(), pytest.approx(factor))
    ]


def test_the_rounding_of_adjusted_closes_is_no_action():
    assert not walked(CALM, adjusted=(CALM * 0.0123).round(2)).adjustments


def test_a_missing_day_file_is_no_action():
    crash = from_day(60, 0.93)
    result = walked(crash.drop(DAYS[60]), crash.shift(), one_file=False)
    assert not result.adjustments
    assert "missing" in result.findings[0].message


def test_a_wrong_reference_price_makes_no_move():
    result = walked(CALM, CALM.shift().mask(DAYS[60] == DAYS, 9.9))
    np.testing.assert_allclose(result.series["change"], RETURNS)
    assert [found.kind for found in result.findings] == ["action"]


def test_a_reference_to_another_column_is_not_used():
    other = CALM * (1 + np.random.default_rng(3).uniform(-0.01, 0, len(CALM)))
    assert not walked(CALM, other.shift()).adjustments


def test_a_file_of_actions_gives_splits_and_dividends():
    text = f"Ex Date,Symbol,Split,Dividend\n{DAYS[60].date()},ACME,4:1,\n{DAYS[70].date()},acme,,1.5\n"
    actions = parse_actions(f"{text}{DAYS[65].date()},OTHER,2-for-1,\n".encode(), "actions.csv", ["acme"])
    prices = from_day(70, 1 - 1.5 / (CALM.iloc[69] / 4), from_day(60, 0.25))
    np.testing.assert_allclose(
        walked(prices, actions=declared_actions(actions, DAYS)).series["change"], RETURNS
    )


def test_a_file_of_actions_may_have_none_yet():
    assert not declared_actions(parse_actions(b"date,split\n", "actions.csv", []), DAYS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,split\n2021-03-29,four", 'line 2: "four" is not a split'),
        ("date,split\n2021-03-29,4:0", "not a split"),
        ("date,factor\n2021-03-29,-1", "line 2: a factor must be above zero"),
        ("date,split,dividend\n2021-03-29,,#N/A", "line 2: give a factor"),
        ("date,note\n2021-03-29,split", "needs a column"),
    ],
)
def test_an_unusable_action_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_actions(text.encode(), "actions.csv", [])


@pytest.mark.parametrize(("factor", "written"), [(0.2, "0.2"), (0.5, "0.5"), (3, "3"), (0.1, "0.1")])
def test_a_jump_by_a_simple_ratio_suggests_the_factor(factor, written):
    (hold,) = screen(from_day(60, factor).to_frame("price"), Feed(), CALENDAR, (), KNOWN).findings
    advice = with_advice("acme", hold.message, hold.choices)
    assert "riskjobs" not in hold.message
    assert f"`riskjobs price adjust acme {DAYS[60].date()} {written} --reason" in advice


@pytest.mark.parametrize(
    ("ours", "theirs", "held"),
    [
        (from_day(60, 0.75), from_day(60, 0.752), False),
        (from_day(60, 0.75), from_day(60, 0.76) * 1.4, False),
        (from_day(60, 0.75), CALM, True),
        (from_day(60, 0.75), CALM[:60], True),
        (from_day(60, 0.5), from_day(60, 0.5), True),
        (from_day(60, 10), from_day(60, 10), True),
    ],
)
def test_a_second_source_confirms_a_crash_but_no_split(ours, theirs, held):
    used, other = (
        prices.rename("price").reset_index().assign(contract="", origin=origin, source=f"file {origin}")
        for origin, prices in enumerate((ours, theirs))
    )
    witness = OtherSources(pd.concat([used, other]), used, "log").confirmation
    result = Screening(ours.to_frame("price"), Feed(), CALENDAR, (), KNOWN, witness=witness).run()
    assert bool(result.held) == held
    assert held or "confirmed by file 1" in result.findings[0].message


def scaled(factor, start, end=71, until=70):
    return CALM.mask(DAYS[until] > DAYS, CALM * factor).round(2)[start:end]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (scaled(0.95, 60), [(69, 0.95)]),
        (scaled(0.998, 0), [(69, 0.998)]),
        (scaled(0.25, 68), [(69, 0.25)]),
        (scaled(0.95, 60, until=69), [(68, 0.95)]),
        (scaled(0.95, 60, until=65), [(64, 0.95)]),
        (scaled(0.95, 60).mask(DAYS[60:71] == DAYS[64], 80), [(69, 0.95)]),
        (scaled(0.1, 0), [(69, 0.1)]),
        (scaled(10, 60), [(69, 10)]),
        (scaled(0.95, 69), []),
        (CALM[60:71] + 0.001, []),
        (CALM[60:71] + np.arange(11) % 3 + 1, []),
    ],
)
def test_prices_that_change_by_one_factor_propose_a_rebasing_and_others_none(given, expected):
    found = [(one.until, one.factor) for one in rebasings(CALM[:70], given)]
    assert found == [(DAYS[day].date(), pytest.approx(factor, rel=1e-4)) for day, factor in expected]


def test_an_update_that_removes_a_jump_rebases_nothing():
    assert not rebasings(from_day(66, 0.6)[:70], CALM[66:71])


@pytest.mark.parametrize(
    ("name", "factor"),
    [("high", 0.9), ("high", 10), ("low", 1.1), ("low", 0), ("open", 1.05), ("volume", -1)],
)
def test_a_bad_figure_is_dropped_alone_with_a_finding(name, factor):
    good = pd.DataFrame(
        {"price": CALM, "open": CALM, "high": CALM + 1, "low": CALM - 1, "volume": 5.0, "open_interest": 0.0}
    ).reset_index()
    assert checked_bars(good, RETURNS, Feed())[1] == []
    rows = good.copy()
    rows.loc[60, name] *= factor
    checked, (finding,) = checked_bars(rows, RETURNS, Feed())
    good.loc[60, name] = np.nan
    pd.testing.assert_frame_equal(checked[list(FIGURES)], good[list(FIGURES)])
    assert (finding.date, finding.severity, name in finding.message) == (DAYS[60].date(), "warning", True)


@pytest.mark.parametrize(("factor", "held"), [(1.04, False), (10, True)])
def test_the_gap_where_a_rolled_series_changes_contract_is_no_return(factor, held):
    contracts = np.where(DAYS[60] > DAYS, "March", "June")
    quotes = from_day(60, factor).to_frame("price").assign(contract=contracts, previous=np.nan)
    result = screen(quotes, Feed(), CALENDAR, (), KNOWN)
    np.testing.assert_allclose(
        result.series["change"], RETURNS[:60] if held else RETURNS.mask(DAYS[60] == DAYS)
    )


def test_a_halt_between_files_is_adjusted_where_the_series_has_a_precedent():
    prices = from_day(70, 0.98, from_day(55, 0.9)).drop(DAYS[66:70])
    reference = prices.shift() * pd.Series({DAYS[55]: 0.9, DAYS[70]: 0.98}).reindex(prices.index).fillna(1)
    assert [one.factor for one in walked(prices, reference, one_file=False).adjustments] == pytest.approx(
        [0.9, 0.98]
    )
    assert not walked(prices[56:], reference[56:], one_file=False).adjustments
