"""The generalised Pareto distribution of the excesses over a threshold, by maximum likelihood."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from riskjobs.models.estimation.curvature import standard_errors
from riskjobs.models.kernels import gpd as kernel
from riskjobs.models.kernels.optimiser import Constraints, Objective, maximise

FEWEST_EXCESSES = 10

# Below -0.5 the likelihood is not regular, and at 1 the mean excess, and so ES, is infinite.
_BOUNDS: list[tuple[dict[str, float], float, str]] = [
    ({"xi": 1}, -0.5, "xi is -0.5: the losses stop at a limit"),
    ({"xi": -1}, -0.9, "xi is held at 0.9: from 1 on, ES does not exist"),
    ({"sigma": 1}, 1e-6, "sigma is at its floor"),
]
PROBLEM = Objective(
    kernel.likelihood, np.zeros(0, np.int64), Constraints.of(("xi", "sigma"), _BOUNDS), kernel.WORK_ROWS
)
_START = np.array([[0.05, 0.95]])


@dataclass(frozen=True)
class ParetoTail:
    """One fit for each row of `excesses` (padded with zeros). `theta` is in units of the `mean` excess.

    Columns have the shape (rows, 1). A row that could not be `fitted` has NaN parameters.
    """

    excesses: np.ndarray
    count: np.ndarray
    mean: np.ndarray
    theta: np.ndarray
    fitted: np.ndarray

    @classmethod
    def of(cls, excesses: np.ndarray) -> Self:
        count = np.count_nonzero(excesses, axis=1, keepdims=True)
        mean = np.where(count > 0, excesses.sum(axis=1, keepdims=True) / np.maximum(count, 1), 1.0)
        maxima = maximise(PROBLEM, (excesses / mean)[:, None], _START, np.ones(len(count), bool), 1e-8)
        fitted = maxima.converged[:, None] & (count >= FEWEST_EXCESSES)
        return cls(excesses, count, mean, np.where(fitted, maxima.theta, np.nan), fitted)

    @property
    def xi(self) -> np.ndarray:
        return self.theta[:, :1]

    @cached_property
    def sigma(self) -> np.ndarray:
        return self.theta[:, 1:] * self.mean

    def exceeded_with(self, probability: np.ndarray) -> np.ndarray:
        """The excess with `probability` beyond it: (sigma / xi) (probability^-xi - 1)."""
        depth = -np.log(probability)
        return self.sigma * depth * special.exprel(self.xi * depth)

    def survival(self, excess: np.ndarray) -> np.ndarray:
        """Return (1 + xi excess / sigma)^(-1 / xi), which is 0 past the end of a short tail."""
        w = np.maximum(excess, 0) / self.sigma
        with np.errstate(divide="ignore"):
            logs = np.log1p(np.maximum(self.xi * w, -1))
        return np.exp(-np.where(self.xi == 0, w, logs / np.where(self.xi == 0, 1, self.xi)))

    def loglik(self) -> np.ndarray:
        logs = (1 + self.xi) * np.log(self.survival(self.excesses))
        return logs.sum(axis=1) - (self.count * np.log(self.sigma))[:, 0]

    def remarks(self) -> np.ndarray:
        """For each row, the bound that its fit sits on or why there is none; empty on a good day."""
        words = PROBLEM.constraints.binding(self.theta)
        for row in np.flatnonzero(~self.fitted):
            count = self.count[row, 0]
            why = f"{count} losses exceed the threshold, and a GPD needs {FEWEST_EXCESSES}"
            why = why if count < FEWEST_EXCESSES else "the GPD's fit did not converge"
            words[row] = f"{why}; the tail is empirical"
        return words

    def std_errors(self, row: int) -> dict[str, float]:
        if not self.fitted[row, 0]:
            return {"xi": np.nan, "sigma": np.nan}
        theta, mean = self.theta[row], self.mean[row, 0]
        hessian = PROBLEM.evaluate(theta, self.excesses[row : row + 1] / mean)[2]
        return standard_errors(
            theta, hessian, PROBLEM.constraints, lambda at: {"xi": at[:, 0], "sigma": at[:, 1] * mean}
        )
