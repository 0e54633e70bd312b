import json

import numpy as np
import pandas as pd
import pytest
from arch.data import wti

import riskjobs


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


def test_brent_and_gold_give_the_papers_breaches(command, reference, caplog):
    files = [reference / "series" / name for name in ("brent_eia.csv", "gold_lbma_quandl.csv")]
    dates = ("--start", "2011-01-01", "--end", "2012-10-23", "--column", "USD (PM)")
    found = {}
    for model in ("normal", "hs", "copula-t"):
        for level in (0.95, 0.99):
            rows = command(
                "forecast", *files, *dates, "--model", model, "--marginal", "garch-n", "--level", level
            )
            found[model, level] = (rows.table["loss"] > rows.table["var"]).iloc[-427:].sum()
    # The paper's own prices and its 437 days differ a little from these.
    published = [7, 2, 8, 1, 22, 6]
    assert list(found.values()) == pytest.approx(published, abs=2)
    assert "Monte Carlo standard error" in caplog.text
