"""How often the 90% interval holds the true VaR and ES, on simulated series whose truth is known.

python -m benchmarks.accuracy.interval_coverage [--series 200] [--replicates 999] [--models M ...]
"""

import argparse

import numpy as np
from scipy import stats

from riskjobs.models.forecasting.intervals import intervals
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

WINDOW, BURN_IN, LEVELS = 1000, 500, (0.95, 0.99)
# name: (alpha, beta, degrees of freedom), and the models to try on it
WORLDS = {
    "GARCH, normal": ((0.08, 0.9, np.inf), ("garch-n", "fhs", "range")),
    "GARCH, Student 5": ((0.08, 0.9, 5.0), ("garch-t", "fhs", "garch-evt", "range", "garch-n")),
    "independent Student 5": ((0.0, 0.0, 5.0), ("student", "hs", "gpd", "range")),
}


def simulated(world: tuple[float, float, float], count: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns (series, day), and the true figures (series, VaR or ES, level) of the day after."""
    alpha, beta, nu = world
    errors = stats.norm() if np.isinf(nu) else stats.t(nu, scale=np.sqrt(1 - 2 / nu))
    returns, variance = errors.rvs((BURN_IN + WINDOW, count), np.random.default_rng(1)), np.ones(count)
    for day in returns:
        day *= np.sqrt(variance)
        variance = 1 - alpha - beta + alpha * day**2 + beta * variance
    var = errors.ppf(LEVELS)
    es = [errors.expect(lb=point, conditional=True) for point in var]
    return returns[BURN_IN:].T, np.sqrt(variance)[:, None, None] * np.array([var, es])


def coverage(name: str, returns: np.ndarray, truth: np.ndarray, replicates: int) -> str:
    held, failed = [], 0
    for index, (window, true) in enumerate(zip(returns, truth, strict=True)):
        # The date seeds the bootstrap, so each series ends on its own.
        series = ReturnSeries(
            (index + np.arange(WINDOW)).astype("datetime64[D]"), np.ascontiguousarray(window)
        )
        found = intervals(name, series, np.array([WINDOW - 1]), Request(levels=LEVELS), replicates)
        low, high = (found[[f"var_{end}", f"es_{end}"]].to_numpy().T for end in ("low", "high"))
        held.append((low <= true) & (true <= high))
        failed += found.failed[0]
    shares = np.mean(held, axis=0)
    cells = [
        f"{kind} {level:.0%}: {shares[i, j]:.1%}"
        for i, kind in enumerate(("VaR", "ES"))
        for j, level in enumerate(LEVELS)
    ]
    return f"{name:10} {'  '.join(cells)}  failed replicates: {failed}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=200)
    parser.add_argument("--replicates", type=int, default=999)
    parser.add_argument("--models", nargs="+")
    arguments = parser.parse_args()
    print(f"A true 90% is measured to within {1.96 * np.sqrt(0.09 / arguments.series):.1%}, 19 times in 20.")
    for title, (world, names) in WORLDS.items():
        print(title)
        returns, truth = simulated(world, arguments.series)
        for name in (name for name in names if name in (arguments.models or names)):
            print(" ", coverage(name, returns, truth, arguments.replicates), flush=True)


if __name__ == "__main__":
    main()
