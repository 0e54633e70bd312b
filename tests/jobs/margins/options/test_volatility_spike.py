"""A night on which implied volatility leaps, and one settlement of an option is ten times too high."""

from datetime import date
from decimal import Decimal as D

import pytest

from riskjobs.jobs.publishing.reporting import render_again
from riskjobs.jobs.workspace import Workspace
from riskjobs.margin.accounts.account import Account
from riskjobs.margin.house.defaults import RetainedEquity
from tests.jobs.margins.options.test_option_nights import HEADER, MON, SEPTEMBER, SETTINGS, TUE
from tests.support.option_market import OptionMarket

HELD = f"""
DAY,hedged,X,{SEPTEMBER},105,C,-10
DAY,hedged,X,{SEPTEMBER},105,P,-10
DAY,hedged,XN21,,,,1
DAY,buyer,X,{SEPTEMBER},100,C,10
DAY,unlucky,X,{SEPTEMBER},95,P,1
"""


class Frightened(OptionMarket):
    def volatility(self, day, expiry, strike):
        return super().volatility(day, expiry, strike) * (1.8 if day == TUE else 1)


@pytest.fixture(scope="module", params=[320, 45], ids=["old maturity", "young maturity"])
def made(request, house, tmp_path_factory):
    root, market = tmp_path_factory.mktemp("fright"), Frightened()
    (root / "inbox").mkdir()
    (root / "riskjobs.toml").write_text(SETTINGS)
    made, futures = house(root), market.futures
    listed = (futures.contract == "XN21") | (futures.date >= market.path.index[-request.param])
    made.put("x.csv", futures[listed].to_csv(index=False))
    options = market.options.set_index(["date", "code"])
    options.loc[(TUE, "XU21P95"), "settlement"] *= 10
    made.put("options.csv", options.to_csv())
    made.put("collateral.csv", f"date,account,amount\n{MON},hedged,50000\n{MON},buyer,0\n{MON},unlucky,0")
    for day in (MON, TUE):
        made.put(f"positions-{day}.csv", HEADER + HELD.replace("DAY", day))
        made.night(day)
    return made


def test_the_leap_is_put_down_to_volatility_and_not_to_correlation(made):
    split = made.query(f"FROM account_margins WHERE night = '{TUE}' AND account = 'hedged'").iloc[0]
    assert split.change_volatility > split.change * D("0.8") > 0
    assert abs(split.change_correlation) < split.change * D("0.05")


def test_the_report_names_the_held_settlement(made):
    render_again(Workspace.open(made.root), date.fromisoformat(TUE), None, None)
    assert "option price that is held" in (made.root / "reports" / TUE / "index.html").read_text("utf-8")


def test_options_that_are_paid_for_leave_the_house_no_loss(made):
    assert made.query("FROM house_stress WHERE 'buyer' IN (first_account, second_account)").empty


@pytest.mark.parametrize(
    ("options", "cover"), [(0, (40, "0.4")), (70, (70, 0)), (10, (40, "0.3")), (-30, (40, "0.7"))]
)
def test_a_stress_counts_on_what_cannot_be_withdrawn(options, cover):
    assert RetainedEquity.of(Account(collateral=D(100), option_value=D(options)), D(40)) == tuple(
        map(D, cover)
    )


def test_a_longer_liquidation_period_is_put_down_to_policy(made):
    """The night is run again, so this comes after the other tests of it."""
    query = f"FROM account_margins WHERE night = '{TUE}' AND account = 'hedged'"
    before = made.query(query).iloc[0]
    (made.root / "riskjobs.toml").write_text(SETTINGS + "[margin]\nhorizon = 3\n")
    made.night(TUE)
    after = made.query(query).iloc[0]
    assert after.initial > before.initial * D("1.2")
    assert after.change_policy == pytest.approx(after.initial - before.initial, rel=D("0.2"))
