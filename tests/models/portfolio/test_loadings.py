import numpy as np
import pytest
from scipy import stats

from riskjobs.models.portfolio.elliptical import fit_elliptical
from riskjobs.models.portfolio.loadings import fit_loadings


def scores(factors, days, nu=5):
    rng = np.random.default_rng(factors)
    normals = 0.7 * rng.normal(size=days) + np.sqrt(0.51) * rng.normal(size=(factors, days))
    return stats.norm.ppf(stats.t.cdf(normals / np.sqrt(rng.chisquare(nu, days) / nu), nu))


@pytest.mark.parametrize("factors", [3, 100, 101, 400])
def test_the_loadings_give_the_copula_that_a_full_correlation_matrix_does(factors):
    sample = scores(factors, 100)
    full, (matrix, nu) = fit_elliptical(sample, student=True), fit_loadings(sample)
    assert matrix.shape == (factors, min(factors, 100))
    assert matrix @ matrix.T == pytest.approx(full.correlation, abs=1e-5)
    assert nu == pytest.approx(full.nu, rel=1e-6)


def test_a_factor_that_never_moved_keeps_its_risk_and_hedges_nothing():
    sample = scores(600, 500)
    sample[7] = 0
    matrix = fit_loadings(sample).matrix
    correlations = matrix @ matrix[7]
    assert correlations[7] == pytest.approx(1)
    assert np.abs(np.delete(correlations, 7)).max() < 0.2
