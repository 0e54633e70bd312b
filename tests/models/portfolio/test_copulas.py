import math

import numpy as np
import pytest
import pyvinecopulib as pv
from scipy import optimize, special, stats
from statsmodels.distributions.copula import api as statsmodels

from riskjobs.models.portfolio.archimedean import FAMILIES, Archimedean
from riskjobs.models.portfolio.draws import common_draws
from riskjobs.models.portfolio.elliptical import Elliptical
from riskjobs.models.portfolio.joint import fit_copula
from riskjobs.models.portfolio.student_scores import to_scores, to_student

PAIRS = [
    ("gaussian", 0, [0.6]),
    ("gaussian", 0, [-0.97]),
    ("t", 0, [0.5, 4.0]),
    ("t", 0, [-0.9, 7.0]),
    ("clayton", 0, [1.5]),
    ("clayton", 90, [2.0]),
    ("clayton", 270, [9.0]),
    ("gumbel", 0, [4.0]),
    ("gumbel", 90, [1.8]),
    ("gumbel", 270, [1.6]),
    ("frank", 0, [20.0]),
    ("frank", 0, [-4.0]),
]


def peer(family, rotation, parameters):
    kind = getattr(pv.BicopFamily, "student" if family == "t" else family)
    return pv.Bicop(family=kind, rotation=rotation, parameters=np.array(parameters, float)[:, None])


def as_peer(family, fitted):
    params = fitted.params
    return peer(family, int(params.pop("rotation", 0)), list(params.values()))


def student_sample(correlation, nu, days, seed=0):
    sample = stats.multivariate_t(shape=correlation, df=nu, seed=seed).rvs(days)
    return special.ndtri(special.stdtr(nu, sample)).T


def equicorrelated(assets, rho):
    return rho + (1 - rho) * np.eye(assets)


@pytest.mark.parametrize("nu", [2.0, 2.05, 3.3, 8.0, 45.0, 500.0])
def test_the_tables_agree_with_the_special_functions(nu):
    scores = np.linspace(-6, -0.01, 997)
    exact = special.stdtrit(nu, special.ndtr(scores))
    np.testing.assert_allclose(to_student(scores, nu), exact, rtol=2e-5, atol=1e-5)
    np.testing.assert_allclose(to_scores(-exact, nu), -scores, atol=1e-5)


@pytest.mark.parametrize(("family", "rotation", "parameters"), PAIRS)
def test_a_pair_reaches_the_likelihood_of_pyvinecopulib(family, rotation, parameters):
    theirs = peer(family, rotation, parameters)
    uniforms = theirs.sample(1000, seeds=[1])
    theirs.fit(uniforms, pv.FitControlsBicop(parametric_method="mle"))

    ours = fit_copula(family, special.ndtri(uniforms).T)

    same = as_peer(family, ours)
    assert (ours.bound, same.rotation) == ("", rotation)
    assert ours.loglik == pytest.approx(same.loglik(uniforms), abs=2e-3)
    assert same.loglik(uniforms) > theirs.loglik(uniforms) - 1e-4
    assert ours.summary["tau"] == pytest.approx(same.tau, abs=1e-6)
    assert ours.summary["aic"] == pytest.approx(same.aic(uniforms), abs=5e-3)


@pytest.mark.parametrize(("family", "rotation", "parameters"), PAIRS)
def test_draws_follow_the_distribution_function_of_pyvinecopulib(family, rotation, parameters):
    ours = fit_copula(family, special.ndtri(peer(family, rotation, parameters).sample(500, seeds=[2])).T)
    drawn = special.ndtr(ours.draw(common_draws(2, 2**15), np.array([2.0, -1.0]))).T
    steps = [0.01, 0.2, 0.6, 0.99]
    corners = np.array([(u, v) for u in steps for v in steps])
    share = (drawn[None] <= corners[:, None]).all(axis=2).mean(axis=1)
    exact = as_peer(family, ours).cdf(corners)
    # Within one standard error of plain Monte Carlo, which Sobol points beat.
    assert (np.abs(share - exact) < np.sqrt(np.abs(exact * (1 - exact)) / 2**15) + 1e-4).all()


@pytest.mark.parametrize(
    ("family", "rotation", "parameters"), [*PAIRS[2:6], ("gumbel", 0, [1.5]), *PAIRS[9:11]]
)
def test_tail_dependence_is_the_limit_in_each_corner(family, rotation, parameters):
    ours = fit_copula(family, special.ndtri(peer(family, rotation, parameters).sample(500, seeds=[3])).T)
    p = 1e-6
    low, high, *mixed = as_peer(family, ours).cdf(np.array([[p, p], [1 - p, 1 - p], [p, 1 - p], [1 - p, p]]))
    limits = [low / p, (high - 1 + 2 * p) / p, 1 - min(mixed) / p]
    found = [ours.summary[key] for key in ("lower_tail", "upper_tail", "opposite_tail")]
    assert found == pytest.approx(limits, abs=0.01)


@pytest.mark.parametrize("family", ["clayton", "gumbel", "frank"])
def test_the_density_of_three_assets_is_that_of_statsmodels(family):
    uniforms = np.random.default_rng(4).uniform(size=(50, 3))
    theirs = getattr(statsmodels, f"{family.title()}Copula")(theta=2.5, k_dim=3).logpdf(uniforms).sum()
    assert FAMILIES[family].likelihood(special.ndtri(uniforms).T)(2.5) == pytest.approx(theirs, rel=1e-8)


@pytest.mark.parametrize("family", ["clayton", "gumbel", "frank"])
@pytest.mark.parametrize(("assets", "theta"), [(5, 1.3), (5, 30.0), (200, 2.0)])
def test_many_assets_give_back_the_parameter_that_they_were_drawn_with(family, assets, theta):
    truth = Archimedean(assets, math.nan, "", FAMILIES[family], theta, 0)
    scores = truth.draw(common_draws(assets, 1024), np.ones(assets))
    fitted = fit_copula(family, scores)
    assert fitted.theta == pytest.approx(theta, rel=0.05)
    assert stats.kendalltau(scores[0], scores[-1])[0] == pytest.approx(truth.summary["tau"], abs=0.03)


@pytest.mark.parametrize("family", ["clayton", "gumbel", "frank"])
def test_beyond_a_pair_negative_dependence_hits_the_bound(family):
    fitted = fit_copula(family, student_sample(equicorrelated(3, -0.4), 200, 1000))
    assert "at its bound" in fitted.bound
    assert fitted.summary["tau"] == pytest.approx(0, abs=1e-4)

    mixed = np.array([[1, 0.9, -0.2], [0.9, 1, -0.2], [-0.2, -0.2, 1]])
    assert "bound" in fit_copula(family, student_sample(mixed, 200, 1000)).bound


@pytest.mark.parametrize("family", ["gaussian", "t"])
def test_four_assets_reach_the_maximum_that_scipy_finds(family):
    truth = np.array([[1, 0.9, 0.3, -0.4], [0.9, 1, 0.2, -0.3], [0.3, 0.2, 1, 0], [-0.4, -0.3, 0, 1]])
    scores, upper = 1.05 * student_sample(truth, 5, 300), np.triu_indices(4, 1)

    def loglik(point):
        matrix = np.zeros((4, 4))
        matrix[upper] = point[:6]
        matrix += matrix.T + np.eye(4)
        if family == "gaussian":
            return (
                stats.multivariate_normal(cov=matrix).logpdf(scores.T).sum() - stats.norm.logpdf(scores).sum()
            )
        x = special.stdtrit(point[6], special.ndtr(scores.T))
        return (
            stats.multivariate_t(shape=matrix, df=point[6]).logpdf(x).sum()
            - stats.t.logpdf(x, point[6]).sum()
        )

    ours = fit_copula(family, scores)
    point = np.append(ours.correlation[upper], [ours.nu] if family == "t" else [])
    polished = optimize.minimize(lambda x: -loglik(x), point, method="Nelder-Mead", options={"maxfev": 600})
    assert ours.loglik == pytest.approx(loglik(point), abs=2e-3)
    assert -polished.fun < loglik(point) + 1e-4


@pytest.mark.parametrize("days", [120, 1000])
def test_two_hundred_assets_stay_positive_definite_and_near_the_truth(days):
    scores = student_sample(equicorrelated(200, 0.4), 6, days)
    scores[1] = scores[0]
    for family in ("gaussian", "t"):
        fitted = fit_copula(family, scores)
        assert np.linalg.eigvalsh(fitted.correlation)[0] > 5e-7
        np.testing.assert_allclose(fitted.correlation.diagonal(), 1)
        assert fitted.correlation[0, 1] > 0.99999
        assert fitted.params["mean_rho"] == pytest.approx(0.4, abs=2.5 / np.sqrt(days) * 0.4)
        assert "singular" in fitted.bound
        assert math.isnan(fitted.summary["aic"])
    assert fitted.nu == pytest.approx(6, rel=0.35)


def test_a_copy_of_an_asset_does_not_pass_for_tail_dependence():
    scores = student_sample(equicorrelated(2, 0.4), 8, 1000)
    assert fit_copula("t", scores[[0, 0, 1]]).nu == pytest.approx(fit_copula("t", scores).nu, rel=0.05)


def test_turning_the_draws_towards_a_book_leaves_the_correlations_alone():
    correlation = np.array([[1, 0.7, -0.2], [0.7, 1, 0.1], [-0.2, 0.1, 1]])
    for direction in ([1.0, -3.0, 0.5], [-1.0, 0.0, 0.0], [0.0, 0.0, 0.0]):
        drawn = Elliptical(3, 0.0, "", correlation, math.inf).draw(
            common_draws(3, 10_000), np.array(direction)
        )
        np.testing.assert_allclose(np.cov(drawn), correlation, atol=3e-3)
