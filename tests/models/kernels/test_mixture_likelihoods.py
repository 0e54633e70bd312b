"""The kernels of the switching, jump and driven models against plain twins and finite differences."""

import numpy as np
import pytest
from numba import njit
from scipy import stats

from riskjobs.models.jumps import arji
from riskjobs.models.jumps.garch_x_form import DrivenForm
from riskjobs.models.kernels.arji_paths import jump_paths
from riskjobs.models.kernels.msgarch_paths import regime_paths
from riskjobs.models.kernels.parts.exponential import NEAR_ZERO, exponential, near_zero
from riskjobs.models.regimes import msgarch

RNG = np.random.default_rng(4)
Y = RNG.standard_t(4, 300) * np.repeat([0.5, 1.3, 0.7], 100)
Y[120] = -11.0
FLOOR = 0.03
FLOORED = np.stack([Y, np.full(len(Y), FLOOR)])
DRIVER = np.stack([RNG.normal(size=300), RNG.uniform(0.2, 1, 300), RNG.uniform(0, 2, 300)])
JUMPS = np.arange(100)


def plain_msgarch(theta, data):
    y, (entry, memory) = data[0], theta[6:8]
    w, alpha, beta = theta[:6].reshape(2, 3).T
    omega = w + (1 - beta) * FLOOR
    moves = np.array([[entry + memory, 1 - entry - memory], [entry, 1 - entry]])
    h, chance, total = omega / (1 - alpha - beta), np.linalg.matrix_power(moves, 4096)[0], 0.0
    for t in range(1, len(y)):
        h = omega + alpha * y[t - 1] ** 2 + beta * h
        if len(theta) > 8:
            nu = 1 / theta[8:]
            joint = chance * stats.t.pdf(y[t], nu, scale=np.sqrt(h * (nu - 2) / nu))
        else:
            joint = chance * stats.norm.pdf(y[t], scale=np.sqrt(h))
        total, chance = total + np.log(joint.sum()), joint / joint.sum() @ moves
    return total


def plain_arji_day(coefficients, r, h, rate):
    """The day's density, and the next day's h and lambda."""
    mu, omega, alpha, beta, size, spread, lambda0, rho, gamma = coefficients
    given = stats.norm.pdf(r, mu + size * (JUMPS - rate), np.sqrt(h + JUMPS * spread))
    joint = stats.poisson.pmf(JUMPS, rate) * given
    surprise = JUMPS @ joint / joint.sum() - rate
    return joint.sum(), omega + alpha * (r - mu) ** 2 + beta * h, lambda0 + rho * rate + gamma * surprise


def plain_arji(theta, data):
    coefficients = theta + np.eye(9)[1] * (1 - theta[3]) * FLOOR
    h, rate, total = data[0].var(), theta[6] / (1 - theta[7]), 0.0
    for r in data[0]:
        density, h, rate = plain_arji_day(coefficients, r, h, rate)
        total += np.log(density)
    return total


def plain_garch_x(theta, data):
    means = 4 if len(theta) == 9 else 3
    e = data[0] - theta[:means] @ data[1 : 1 + means]
    (omega, alpha, beta), driven = theta[means : means + 3], theta[means + 3 :] @ data[1 + means :]
    h = square = np.mean(e**2)
    total = 0.0
    for t in range(len(e)):
        h = omega + alpha * square + beta * h + driven[t]
        total, square = total + stats.norm.logpdf(e[t], scale=np.sqrt(h)), e[t] ** 2
    return total


def driven_case(jumps, theta):
    return DrivenForm(jumps).problem, plain_garch_x, theta, DrivenForm(jumps).sample(Y, DRIVER)


LASTING, FLEETING = [0.02, 0.05, 0.9, 0.2, 0.15, 0.8, 0.1, 0.85], [0.01, 0.05, 0.8, 0.1, 0.2, 0.7, 0.6, -0.4]
RARE = [0.03, 0.01, 0.05, 0.9, -0.5, 1, 0.02, 0.85, 0.3]
FREQUENT = [-0.1, 0.02, 0.02, 0.7, 0.2, 0.3, 0.1, 0.95, 0.6]
CASES = {
    "lasting regimes": (msgarch.search(False).problem, plain_msgarch, LASTING, FLOORED),
    "fleeting regimes": (msgarch.search(False).problem, plain_msgarch, FLEETING, FLOORED),
    "student regimes": (msgarch.search(True).problem, plain_msgarch, [*LASTING, 1 / 8, 1 / 3], FLOORED),
    "rare jumps": (arji.search().problem, plain_arji, RARE, FLOORED),
    "frequent jumps": (arji.search().problem, plain_arji, FREQUENT, FLOORED),
    "garch-x": driven_case(False, [0.1, -0.2, 0.3, 0.1, 0.15, 0.8]),
    "garch-x-jump": driven_case(True, [0.1, -0.2, 0.3, -0.1, 0.1, 0.15, 0.7, 0.2, 0.05]),
}
every_case = pytest.mark.parametrize(("problem", "twin", "theta", "data"), CASES.values(), ids=CASES)


@every_case
def test_the_likelihood_equals_its_plain_twin(problem, twin, theta, data):
    theta = np.array(theta, float)
    assert problem.evaluate(theta, data)[0] == pytest.approx(twin(theta, data), abs=1e-6)


@every_case
def test_the_derivatives_equal_finite_differences(problem, twin, theta, data):
    theta = np.array(theta, float)
    _, gradient, hessian = problem.evaluate(theta, data)
    for i, nudge in enumerate(1e-6 * np.eye(len(theta))):
        above, below = problem.evaluate(theta + nudge, data), problem.evaluate(theta - nudge, data)
        assert gradient[i] == pytest.approx((above[0] - below[0]) / 2e-6, rel=1e-5, abs=1e-4)
        assert hessian[i] == pytest.approx((above[1] - below[1]) / 2e-6, rel=1e-5, abs=1e-3)


def test_the_exponential_is_as_good_as_it_says():
    compiled = njit(lambda x: exponential(x))  # only a kernel can call it
    points, small = np.linspace(-50, 50, 201), np.linspace(-NEAR_ZERO, NEAR_ZERO, 81)
    assert [compiled(x) for x in points] == pytest.approx(np.exp(points), rel=1e-12, abs=0)
    assert 0 < compiled(-1e9) < 1e-210
    assert near_zero.py_func(small) == pytest.approx(np.exp(small), rel=1e-14, abs=0)


def test_regime_paths_equal_their_plain_twin():
    coefficients, rng = np.array([0.02, 0.05, 0.9, 0.2, 0.15, 0.8, 0.7, 0.4]), np.random.default_rng(1)
    uniforms, errors = rng.random((30, 3)), rng.normal(size=(2, 30, 3))
    paths = regime_paths(coefficients, np.array([0.4, 3.0, 0.5]), uniforms, *errors)
    omega, alpha, beta = coefficients[:6].reshape(2, 3).T
    h, calm = np.array([0.4, 3.0]), 0.5
    for t in range(30):
        regime = 0 if uniforms[t, 2] < calm else 1
        r = np.sqrt(h[regime]) * errors[regime, t, 2]
        assert paths[t, 2] == pytest.approx(r, rel=1e-12)
        h, calm = omega + alpha * r**2 + beta * h, (0.7, 0.4)[regime]


def test_jump_paths_equal_their_plain_twin():
    coefficients, rng = np.array(FREQUENT), np.random.default_rng(2)
    uniforms, shocks = rng.random((30, 3)), rng.normal(size=(30, 3))
    paths, h, rate = jump_paths(coefficients, 0.5, 1.2, uniforms, shocks), 0.5, 1.2
    for t in range(30):
        jumps = stats.poisson.ppf(uniforms[t, 2], rate)
        r = -0.1 + 0.2 * (jumps - rate) + np.sqrt(h + 0.3 * jumps) * shocks[t, 2]
        assert paths[:, t, 2] == pytest.approx([r, h, rate], rel=1e-6)
        _, h, rate = plain_arji_day(coefficients, r, h, rate)
