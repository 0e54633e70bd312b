"""How often each test rejects at 5%: a true model (its size) and a wrong one (its power).

python -m benchmarks.accuracy.backtest_size [--records 1000] [--days 250]
"""

import argparse
import time
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from riskjobs.backtest.record import Floats, Record
from riskjobs.backtest.statistics.suite import TESTS, evaluate

OMEGA, ALPHA, BETA = 0.02, 0.10, 0.88
BURN_IN = 200
# Today's variance, on which the distribution of the next days' loss depends.
VARIANCES = np.geomspace(0.1, 300, 24)
PATHS = 400_000


@dataclass(frozen=True)
class Market:
    """GARCH(1,1) losses of unit variance, with normal or Student errors."""

    degrees: int | None

    def shocks(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        if self.degrees is None:
            return rng.standard_normal(shape)
        return rng.standard_t(self.degrees, shape) * np.sqrt(1 - 2 / self.degrees)


def _run(shocks: Floats, first_variance: float) -> tuple[Floats, Floats]:
    variance = np.full(shocks.shape, first_variance)
    for day in range(1, len(shocks)):
        variance[day] = OMEGA + (ALPHA * shocks[day - 1] ** 2 + BETA) * variance[day - 1]
    return shocks * np.sqrt(variance), variance


@cache
def _standardised_sums(market: Market, horizon: int) -> Floats:
    """For each of VARIANCES, a sorted sample of the loss over the horizon divided by today's volatility."""
    shocks = market.shocks(np.random.default_rng(1), (horizon, PATHS))
    return np.array([np.sort(_run(shocks, start)[0].sum(axis=0)) / np.sqrt(start) for start in VARIANCES])


def track_records(
    market: Market, records: int, days: int, level: float, horizon: int = 1, model: str = "true"
) -> list[Record]:
    """Forecasts by the "true" model, one that is 25% too "low", or a "static" one that ignores volatility."""
    daily, variance = _run(market.shocks(np.random.default_rng(2), (BURN_IN + days + horizon, records)), 1.0)
    loss = sum(daily[BURN_IN + ahead : BURN_IN + ahead + days] for ahead in range(horizon))
    today = np.ones((days, records)) if model == "static" else variance[BURN_IN : BURN_IN + days]
    scale = np.sqrt(today) * (0.75 if model == "low" else 1)
    nearest = np.abs(np.log(today[..., None] / VARIANCES)).argmin(axis=-1)
    sums = _standardised_sums(market, horizon)
    tail = sums[:, round(level * PATHS) :]
    var, es = scale * tail[nearest, 0], scale * tail.mean(axis=1)[nearest]
    pit = np.empty((days, records))
    for row, sample in enumerate(sums):
        pit[nearest == row] = np.searchsorted(sample, (loss / scale)[nearest == row]) / PATHS
    losses = np.asarray(loss)
    return [Record(losses[:, i], var[:, i], level, horizon, es[:, i], pit[:, i]) for i in range(records)]


def rejection_rates(records: list[Record]) -> dict[str, float]:
    results = [evaluate(record).tests for record in records]
    return {name: float(np.mean([tests[name].rejects for tests in results])) for name in TESTS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=1000)
    parser.add_argument("--days", type=int, default=250)
    given = parser.parse_args()
    cases = {
        "normal 99": (Market(None), 0.99, 1, "true"),
        "t5 99": (Market(5), 0.99, 1, "true"),
        "t5 97.5": (Market(5), 0.975, 1, "true"),
        "normal 2d": (Market(None), 0.975, 2, "true"),
        "t5 2d": (Market(5), 0.99, 2, "true"),
        "normal 10d": (Market(None), 0.99, 10, "true"),
        "t5 10d": (Market(5), 0.975, 10, "true"),
        "low": (Market(None), 0.975, 1, "low"),
        "static": (Market(None), 0.975, 1, "static"),
        "low 10d": (Market(None), 0.975, 10, "low"),
    }
    rates, seconds = {}, 0.0
    for name, (market, level, horizon, model) in cases.items():
        records = track_records(market, given.records, given.days, level, horizon, model)
        started = time.process_time()
        rates[name] = rejection_rates(records)
        seconds += time.process_time() - started
    print((100 * pd.DataFrame(rates)).round(1).to_string())
    print(f"{1000 * seconds / (len(cases) * given.records):.1f} ms a record")


if __name__ == "__main__":
    main()
