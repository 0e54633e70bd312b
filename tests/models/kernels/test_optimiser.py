import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

from riskjobs.models.garch.form import GarchForm
from riskjobs.models.garch.model import regression_samples
from riskjobs.models.kernels.optimiser import maximise


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5, 6, 7])
def test_no_feasible_point_near_a_peak_is_higher(seed):
    """Noise has no GARCH effect, so these peaks lie on edges and corners of the constraints."""
    form = GarchForm("gjr", True, ("mu",))
    problem, limits = form.problem, form.problem.constraints
    samples = regression_samples(np.random.default_rng(seed).normal(size=(1, 300)), np.ones(1), form.means)
    peaks = maximise(problem, samples, form.starts, np.array([True]), 1e-9)
    theta = peaks.theta[0]
    assert peaks.converged[0] and limits.binding(peaks.theta)[0]
    assert (limits.rows @ theta >= limits.limits - 1e-12).all()

    def depth(point):
        value, gradient, _ = problem.evaluate(point, samples[0])
        return -value / 300, -gradient / 300

    near = [(value - 0.002, value + 0.002) for value in theta]
    feasible = LinearConstraint(limits.rows, limits.limits)
    polished = minimize(depth, theta, jac=True, bounds=near, constraints=feasible, method="SLSQP", tol=1e-14)
    assert 300 * (depth(theta)[0] - polished.fun) < 1e-6
