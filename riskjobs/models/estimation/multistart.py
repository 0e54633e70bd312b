"""Find the highest of a likelihood's local maxima, on each day of a batch.

An anchor optimises from every start. Its few highest maxima are then each followed from day to day until the
next anchor, because the one that leads today is often not the one that led on the first of the month.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from functools import lru_cache

import numpy as np

from riskjobs.models.kernels.optimiser import Objective, maximise

TOLERANCE = 1e-5
# Searches that end this close in log-likelihood have found the same maximum, perhaps with its labels swapped.
_SAME = 1e-3
# Searches between one anchor and the next. A series that fits nowhere must not cost one every day.
_MOST_SEARCHES = 3


@dataclass(frozen=True)
class LocalMaxima:
    """A maximum for each sample, and its log-likelihood."""

    theta: np.ndarray
    height: np.ndarray
    converged: np.ndarray

    @property
    def merit(self) -> np.ndarray:
        return np.where(self.converged, self.height, -np.inf)

    def improve(self, rows: slice, other: "LocalMaxima") -> None:
        better = other.merit > self.merit[rows] + 1e-7
        self.theta[rows][better], self.height[rows][better] = other.theta[better], other.height[better]
        self.converged[rows] |= better


@dataclass(frozen=True, eq=False)
class Search:
    """A multi-start search for a maximum.

    At most `followed` maxima are followed, none more than `within` below the anchor's highest.
    """

    problem: Objective
    starts: np.ndarray
    followed: int
    within: float

    def run(self, samples: np.ndarray, anchors: np.ndarray) -> LocalMaxima:
        spans = np.split(samples, np.flatnonzero(anchors[1:]) + 1)
        found = [astuple(_remembered(self, span.tobytes(), span.shape)) for span in spans]
        return LocalMaxima(*map(np.concatenate, zip(*found, strict=True)))

    def from_anchor(self, samples: np.ndarray) -> LocalMaxima:
        """The maxima of an anchor, which is the first of `samples`, and of the days that follow it."""
        count, begin = len(samples), 0
        best = LocalMaxima(
            np.tile(self.starts[0], (count, 1)), np.full(count, -np.inf), np.zeros(count, bool)
        )
        for _ in range(_MOST_SEARCHES):
            for maximum in self._highest(samples[begin]):
                best.improve(slice(begin, count), self._follow(samples[begin:], maximum))
            # Search again from the first later day on which every maximum was lost.
            lost = np.flatnonzero(~best.converged[begin + 1 :])
            if not len(lost):
                break
            begin += 1 + lost[0]
        return best

    def _highest(self, sample: np.ndarray) -> Iterator[np.ndarray]:
        searches = [self._follow(sample[None], start) for start in self.starts]
        heights: list[float] = []
        for search in sorted((c for c in searches if c.converged[0]), key=lambda c: -c.height[0]):
            if heights and (len(heights) == self.followed or search.height[0] < heights[0] - self.within):
                return
            if not heights or search.height[0] < heights[-1] - _SAME:
                heights.append(search.height[0])
                yield search.theta[0]

    def _follow(self, samples: np.ndarray, start: np.ndarray) -> LocalMaxima:
        maxima = maximise(self.problem, samples, start[None], np.zeros(len(samples), bool), TOLERANCE)
        heights = np.array([value for value, _ in filtered(self.problem, maxima.theta, samples)])
        return LocalMaxima(snapped(maxima.theta), heights, maxima.converged & np.isfinite(heights))


# A night asks for its month three times: for the forecast, the interval and the diagnostics.
@lru_cache(maxsize=8)
def _remembered(search: Search, samples: bytes, shape: tuple[int, ...]) -> LocalMaxima:
    return search.from_anchor(np.frombuffer(samples).reshape(shape).copy())


def snapped(theta: np.ndarray) -> np.ndarray:
    """Round off the last bits, which can leave a parameter a hair beyond the bound that it sits on."""
    return theta.round(13) + 0.0


def refit(problem: Objective, samples: np.ndarray, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit each bootstrap sample from the parameters that made it. Return the maxima, and which converged."""
    maxima = maximise(problem, samples, theta[None], np.ones(len(samples), bool), 1e-2)
    return snapped(maxima.theta), maxima.converged


def filtered(
    problem: Objective, theta: np.ndarray, samples: np.ndarray
) -> Iterator[tuple[float, np.ndarray]]:
    """Each row's log-likelihood, on its own sample or on a single one, and the kernel's rows of work.

    The next row overwrites the work.
    """
    work, nothing = np.zeros((problem.work_rows, samples.shape[2] + 1)), (np.empty(0), np.empty((0, 0)))
    for i, row in enumerate(theta):
        yield problem.likelihood(row, samples[i % len(samples)], problem.switches, *nothing, work), work


def standardised(scores: np.ndarray) -> np.ndarray:
    """Centre and scale residuals, so that errors drawn from them have the model's mean and variance."""
    return (scores - scores.mean()) / scores.std()
