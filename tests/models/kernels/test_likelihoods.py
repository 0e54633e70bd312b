"""Each kernel against a plain loop over its equations, and its derivatives against finite differences."""

import numpy as np
import pytest
from scipy import stats

from riskjobs.models.extreme import pareto
from riskjobs.models.garch.form import GarchForm
from riskjobs.models.garch.model import regression_samples
from riskjobs.models.kernels.garch_paths import filter_samples, simulate
from riskjobs.models.options import MEANS

POINT = {"mu": 0.05, "phi": -0.1, "omega": 0.02, "alpha": 0.03, "beta": 0.96, "gamma": -0.02, "nu": 1 / 6}
FORMS = [
    GarchForm(recursion, student, means)
    for recursion in ("constant", "garch", "gjr", "egarch")
    for student in (False, True)
    for means in MEANS.values()
]
every_form = pytest.mark.parametrize("form", FORMS, ids=lambda form: "-".join((form.recursion, *form.names)))


def next_variance(form, named, h, e):
    omega, alpha, beta, gamma = (named.get(key, 0.0) for key in ("omega", "alpha", "beta", "gamma"))
    if form.recursion == "egarch":
        z = e / np.sqrt(h)
        return np.exp(omega + alpha * (abs(z) - np.sqrt(2 / np.pi)) + gamma * z + beta * np.log(h))
    return omega + (alpha + gamma * (e < 0)) * e**2 + beta * h


def plain(form, theta, returns):
    """The log-likelihood, the standardised residuals and tomorrow's variance."""
    named = dict(zip(form.names, theta, strict=True))
    e = returns[1:] - named["phi"] * returns[:-1] if "phi" in named else returns
    e = e - named.get("mu", 0.0)
    presample = np.mean(e**2)
    if form.recursion == "egarch":
        h = [np.exp(named["omega"] + named["beta"] * np.log(presample))]
    else:
        h = [np.mean([next_variance(form, named, presample, sign * presample**0.5) for sign in (1, -1)])]
    for shock in e:
        h.append(next_variance(form, named, h[-1], shock))
    sigma = np.sqrt(h[:-1])
    if form.student:
        nu = 1 / named["nu"]
        return stats.t.logpdf(e, nu, scale=sigma * np.sqrt((nu - 2) / nu)).sum(), e / sigma, h[-1]
    return stats.norm.logpdf(e, scale=sigma).sum(), e / sigma, h[-1]


def case(form, n):
    returns = np.random.default_rng(n).standard_t(5, n)
    sample = regression_samples(returns[None], np.ones(1), form.means)[0]
    return np.array([POINT[name] for name in form.names]), returns, sample


def assert_derivatives(problem, theta, data, step=1e-7):
    _, gradient, hessian = problem.evaluate(theta, data)
    for i, nudge in enumerate(step * np.eye(len(theta))):
        above, below = problem.evaluate(theta + nudge, data), problem.evaluate(theta - nudge, data)
        assert gradient[i] == pytest.approx((above[0] - below[0]) / (2 * step), rel=1e-5, abs=1e-4)
        np.testing.assert_allclose(hessian[i], (above[1] - below[1]) / (2 * step), rtol=1e-5, atol=1e-3)


@every_form
def test_the_likelihood_and_the_filter_equal_a_plain_loop(form):
    # Stretches that are empty, short or whole, and both sides of a block of 32 in each.
    for n in (20, 30, 255, 256, 257, 301):
        theta, returns, sample = case(form, n)
        loglik, z, variance = plain(form, theta, returns)
        assert form.problem.evaluate(theta, sample)[0] == pytest.approx(loglik, rel=1e-12)
        residuals = np.empty((1, len(z)))
        found = filter_samples(form.coefficients(theta[None]), sample[None], form.in_logs, residuals)
        np.testing.assert_allclose(np.ravel(found), [loglik, variance], rtol=1e-12)
        np.testing.assert_allclose(residuals[0], z, rtol=1e-11)


@every_form
def test_the_derivatives_equal_finite_differences(form):
    for n in (43, 301):
        theta, _, sample = case(form, n)
        assert_derivatives(form.problem, theta, sample)


@pytest.mark.parametrize("recursion", ["gjr", "egarch"])
def test_simulated_paths_equal_a_plain_loop(recursion):
    form, shocks = GarchForm(recursion, False, MEANS["ar1"]), np.random.default_rng(0).normal(size=(9, 7))
    coefficients = form.coefficients(case(form, 30)[0][None])[0]
    h, last = 1.5, -0.7
    for z, found in zip(shocks, simulate(coefficients, form.in_logs, h, np.inf, last, shocks), strict=True):
        last = POINT["mu"] + POINT["phi"] * last + np.sqrt(h) * z
        h = next_variance(form, POINT, h, np.sqrt(h) * z)
        np.testing.assert_allclose(found, last, rtol=1e-12)


def test_one_wild_shock_cannot_lift_egarch_above_its_ceiling():
    coefficients = np.array([0, 0, 0, 0.3, 0.95, 0, 0])
    assert simulate(coefficients, True, 1.0, 16.0, 0.0, np.array([[60.0], [1.0]]))[1, 0] == pytest.approx(4)


@pytest.mark.parametrize("xi", [-0.1, -2e-4, -5e-5, 0.0, 5e-5, 2e-4, 0.6])
def test_the_gpd_s_likelihood_equals_scipy_s_and_ignores_padding(xi):
    excesses, theta = np.random.default_rng(1).exponential(size=70), np.array([xi, 1.2])
    data = np.append(excesses, np.zeros(9))[None]
    expected = stats.genpareto.logpdf(excesses, xi, scale=1.2).sum()
    assert pareto.PROBLEM.evaluate(theta, data)[0] == pytest.approx(expected, rel=1e-11)
    assert_derivatives(pareto.PROBLEM, theta, data, step=1e-5)


def test_an_excess_past_the_end_of_a_short_tail_is_impossible():
    assert pareto.PROBLEM.evaluate(np.array([-0.5, 1.0]), np.array([[0.5, 3.0, 4.0]]))[0] == -np.inf
