"""The points of the three plots by which a threshold is judged: Hill, mean excess and exponential QQ."""

from dataclasses import dataclass

import numpy as np

from riskjobs.models.distributions.base import Side, realised_loss
from riskjobs.models.distributions.empirical import Empirical
from riskjobs.models.extreme.thresholds import hill
from riskjobs.models.options import ModelOptions

# Fewer losses than this give estimates so wild that they would flatten the rest of a plot.
_FROM_COUNT = 5
_TO_SHARE = 0.25


@dataclass(frozen=True)
class TailPlots:
    """The fitted tail (NaN where there is none), and the columns of each plot.

    hill: count, threshold, xi, std_error. It is flat where the tail is Pareto.
    mean_excess: threshold, mean_excess, fitted. It is a line of slope xi / (1 - xi) where the GPD holds.
    qq: exponential, excess, fitted. Excesses that curve upwards have a tail heavier than exponential.
    """

    threshold: float
    count: int
    xi: float
    sigma: float
    hill: dict[str, np.ndarray]
    mean_excess: dict[str, np.ndarray]
    qq: dict[str, np.ndarray]


def tail_plots(returns: np.ndarray, side: Side, options: ModelOptions) -> TailPlots:
    """Describe the tail of a side's losses in one window of `returns`, or of standardised residuals."""
    from riskjobs.models.distributions.tailed import Tailed  # loads the kernels

    tailed = Tailed(Empirical.of(realised_loss(returns, side)[None]), options)
    losses, tail = tailed.body.values[0], tailed.tail
    threshold, count = float(tailed.threshold[0, 0]), int(tail.count[0, 0])
    xi, sigma = float(tail.xi[0, 0]), float(tail.sigma[0, 0])

    counts = np.arange(_FROM_COUNT, min(max(int(_TO_SHARE * len(losses)), count) + 1, len(losses)))
    counts = counts[(losses[counts] > 0) & (losses[counts] < losses[counts - 1])]
    cuts, estimates = losses[counts], hill(losses[None])[0, counts - 1]
    line = np.where(cuts >= threshold, (sigma + xi * (cuts - threshold)) / (1 - xi), np.nan)
    beyond = np.arange(count, 0, -1) / (count + 1)
    return TailPlots(
        threshold,
        count,
        xi,
        sigma,
        {"count": counts, "threshold": cuts, "xi": estimates, "std_error": estimates / np.sqrt(counts)},
        {"threshold": cuts, "mean_excess": np.cumsum(losses)[counts - 1] / counts - cuts, "fitted": line},
        {
            "exponential": -np.log(beyond),
            "excess": tail.excesses[0, :count][::-1],
            "fitted": tail.exceeded_with(beyond[None])[0],
        },
    )
