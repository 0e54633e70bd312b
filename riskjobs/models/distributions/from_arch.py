"""The standardised errors of the `arch` package, such as Hansen's skewed Student and the GED."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from riskjobs.models.distributions.base import Distribution


@dataclass(frozen=True)
class ArchErrors(Distribution):
    """One of `arch`'s distributions, with a row of its `shapes` for each of ours."""

    family: Any
    shapes: np.ndarray

    def _by_row(self, function: Any, argument: np.ndarray) -> np.ndarray:
        argument = np.broadcast_to(argument, (len(self.shapes), argument.shape[1]))
        return np.array(
            [function(row.copy(), shape) for row, shape in zip(argument, self.shapes, strict=True)]
        )

    def quantile(self, u: np.ndarray) -> np.ndarray:
        return self._by_row(self.family.ppf, u)

    def tail_mean(self, u: np.ndarray) -> np.ndarray:
        def beyond(points: np.ndarray, shape: np.ndarray) -> list[float]:
            # The whole mean is zero, so what lies above a point is minus what lies below it.
            return [-self.family.partial_moment(1, point, shape) for point in points]

        return self._by_row(beyond, self.quantile(u)) / (1 - u)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(x), np.nan, self._by_row(self.family.cdf, np.nan_to_num(x)))

    def negated(self) -> Distribution:
        signs = [-1 if name == "lambda" else 1 for name in self.family.parameter_names()]
        return replace(self, shapes=self.shapes * signs)
