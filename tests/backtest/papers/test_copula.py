import json

import numpy as np
import pandas as pd
import pytest
from arch.data import wti

import riskjobs
from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.options import ModelOptions
from riskjobs.models.portfolio.assets import Asset
from riskjobs.models.portfolio.series import Portfolio
from riskjobs.models.request import Request


def test_the_tables_count_the_breaches_of_each_copula_and_marginal(command, tmp_path, sp500):
    prices = pd.DataFrame({"stocks": sp500, "oil": wti.load().iloc[:, 0]}).dropna()[:"2018-02-20"]
    for name, column in prices.items():
        column.to_csv(tmp_path / f"{name}.csv")

    done = command(
        "paper", "copula", tmp_path / "stocks.csv", tmp_path / "oil.csv", "--window", 250, "--days", 20
    )

    tables = json.loads(done.out)["studies"][0]["tables"]
    breaches = pd.DataFrame(tables["breaches"]).set_index(["level", "copula"])
    assert breaches.shape == (10, 6)
    for level, model, marginal in [(0.95, "copula-clayton", "gjr-n"), (0.99, "copula-t", "garch-t")]:
        rows = riskjobs.forecast(
            prices, model, level=level, window=250, marginal=marginal, start=prices.index[-20]
        )
        assert breaches.loc[(level, model), marginal] == (rows["loss"] > rows["var"]).sum() > 0
    ranked = pd.DataFrame(tables["rankings"])
    distance = np.abs(ranked["breaches_95"] - 1) + np.abs(ranked["breaches_99"] - 0.2)
    assert ranked["distance"].tolist() == pytest.approx(sorted(distance))


def test_brent_and_gold_come_near_the_papers_breaches(reference):
    oil = pd.read_csv(reference / "series" / "brent_eia.csv", index_col=0, parse_dates=True)["Price"]
    gold = pd.read_csv(reference / "series" / "gold_lbma_quandl.csv", index_col=0, parse_dates=True)
    legs = (series.dropna().sort_index()["2007-01-02":"2012-10-23"] for series in (oil, gold["USD (PM)"]))
    book = Portfolio.weighted([Asset.of(series.name, series) for series in legs])
    request = Request(levels=(0.95, 0.99), options=ModelOptions(marginal="garch-n"))
    for model, published in {"normal": [7, 2], "hs": [8, 1], "copula-t": [22, 6]}.items():
        rows = roll(model, book, np.arange(999, len(book) - 1), request).forecasts
        breaches = (rows["loss"] > rows["var"]).groupby(rows["level"]).sum()
        # The paper had other providers' prices, and ten more days: allow one standard deviation of a count.
        assert (np.abs(breaches - published) <= np.sqrt(published)).all()
