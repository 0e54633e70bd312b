"""Copula-GARCH against a warm-started `arch` fit, and each copula against pyvinecopulib, on real windows."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyvinecopulib as pv
from arch import arch_model
from arch.data import sp500, wti
from scipy import special
from threadpoolctl import threadpool_limits

from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.options import ModelOptions
from riskjobs.models.portfolio.assets import Asset
from riskjobs.models.portfolio.draws import common_draws
from riskjobs.models.portfolio.joint import fit_copula
from riskjobs.models.portfolio.marginals import _fitted as fitted_marginals
from riskjobs.models.portfolio.model import CopulaGarch
from riskjobs.models.portfolio.series import Portfolio
from riskjobs.models.request import Request
from riskjobs.models.series import Windows

FAMILIES = ("gaussian", "t", "clayton", "gumbel", "frank")
WINDOW, DRAWS, DAYS = 1000, 10_000, 100
TARGET = 3.0


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.process_time()
    result = work()
    return 1000 * (time.process_time() - began), result


def arch_fit(returns: np.ndarray, origins: np.ndarray) -> float:
    """Milliseconds for one GARCH(1,1) fit that starts from the day before's."""
    start, times = None, []
    for origin in origins:
        model = arch_model(returns[origin + 1 - WINDOW : origin + 1])
        took, fit = timed(partial(model.fit, disp="off", starting_values=start))
        start = fit.params
        times.append(took)
    return float(np.mean(times[1:]))


def whole_day(family: str, book: Portfolio, origins: np.ndarray) -> float:
    """Milliseconds a day for the marginals, the copula, the draws and the table of figures."""
    fitted_marginals.cache_clear()
    took, rolled = timed(lambda: roll(f"copula-{family}", book, origins, Request()))
    assert rolled.forecasts["status"].isin(["ok", "boundary"]).all()
    return took / len(origins)


def whole_days(book: Portfolio, origins: np.ndarray, unit: float) -> pd.DataFrame:
    rows = []
    for family in FAMILIES:
        whole_day(family, book, origins[:1])
        rolling = whole_day(family, book, origins)
        alone = np.mean([whole_day(family, book, np.array([origin])) for origin in origins[::5]])
        rows.append((family, rolling, rolling / unit, alone, alone / unit))
    return pd.DataFrame(rows, columns=["copula", "rolling ms", "arch fits", "one night ms", "arch fits"])


def against_peer(book: Portfolio, origins: np.ndarray) -> pd.DataFrame:
    """pyvinecopulib evaluates both likelihoods, unless our nu is beyond its limit of 50."""
    fits = CopulaGarch(ModelOptions(), "gaussian").fit(
        Windows(book, origins, WINDOW, np.ones(len(origins), bool))
    )
    draws, rows = common_draws(2, DRAWS), []
    for row in range(len(origins)):
        scores = np.array([marginal.scores() for marginal in fits.joint(row).marginals])
        uniforms = np.asfortranarray(special.ndtr(scores).T)
        for family in FAMILIES:
            fit, ours = timed(partial(fit_copula, family, scores))
            draw = timed(partial(ours.draw, draws, np.ones(2)))[0]
            params = ours.params
            kind = {
                "family": getattr(pv.BicopFamily, "student" if family == "t" else family),
                "rotation": int(params.pop("rotation", 0)),
            }
            peer = pv.Bicop(**kind)
            peer_fit = timed(partial(peer.fit, uniforms, pv.FitControlsBicop(parametric_method="mle")))[0]
            peer_draw = timed(partial(peer.sample, DRAWS, qrng=True, seeds=[1]))[0]
            parameters, loglik = np.array([list(params.values())]).T, ours.loglik
            if (parameters <= peer.parameters_upper_bounds).all():
                loglik = pv.Bicop(**kind, parameters=parameters).loglik(uniforms)
            rows.append((family, fit, peer_fit, draw, peer_draw, loglik, peer.loglik(uniforms)))
    columns = ["copula", "fit ms", "peer fit ms", "draw ms", "peer draw ms", "loglik", "peer loglik"]
    table = pd.DataFrame(rows, columns=columns)
    worst = (table["loglik"] - table["peer loglik"]).groupby(table["copula"]).min()
    means = table.groupby("copula", sort=False).mean()
    speed = (means["peer fit ms"] + means["peer draw ms"]) / (means["fit ms"] + means["draw ms"])
    return means.assign(
        **{"times faster": speed, "worst loglik gap": worst.map("{:.1e}".format)}
    ).reset_index()


def wide_book(returns: pd.Series, assets: int) -> Portfolio:
    """Invented assets: the real returns, each plus a shuffled copy of them."""
    rng = np.random.default_rng(0)
    changes = (returns + rng.permutation(returns.to_numpy()) for _ in range(assets))
    return Portfolio.weighted(
        [Asset.of(str(i), np.exp(each.cumsum() / 100)) for i, each in enumerate(changes)]
    )


def main() -> None:
    index = Asset.of("sp500", sp500.load()["Adj Close"])
    book = Portfolio.weighted([index, Asset.of("wti", wti.load().iloc[:, 0].dropna())])
    origins = np.arange(len(book) - DAYS, len(book))
    with threadpool_limits(1):
        unit = arch_fit(book.changes[:, 0], origins[:41])
        print(f"One warm-started arch fit: {unit:.1f} ms")
        print(
            f"\nS&P 500 and WTI on garch-t, {DRAWS:,} draws; the target for t is {TARGET:g} arch fits a day"
        )
        print(whole_days(book, origins, unit).to_string(index=False, float_format="%.2f"))
        print("\nThe copula alone, against pyvinecopulib, on 20 windows from 2003 to 2018")
        spread = np.linspace(WINDOW, len(book) - 1, 20).astype(int)
        print(against_peer(book, spread).to_string(index=False, float_format="%.3f"))
        wide = wide_book(index.changes.iloc[-1100:], 200)
        print("\n200 assets")
        for family in ("gaussian", "t"):
            took = whole_day(family, wide, np.arange(len(wide) - 10, len(wide)))
            print(f"{family}: {took:.0f} ms a day, {took / unit:.0f} arch fits")


if __name__ == "__main__":
    main()
