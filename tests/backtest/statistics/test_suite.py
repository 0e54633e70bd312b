import json
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
import vetted
from scipy import optimize, stats

from benchmarks.accuracy.backtest_size import Market, rejection_rates, track_records
from riskjobs.backtest.record import Record
from riskjobs.backtest.statistics.suite import TESTS, evaluate


@pytest.fixture(scope="module")
def found(riskmetrics):
    return evaluate(riskmetrics)


def test_dynamic_quantile_agrees_with_vetted(riskmetrics):
    year = riskmetrics.select(slice(500, 750))
    ours = evaluate(year).tests["dynamic_quantile"]
    theirs = vetted.var.dynamic_quantile(-year.loss, year.var, 0.025)
    simulated = vetted.var.dynamic_quantile(-year.loss, year.var, 0.025, pvalue="monte_carlo")
    assert (ours.statistic, ours.asymptotic_p_value) == pytest.approx((theirs.statistic, theirs.p_value))
    assert ours.p_value == pytest.approx(simulated.p_value, abs=0.03)


@pytest.mark.parametrize("days", [[], [0], [0, 1, 2, 59], [3, 4, 30, 56, 57], list(range(60))])
@pytest.mark.parametrize("slope", [0, 0.01])
def test_dynamic_quantile_is_right_where_the_regression_is_singular(days, slope):
    loss, var = np.zeros(60), 1 + slope * np.arange(60)
    loss[days] = 5
    theirs = vetted.var.dynamic_quantile(-loss, var, 0.05)
    assert evaluate(Record(loss, var, 0.95)).tests["dynamic_quantile"].statistic == pytest.approx(
        theirs.statistic
    )


def test_shortfall_statistics_agree_with_vetted(riskmetrics, found):
    given = (-riskmetrics.loss, riskmetrics.var, riskmetrics.es)
    z = vetted.es.acerbi_szekely(*given, alpha=0.025).detail
    residuals = vetted.es.exceedance_residuals(*given, scale=riskmetrics.es, n_boot=100)
    assert found.tests["acerbi_szekely_z1"].statistic == pytest.approx(z["z1"])
    assert found.tests["acerbi_szekely_z2"].statistic == pytest.approx(z["z2"])
    assert found.tests["mcneil_frey"].statistic == pytest.approx(-residuals.statistic)


def test_du_escanciano_agrees_with_vetted(riskmetrics, found):
    theirs = vetted.es.du_escanciano(1 - riskmetrics.pit, 0.025)
    assert found.tests["du_escanciano"].statistic == pytest.approx(theirs.statistic)
    assert found.tests["du_escanciano_conditional"].statistic == pytest.approx(
        theirs.detail["conditional_statistic"]
    )


def test_berkowitz_is_the_likelihood_ratio_of_a_fitted_autoregression(riskmetrics):
    record = riskmetrics.select(slice(0, 400))
    z = stats.norm.ppf(record.pit)
    fitted = sm.OLS(z[1:], sm.add_constant(z[:-1])).fit()
    expected = 2 * (fitted.llf - stats.norm.logpdf(z[1:]).sum())
    assert evaluate(record).tests["berkowitz"].statistic == pytest.approx(expected)


def test_duration_is_the_likelihood_ratio_of_censored_weibull_waits(riskmetrics, found):
    days = np.flatnonzero(riskmetrics.hits) + 1
    whole, censored = np.diff(days), [days[0], found.n - days[-1]]

    def cost(shape, scale):
        waits = stats.weibull_min(shape, scale=scale)
        return -waits.logpdf(whole).sum() - waits.logsf(censored).sum()

    free = optimize.minimize(lambda x: cost(*np.exp(x)), [0, 3], method="Nelder-Mead", tol=1e-9).fun
    exponential = cost(1, found.n / len(whole))
    assert found.tests["duration"].statistic == pytest.approx(2 * (exponential - free), abs=1e-6)


def test_failure_times_are_geometric_likelihood_ratios(riskmetrics, found):
    waits = np.diff(np.flatnonzero(riskmetrics.hits), prepend=-1)
    ratios = 2 * (stats.geom.logpmf(waits, 1 / waits) - stats.geom.logpmf(waits, 0.025))
    assert found.tests["first_failure"].statistic == pytest.approx(ratios[0])
    assert found.tests["time_between_failures"].statistic == pytest.approx(
        ratios.sum() + found.tests["kupiec"].statistic
    )


def test_consistent_scores_agree_with_vetted(riskmetrics, found):
    pnl, var, es = -riskmetrics.loss, riskmetrics.var, riskmetrics.es
    assert found.scores["pinball"] == pytest.approx(vetted.var.quantile_loss(pnl, var, 0.025).mean())
    assert found.scores["fz0"] == pytest.approx(vetted.es.fz0_loss(pnl, var, es, 0.025).mean())


def test_the_papers_scores_on_a_record_worked_by_hand():
    scores = evaluate(Record(np.array([5.0, 1, -1, 0]), np.full(4, 2.0), 0.95, es=np.full(4, 3.0))).scores
    assert scores["lopez"] == pytest.approx(2 / 4 * (1 + 0.03**2))
    assert scores["qlf"] == pytest.approx(100 / 4 * (1 + 0.03**2))
    assert scores["blanco_ihle"] == pytest.approx(2 / 4 * ((1.5 - 0.5) ** 2 + 3 * 0.5**2))
    assert scores["es_mae"] == pytest.approx(2 / 4 * (0.02 + 3 * 0.03))
    assert scores["es_rmse"] == pytest.approx(2 / 4 * (0.02**2 + 3 * 0.03**2))
    assert scores["breach_gap"] == pytest.approx(0.8)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize(
    ("n", "breaches"), [(0, 0), (1, 0), (1, 1), (2, 2), (99, 0), (99, 1), (99, 2), (99, 99)]
)
def test_every_test_is_defined_or_says_why_not(n, breaches, horizon):
    hit = np.arange(n) < breaches
    record = Record(2.0 * hit, np.ones(n), 0.99, horizon, np.full(n, 1.5), np.where(hit, 1, 0.5))
    result = json.loads(json.dumps(evaluate(record).as_dict(), allow_nan=False))
    assert (result["n"], result["breaches"], tuple(result["tests"])) == (n, breaches, tuple(TESTS))
    for test in result["tests"].values():
        assert test["note"]
        assert test["statistic"] is None if test["p_value"] is None else 0 <= test["p_value"] <= 1


def test_tests_without_their_input_say_so(riskmetrics):
    result = evaluate(replace(riskmetrics, es=None, pit=None))
    assert (result.tests["mcneil_frey"].note, result.tests["berkowitz"].note) == ("needs es", "needs pit")
    assert result.scores["fz0"] is None


def test_days_without_a_forecast_are_counted_and_days_without_an_outcome_are_not():
    loss, var = np.array([1, 9, 3, np.nan]), np.array([2, np.nan, 2, 2])
    result = evaluate(Record(loss, var, 0.99))
    assert (result.n, result.breaches, result.missing) == (2, 1, 1)


@pytest.mark.parametrize(
    ("market", "level", "horizon"), [(Market(None), 0.99, 1), (Market(5), 0.975, 1), (Market(5), 0.99, 2)]
)
def test_a_true_model_is_rejected_at_most_about_5_percent_of_the_time(market, level, horizon):
    # 7.5% is 5% plus two and a half standard errors of 500 records.
    rates = rejection_rates(track_records(market, 500, 250, level, horizon))
    assert {name: rate for name, rate in rates.items() if rate > 0.075} == {}


def test_overlapping_losses_would_be_rejected_without_their_own_null():
    records = track_records(Market(None), 100, 250, 0.975, 5)
    assert rejection_rates(records)["conditional_coverage"] <= 0.075
    assert rejection_rates([replace(r, horizon=1) for r in records])["conditional_coverage"] > 0.5


def test_every_test_has_power_against_some_wrong_model():
    low = track_records(Market(None), 60, 1000, 0.975, model="low")
    static = track_records(Market(None), 60, 1000, 0.975, model="static")
    hopeless = [replace(record, var=record.var / 100) for record in low[:20]]
    hopeless = [replace(record, level=0.999) for record in hopeless]
    rates = [rejection_rates(records) for records in (low, static, hopeless)]
    for name in TESTS:
        assert max(found[name] for found in (rates if name == "first_failure" else rates[:2])) > 0.3, name
