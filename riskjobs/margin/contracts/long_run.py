"""The figures that look beyond the model's window, to keep margins up in calm years."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from riskjobs.margin.contracts.policy import Policy
from riskjobs.models.distributions.base import Side
from riskjobs.models.distributions.empirical import Empirical
from riskjobs.models.distributions.parametric import Normal
from riskjobs.models.series import ReturnSeries, overlapping

YEAR = 250
BLEND_YEARS = 10


@dataclass(frozen=True)
class LongRunFigures:
    """The stressed and long-run figures of one series under a policy.

    Each figure uses only the returns up to its `origin`, and is NaN if the policy does not ask for it.
    """

    series: ReturnSeries
    policy: Policy
    basis: Side
    risk_aversion: float
    _by_year: dict[int, float] = field(default_factory=dict)
    _by_span: dict[int, np.ndarray] = field(default_factory=dict)

    def stressed(self, origin: int) -> float:
        """The policy's measure, by historical simulation, on the most volatile 250 days so far."""
        if not self.policy.stressed_weight or origin < self.policy.horizon:
            return math.nan
        end = origin + 1 if origin < YEAR else int(self._wildest[origin + 1 - YEAR]) + YEAR
        if end not in self._by_year:
            moves = overlapping(self.series.returns[None, max(end - YEAR, 0) : end], self.policy.horizon)
            loss = Empirical.of(moves).loss(self.basis)
            self._by_year[end] = float(self.policy.measured(loss, self.risk_aversion)[0])
        return self._by_year[end]

    def long_run(self, origin: int) -> float:
        """The level that the policy takes as a floor."""
        return self._normal(origin, self.policy.volatility_floor_years)

    def decade(self, origin: int) -> float:
        """The level that the policy blends with the model's figure."""
        return self._normal(origin, BLEND_YEARS if self.policy.long_run_weight else 0)

    def _normal(self, origin: int, years: int) -> float:
        """The policy's measure of a normal distribution with the volatility of the last so many years."""
        if not years or origin < 0:
            return math.nan
        if years not in self._by_span:
            dates = self.series.dates
            firsts = np.searchsorted(dates, dates - np.timedelta64(round(365.25 * years), "D"), "right")
            ends = np.arange(1, len(dates) + 1)
            variances = (self._squares[ends] - self._squares[firsts]) / (ends - firsts)
            self._by_span[years] = self._multiple * np.sqrt(variances * self.policy.horizon)
        return float(self._by_span[years][origin])

    @cached_property
    def _squares(self) -> np.ndarray:
        return np.append(0.0, np.cumsum(self.series.returns**2))

    @cached_property
    def _wildest(self) -> np.ndarray:
        """For each year of returns, by its first day: the start of the most volatile year up to it."""
        sums = self._squares[YEAR:] - self._squares[:-YEAR]
        records = sums == np.maximum.accumulate(sums)
        return np.maximum.accumulate(np.where(records, np.arange(len(sums)), 0))

    @cached_property
    def _multiple(self) -> float:
        return float(self.policy.measured(Normal().loss(self.basis), self.risk_aversion)[0])
