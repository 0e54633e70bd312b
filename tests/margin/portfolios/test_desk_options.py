"""A desk that holds options."""

import numpy as np
import pytest

import riskjobs
from tests.support.option_market import OptionMarket, black

MARKET, THU, FRI, SEPTEMBER = OptionMarket(), "2021-06-24", "2021-06-25", "2021-09-17"
SETTINGS = """
[risk]
window = 250
backfill_days = 5
replicates = 0
levels = 0.99

[instruments.x]
files = "inbox/x.csv"
futures = true
options = "inbox/options.csv"

[holdings]
files = "inbox/holdings.csv"
currency = "USD"
multipliers = { x = 100 }

[stress.fear]
shocks = { x = -20 }
volatility = 50
"""
HOLDINGS = f"""Desk,Ticker,Expiry,Strike,Right,Quantity
Puts,x,{SEPTEMBER},95,P,-10
Synthetic,XU21C100,,,,1
Synthetic,x,{SEPTEMBER},100,Put,-1
Future,XU21,,,,1
"""


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    root = tmp_path_factory.mktemp("desk")
    (root / "inbox").mkdir()
    (root / "riskjobs.toml").write_text(SETTINGS)
    (root / "inbox" / "holdings.csv").write_text(HOLDINGS)
    MARKET.futures.to_csv(root / "inbox" / "x.csv", index=False)
    MARKET.options.to_csv(root / "inbox" / "options.csv", index=False)
    for night in (THU, FRI):
        riskjobs.run(root, as_of=night, workers=1)
    return lambda sql: riskjobs.query(sql, root)


def test_a_call_less_a_put_has_the_risk_of_the_future_and_options_have_their_own_value(desk):
    risk = desk(f"FROM portfolio_risk WHERE night = '{FRI}' AND horizon = 1").set_index("portfolio")
    assert risk["var"]["Synthetic"] == pytest.approx(risk["var"]["Future"], rel=0.05)
    assert risk["value"]["Puts"] == pytest.approx(-1000 * MARKET.option(FRI, SEPTEMBER, "P", 95))
    assert abs(risk["change_from_trades"]).max() < 0.01


def test_the_published_figure_is_tested_against_the_options_own_settlements(desk):
    loss, gross = desk(
        "SELECT loss, gross FROM forecasts JOIN portfolio_risk USING (level, horizon) "
        f"WHERE instrument = portfolio AND portfolio = 'Puts' AND forecasts.as_of = '{THU}' "
        f"AND night = '{THU}' AND side = 'long' AND horizon = 1"
    ).iloc[0]
    change = MARKET.option(FRI, SEPTEMBER, "P", 95) - MARKET.option(THU, SEPTEMBER, "P", 95)
    assert -gross * np.expm1(-loss / 100) == pytest.approx(1000 * change, abs=0.01)


def test_a_stress_revalues_them_in_full(desk):
    future, volatility = MARKET.future(FRI, "XU21"), MARKET.volatility(FRI, SEPTEMBER, 95)
    lost = black("P", 0.8 * future, 95, 1.5 * volatility, 84 / 365) - black(
        "P", future, 95, volatility, 84 / 365
    )
    found = desk(f"FROM stress WHERE instrument = 'Puts' AND scenario = 'fear' AND as_of = '{FRI}'")
    assert found["amount"][0] == pytest.approx(1000 * lost, rel=0.002)
