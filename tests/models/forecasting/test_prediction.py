from dataclasses import replace

import numpy as np
import pytest

from riskjobs.market.readers.prices.prices import read_prices
from riskjobs.market.returns import price_changes
from riskjobs.models.forecasting.intervals import intervals
from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.garch.model import Garch
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

DAY = np.array([2500])


def spoil(monkeypatch, change):
    fit = Garch.fit
    monkeypatch.setattr(Garch, "fit", lambda model, windows: change(fit(model, windows)))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda fits: replace(fits, converged=~fits.converged), "did not converge"),
        (lambda fits: replace(fits, size=fits.size * 1000), "not credible"),
        (lambda fits: replace(fits, size=fits.size * np.nan), "not credible"),
    ],
)
def test_an_unusable_fit_gives_way_to_the_fallback(sp500_returns, monkeypatch, change, reason):
    series = ReturnSeries.of(sp500_returns)
    spoil(monkeypatch, change)
    found = roll("garch-n", series, DAY, Request()).forecasts.iloc[0]
    assert found.status == "fallback" and reason in found.reason
    assert found["var"] == roll("ewma", series, DAY, Request()).forecasts["var"][0]
    assert intervals("garch-n", series, DAY, Request(), 19).var_low.isna().all()


@pytest.mark.parametrize("name", ["student", "garch-t", "gjr-t", "egarch-n", "egarch-t", "gpd", "garch-evt"])
@pytest.mark.parametrize(
    ("file", "end", "window"),
    [("usdirr_1360_1401.csv", "2009-03-20", 500), ("coin_emami_tgju.json", "2011-03-20", 250)],
)
def test_many_unchanged_prices_are_a_boundary_and_not_a_collapse(reference, name, file, end, window):
    prices = read_prices(reference / "series" / file).prices[:end]
    series = ReturnSeries.of(price_changes(prices, "log", file))
    days = np.arange(len(series) - 10, len(series))
    found = roll(name, series, days, Request(window=window)).forecasts
    assert (found.status == "boundary").all() and found.reason.str.contains("did not move").all()
    assert (found["var"] / series.returns[-window:].std()).between(1, 12).all()
