"""Portfolios whose instruments are quoted in other currencies."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from riskjobs.jobs.subjects import build_portfolio
from riskjobs.market.returns import price_changes
from riskjobs.models.portfolio.assets import profits
from riskjobs.models.portfolio.stress import scenarios
from riskjobs.settings.root import Settings

DAYS = pd.bdate_range("2021-03-01", periods=3)
PRICES = {"home": [10, 10, 10], "nikkei": [3000, 3300, 3300], "usdjpy": [100, 125, 100]}
BOOK = {"positions": {"home": 1, "nikkei": 2}, "currency": "USD", "currencies": {"nikkei": "JPY"}}


def settings(futures=False, **keys):
    instruments = {name: {"files": f"{name}.csv"} for name in PRICES}
    instruments["nikkei"] |= {"futures": True} if futures else {}
    tables = {"portfolios": {"p": BOOK | keys}, "stress": {"yen": {"shocks": {"nikkei": -10, "usdjpy": 25}}}}
    return Settings.model_validate({"instruments": instruments} | tables)


@pytest.mark.parametrize(
    ("futures", "gained", "stressed"),
    [(False, [6600 / 125 - 60, 66 - 6600 / 125], 5940 / 125 - 66), (True, [600 / 125, 0], -660 / 125)],
)
def test_an_assets_value_moves_with_its_currency_and_a_futures_gain_does(futures, gained, stressed):
    series = {name: pd.Series(prices, DAYS, float) for name, prices in PRICES.items()}
    market = {
        name: pd.DataFrame({"price": prices, "change": price_changes(prices, "log", name)})
        for name, prices in series.items()
    }
    given = settings(futures, rates={"USD/JPY": "usdjpy"})
    book = build_portfolio("p", given, market, DAYS[-1])
    assert np.expm1(book.returns / 100) * [70, 62.8] == pytest.approx(gained)
    shock = scenarios(book.assets, book.exposures[-1], given.stress)[-1]
    assert 76 * profits(book.exposures[-1], shock.changes, book.logarithmic).sum() == pytest.approx(stressed)


@pytest.mark.parametrize(
    ("rates", "cause"),
    [({}, "together"), ({"EUR/USD": 1.1}, 'add "JPY/USD"'), ({"USD/JPY": "usdyen"}, 'did you mean "usdjpy"')],
)
def test_a_currency_that_cannot_be_converted_is_refused(rates, cause):
    with pytest.raises(ValidationError, match=cause):
        settings(rates=rates)
