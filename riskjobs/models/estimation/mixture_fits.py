"""What the fits of the switching and jump models have in common."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from riskjobs.models.base import UNCONVERGED, Estimates, Fits
from riskjobs.models.estimation.curvature import standard_errors
from riskjobs.models.estimation.multistart import filtered, refit
from riskjobs.models.kernels.optimiser import Objective


@dataclass(frozen=True)
class MixtureFits(Fits):
    """A switching or jump model fitted to a batch of windows.

    `samples` are `floored_samples`, in units of `size` like `theta`. One may serve all its rows.
    """

    problem: Objective
    samples: np.ndarray
    size: np.ndarray
    theta: np.ndarray
    converged: np.ndarray

    @abstractmethod
    def natural(self, theta: np.ndarray, floor: np.ndarray, size: np.ndarray) -> dict[str, np.ndarray]:
        """Rows of theta as named parameters, in the units of the returns."""

    @abstractmethod
    def resampled(self, row: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """Returns (day, replicate) from a window's resampled PIT and a simulated chain or jumps."""

    def replicates(self, row: int, count: int, rng: np.random.Generator) -> Fits:
        samples = np.repeat(self.samples[[row]], count, axis=0)
        samples[:, 0] = self.resampled(row, count, rng).T / self.size[row]
        theta, converged = refit(self.problem, samples, self.theta[row])
        return replace(
            self, samples=self.samples[[row]], size=self.size[[row]], theta=theta, converged=converged
        )

    def std_errors(self, row: int) -> dict[str, float]:
        theta, sample = self.theta[row], self.samples[row]
        hessian, floor = self.problem.evaluate(theta, sample)[2], sample[1, 0]
        return standard_errors(
            theta, hessian, self.problem.constraints, lambda rows: self.natural(rows, floor, self.size[row])
        )

    def _work(self, row: int) -> np.ndarray:
        """The kernel's rows of work after filtering one window."""
        return next(filtered(self.problem, self.theta[[row]], self.samples[[row]]))[1]

    def _judged(
        self, params: dict[str, np.ndarray], state: dict[str, np.ndarray], loglik: np.ndarray
    ) -> Estimates:
        bounds = self.problem.constraints.binding(self.theta)
        return Estimates(params, state, loglik, bounds, np.where(self.converged, "", UNCONVERGED))
