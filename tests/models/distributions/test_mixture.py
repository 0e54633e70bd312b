import numpy as np
import pytest
from scipy import integrate, stats

from riskjobs.models.distributions.mixture import Mixture

LEVELS = np.array([[1e-6, 0.02, 0.5, 0.62, 0.95, 0.99, 0.9999]])
MIXTURES = {
    "skewed": ([0.8, 0.15, 0.05], [0.1, -1.0, -4.0], [0.7, 1.2, 2.0], None),
    "a spike on zero": ([0.97, 0.03], [0.0, 0.0], [1e-3, 5.0], None),
    "far apart": ([0.6, 0.4], [-3.0, 5.0], [0.5, 0.5], None),
    "student": ([0.7, 0.3], [0.0, 0.0], [0.6, 2.0], [8.0, 2.5]),
}


@pytest.fixture(params=MIXTURES.values(), ids=MIXTURES)
def case(request):
    """A mixture, and its weights and components in scipy's terms."""
    weights, means, scales, nu = (None if row is None else np.array(row) for row in request.param)
    ours = Mixture(weights[None], means[None], scales[None], None if nu is None else nu[None])
    theirs = stats.norm(means, scales) if nu is None else stats.t(nu, means, scales * np.sqrt((nu - 2) / nu))
    return ours, weights, theirs


def test_the_quantile_is_the_root_of_the_cdf(case):
    ours, weights, theirs = case
    roots = ours.quantile(LEVELS)
    assert theirs.cdf(roots.T) @ weights == pytest.approx(LEVELS[0], rel=1e-8)
    assert ours.cdf(roots) == pytest.approx(LEVELS, rel=1e-8)


def test_the_tail_mean_equals_an_integral(case):
    ours, weights, theirs = case
    var = ours.quantile(np.array([[0.99]])).item()
    excess = integrate.quad(lambda x: theirs.sf(x) @ weights, var, np.inf)[0]
    assert ours.tail_mean(np.array([[0.99]])).item() == pytest.approx(var + excess / 0.01, rel=1e-6)


def test_both_sides_share_one_figure(case):
    ours, weights, theirs = case
    margin = ours.loss("both").quantile(np.array([[0.99]])).item()
    assert (theirs.cdf(-margin) + theirs.sf(margin)) @ weights == pytest.approx(0.01, rel=1e-7)


def test_normal_scores_keep_their_precision_far_in_either_tail():
    normal = Mixture(np.ones((3, 1)), np.zeros((3, 1)), np.full((3, 1), 2.0))
    assert normal.normal_scores(np.array([-30.0, 1.0, 30.0])) == pytest.approx([-15, 0.5, 15])
