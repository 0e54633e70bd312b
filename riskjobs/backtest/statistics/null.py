"""The breaches of a true model, simulated, for p-values that hold when breaches are few or losses overlap.

A statistic is written once, for a batch of records. The observed record is a batch of one, and its p-value
is its rank among the same statistic of the simulated batch. The seed is fixed, so p-values repeat exactly.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from riskjobs.backtest.record import Floats, Record, TestResult

SIMULATIONS = 1999
# One large day breaches every forecast whose horizon covers it, the more surely the heavier the tails.
# Tails this heavy keep the p-values of overlapping losses on the safe side for market returns.
DAILY_DEGREES_OF_FREEDOM = 3
TIE = 1e-9

Integers = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Breaches:
    """The breaches of `records` track records of `n` days each, in order of record and then of day."""

    records: int
    n: int
    p: float
    horizon: int
    record: Integers
    day: Integers
    depth: Floats  # how far into the tail, (pit - level) / p: uniform on (0, 1) under a true model
    among: "tuple[Breaches, int] | None" = None  # a batch that holds this one record, and its place there
    _values: "dict[Statistic, Floats]" = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, record: Record) -> "Breaches":
        """The days whose loss exceeded the VaR. Their depth is not known."""
        day = np.flatnonzero(record.hits)
        depth = np.full(len(day), np.nan)
        return cls(1, len(record.loss), record.p, record.horizon, np.zeros_like(day), day, depth)

    @classmethod
    def of_pit(cls, pit: Floats, p: float, horizon: int) -> "Breaches":
        """The days whose PIT fell in the worst p."""
        depth = 1 - (1 - pit) / p
        day = np.flatnonzero(depth > TIE)
        return cls(1, len(pit), p, horizon, np.zeros_like(day), day, depth[day])

    def value(self, statistic: "Statistic") -> float:
        """The statistic of a single record. It is worked out once for all the records that it is `among`."""
        batch, place = self.among or (self, 0)
        if statistic not in batch._values:
            batch._values[statistic] = statistic(batch)
        return float(batch._values[statistic][place])

    def total(self, values: NDArray) -> Floats:
        """Sum a value of each breach over each record."""
        return np.bincount(self.record, values, self.records).astype(float)

    @cached_property
    def count(self) -> Floats:
        return np.bincount(self.record, minlength=self.records).astype(float)

    @cached_property
    def is_first(self) -> NDArray[np.bool_]:
        return self.record != np.append(-1, self.record[:-1])

    @cached_property
    def wait(self) -> Integers:
        """Days since the breach before; for a record's first breach, its day counted from 1."""
        return self.day - np.where(self.is_first, -1, np.append(-1, self.day[:-1]))

    @cached_property
    def is_last(self) -> NDArray[np.bool_]:
        return np.append(self.is_first[1:], True)[: len(self.day)]

    def earlier(self, lag: int) -> Integers:
        """For each breach, the index of the one exactly `lag` days before it, or -1."""
        key = self.record * (self.n + lag) + self.day
        found = np.searchsorted(key, key - lag)
        return np.where(key[found] == key - lag, found, -1)


Statistic = Callable[[Breaches], Floats]


def batched(singles: Sequence[Breaches]) -> list[Breaches]:
    """The same records, each `among` those of its kind. A statistic costs no more for ten than for one."""
    kinds, found = defaultdict(list), list(singles)
    for place, single in enumerate(singles):
        kinds[single.n, single.p, single.horizon].append(place)
    for kind, places in kinds.items():
        days, depths = zip(*((singles[at].day, singles[at].depth) for at in places), strict=True)
        record = np.repeat(np.arange(len(places)), list(map(len, days)))
        batch = Breaches(len(places), *kind, record, np.concatenate(days), np.concatenate(depths))
        for number, place in enumerate(places):
            found[place] = replace(singles[place], among=(batch, number))
    return found


def _overlapping_losses(rng: np.random.Generator, records: int, n: int, horizon: int) -> Floats:
    path = rng.standard_t(DAILY_DEGREES_OF_FREEDOM, (records, n + horizon)).cumsum(axis=1)
    return path[:, horizon:] - path[:, :-horizon]


@lru_cache(maxsize=4)
def _loss_distribution(horizon: int) -> Floats:
    return np.sort(_overlapping_losses(np.random.default_rng(horizon), 1, 2_000_000, horizon)[0])


@lru_cache(maxsize=8)
def simulated(n: int, p: float, horizon: int) -> Breaches:
    rng = np.random.default_rng([n, horizon])
    parts = []
    block = max(1, 1_000_000 // n)
    for start in range(0, SIMULATIONS, block):
        records = min(block, SIMULATIONS - start)
        if horizon == 1:
            record, day = np.nonzero(rng.random((records, n)) < p)
            depth = rng.random(len(day))
        else:
            reference = _loss_distribution(horizon)
            tail = reference[-max(1, round(len(reference) * p)) :]
            losses = _overlapping_losses(rng, records, n, horizon)
            record, day = np.nonzero(losses > tail[0])
            depth = (np.searchsorted(tail, losses[record, day]) - 0.5) / len(tail)
        parts.append((record + start, day, depth))
    record, day, depth = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Breaches(SIMULATIONS, n, p, horizon, record, day, depth)


@lru_cache(maxsize=1024)
def _null(statistic: Statistic, n: int, p: float, horizon: int) -> Floats:
    """Ascending, and without the records for which there is no test."""
    values = statistic(simulated(n, p, horizon))
    return np.sort(values[~np.isnan(values)])


def upper_tail(observed: float, null: Floats) -> float:
    """The Monte Carlo p-value. Ties count against rejection; NaN marks a record where there is no test."""
    at_least = np.count_nonzero(null >= observed - TIE)
    return float((1 + at_least) / (1 + np.count_nonzero(~np.isnan(null))))


def simulated_p_value(statistic: Statistic, observed: float, seen: Breaches) -> float:
    """The `upper_tail` among the statistics of records like the one `seen`."""
    null = _null(statistic, seen.n, seen.p, seen.horizon)
    return (1 + len(null) - int(null.searchsorted(observed - TIE))) / (1 + len(null))


def simulated_result(
    seen: Breaches,
    statistic: float,
    p_value: float,
    asymptotic: float | None = None,
    *,
    one_sided: bool = False,
) -> TestResult:
    """Return the result of a test whose p-value was simulated.

    Textbook p-values assume that losses do not overlap, so over longer horizons none is given.
    """
    sides = "one-sided; " if one_sided else ""
    if seen.horizon > 1:
        return TestResult(statistic, p_value, f"{sides}simulated for overlapping losses")
    return TestResult(
        statistic, p_value, f"{sides}simulated", None if asymptotic is None else float(asymptotic)
    )
