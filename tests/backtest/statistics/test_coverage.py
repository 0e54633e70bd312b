from itertools import product

import numpy as np
import pytest
from arch.univariate import backtest as peer
from scipy.stats import binom

from riskjobs.backtest.record import Record
from riskjobs.backtest.statistics.coverage import traffic_light
from riskjobs.backtest.statistics.suite import evaluate


def breached_on(days, n, p):
    loss = np.zeros(n)
    loss[list(days)] = 2
    return evaluate(Record(loss, np.ones(n), 1 - p))


@pytest.mark.parametrize(
    ("breaches", "n", "p", "published"),
    [
        (33, 1000, 0.05, 6.878),
        (14, 1000, 0.01, 1.437),
        (6, 1000, 0.001, 11.526),
        (65, 1000, 0.05, 4.3455),
        (13, 1000, 0.001, 42.833),
        (18, 524, 0.05, 3.0204),
        (2, 524, 0.01, 2.6475),
        (22, 437, 0.05, 0.0011),
        (13, 437, 0.01, 11.258),
        (7, 437, 0.05, 14.2889),
        (0, 250, 0.01, 5.025),
    ],
)
def test_kupiec_gives_the_published_statistics(breaches, n, p, published):
    assert breached_on(range(breaches), n, p).tests["kupiec"].statistic == pytest.approx(published, abs=6e-4)


@pytest.mark.parametrize(
    ("breaches", "pairs", "published"), [(18, 0, 1.2834), (20, 1, 0.0718), (29, 3, 1.1058), (5, 0, 0.0965)]
)
def test_independence_gives_the_published_statistics(breaches, pairs, published):
    apart = [10 * (i + 1) for i in range(breaches - pairs)]
    found = breached_on(apart + [day + 1 for day in apart[:pairs]], 524, 0.05)
    assert found.tests["independence"].statistic == pytest.approx(published, abs=1e-4)


def test_statistics_and_textbook_p_values_agree_with_arch(riskmetrics):
    tests = evaluate(riskmetrics).tests
    returns, var = -riskmetrics.loss, riskmetrics.var
    for name, theirs in {
        "kupiec": peer.kupiec_pof(returns, var, 0.025),
        "independence": peer.christoffersen_independence(returns, var),
        "conditional_coverage": peer.christoffersen_conditional_coverage(returns, var, 0.025),
    }.items():
        assert tests[name].statistic == pytest.approx(theirs.stat, rel=1e-9)
        assert tests[name].asymptotic_p_value == pytest.approx(theirs.pval, rel=1e-7)


def test_exact_p_values_equal_a_listing_of_every_sequence():
    n, p = 8, 0.2
    hits = np.array(list(product([0, 1], repeat=n)))
    counts = hits.sum(axis=1)
    chance = p**counts * (1 - p) ** (n - counts)
    results = [breached_on(np.flatnonzero(row), n, p).tests for row in hits]
    for name in ("kupiec", "independence", "conditional_coverage"):
        statistics = np.array([tests[name].statistic for tests in results])
        for count, statistic, tests in zip(counts, statistics, results, strict=True):
            weight = chance * (counts == count) if name == "independence" else chance
            listed = weight[statistics >= statistic - 1e-9].sum() / weight.sum()
            assert tests[name].p_value == pytest.approx(listed, rel=1e-9)


def test_a_year_without_a_breach_does_not_reject_a_99_percent_var():
    kupiec = breached_on([], 250, 0.01).tests["kupiec"]
    assert kupiec.asymptotic_p_value < 0.05
    assert kupiec.p_value == pytest.approx(binom.pmf(0, 250, 0.01) + binom.sf(6, 250, 0.01))


def test_the_binomial_p_value_is_the_upper_tail():
    assert breached_on(range(7), 250, 0.01).tests["binomial"].p_value == pytest.approx(binom.sf(6, 250, 0.01))


def test_traffic_light_has_the_basel_boundaries():
    assert [traffic_light(k, 250, 0.01) for k in range(12)] == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2


@pytest.mark.parametrize(("n", "p"), [(4, 0.01), (60, 0.05), (500, 0.025), (1000, 0.001)])
def test_traffic_light_agrees_with_arch_at_other_lengths(n, p):
    for breaches in range(min(n, 35)):
        returns = np.where(np.arange(n) < breaches, -2.0, 0.0)
        assert traffic_light(breaches, n, p) == peer.traffic_light(returns, np.ones(n), p, n).zone


def test_overlapping_losses_widen_the_green_zone():
    assert (traffic_light(6, 250, 0.01), traffic_light(6, 250, 0.01, horizon=10)) == ("yellow", "green")
