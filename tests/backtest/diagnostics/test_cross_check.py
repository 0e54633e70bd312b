from dataclasses import replace

import pandas as pd
import pytest
from scipy.stats import norm

from riskjobs.backtest.diagnostics.cross_check import GARCH_FAMILY, Estimate, cross_check
from riskjobs.backtest.diagnostics.inspection import Inspection
from riskjobs.models.forecasting.columns import as_frame
from riskjobs.models.options import ModelOptions
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries


@pytest.mark.parametrize(("mean", "unit"), [("zero", 1), ("constant", 1e4), ("ar1", 0.01)])
def test_arch_agrees_with_every_model_of_the_family_in_any_unit(sp500_returns, mean, unit):
    request = Request(options=ModelOptions(mean=mean, filter="gjr-t"))
    found = Inspection.at(3000, [*GARCH_FAMILY, "fhs", "hs"], ReturnSeries.of(unit * sp500_returns), request)
    checks = as_frame(found.cross_checks()).set_index("model")
    assert checks["verdict"].to_dict() == dict.fromkeys([*GARCH_FAMILY, "fhs"], "agrees")
    assert list(checks["peer_loglik"]) == pytest.approx(list(checks["loglik"]), abs=0.05)


def test_a_higher_maximum_on_an_unstable_egarch_filter_is_no_disagreement(sp500_returns):
    # Where arch's search ends on such a likelihood depends on the processor, so several windows are tried.
    windows = [
        ReturnSeries.of(sp500_returns.loc[:month]) for month in ("2005-10", "2005-11", "2005-12", "2006-01")
    ]
    checks = pd.concat(
        as_frame(Inspection.at(len(w) - 1, ["egarch-n"], w, Request()).cross_checks()) for w in windows
    )
    higher = checks[checks["peer_loglik"] > checks["loglik"] + 0.05]
    assert set(checks["verdict"]) == {"agrees"}
    assert len(higher) and higher["reason"].str.contains("unstable").all()


def test_a_fit_that_stopped_short_of_the_maximum_is_flagged(sp500_returns):
    returns = sp500_returns.to_numpy()[-1000:]
    params = {"omega": 0.02, "alpha": 0.05, "beta": 0.92}
    variance, loglik = (returns**2).mean(), 0.0
    variance = params["omega"] + (params["alpha"] + params["beta"]) * variance
    for value in returns:
        loglik += norm.logpdf(value, scale=variance**0.5)
        variance = params["omega"] + params["alpha"] * value**2 + params["beta"] * variance
    stopped = Estimate(params, loglik, variance**0.5)
    found = cross_check("garch-n", "zero", returns, stopped)
    assert (found.verdict, found.reason[:23]) == ("disagrees", "arch finds a better fit")
    misreported = cross_check("garch-n", "zero", returns, replace(stopped, loglik=loglik + 100))
    assert (misreported.verdict, misreported.reason[:17]) == ("disagrees", "at our parameters")
