"""What a model is: something that turns windows into fits, which give distributions."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from riskjobs.models.distributions.base import Distribution, Side
from riskjobs.models.series import Windows

OK, BOUNDARY, FALLBACK, FAILED = "ok", "boundary", "fallback", "failed"
UNCONVERGED = "the fit did not converge"


def joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Two arrays of reasons as one."""
    return np.where(second == "", first, np.where(first == "", second, first + "; " + second))


@dataclass(frozen=True)
class Estimates:
    """What was found in each window, in the units of the returns. Every array has one entry a window.

    `state` describes the day after the window, such as its volatility. `bounds` says in words which limits
    a fit sits on, and `faults` why it cannot be used; both are empty strings on a good day. `notes` are worth
    telling, and leave the status as it is.
    """

    params: dict[str, np.ndarray] = field(default_factory=dict)
    state: dict[str, np.ndarray] = field(default_factory=dict)
    loglik: np.ndarray | None = None
    bounds: np.ndarray | None = None
    faults: np.ndarray | None = None
    notes: np.ndarray | None = None


class Fits(ABC):
    """One model fitted to each of a batch of windows."""

    estimates: Estimates

    @abstractmethod
    def distribution(self, horizon: int, rows: np.ndarray) -> Distribution:
        """The return over the next `horizon` days, for the given windows."""

    def tails(self, horizon: int, rows: np.ndarray, share: float) -> Distribution:
        """Return a `distribution` that need only give VaR and ES in the worst `share` of a side's loss."""
        return self.distribution(horizon, rows)

    def facing(self, side: Side) -> "Fits":
        """These fits with `estimates` that describe one side, for a model that fits each side apart."""
        return self

    def replicates(self, row: int, count: int, rng: np.random.Generator) -> "Fits | None":
        """Refit `count` series resampled from one window's fit; None if the model estimates nothing.

        Row i of the result forecasts the day after the original window with replicate i's parameters.
        A refit that failed has an entry in `estimates.faults`.
        """
        return None

    def std_errors(self, row: int) -> dict[str, float]:
        """Standard errors of one window's parameters; NaN where the curvature gives none."""
        return {}

    def residuals(self, rows: np.ndarray) -> np.ndarray | None:
        """Standardised residuals (window, day), if the model has any."""
        return None

    def caveat(self, level: float, horizon: int) -> str:
        """Why figures this far into the tail lie at the edge of what the model knows, if they do."""
        return ""

    def sample_size(self) -> int | None:
        """How many days the tail is read from, if it is a sample's own or a GPD fitted to it."""
        return None


class Model(ABC):
    """A way to forecast. Every window that reaches `fit` has at least `min_returns` returns."""

    min_returns: int = 100
    # Whether a fit starts from that of the day before, so that the month so far must be replayed.
    warm_started: bool = False
    # Whether the model uses all history, whatever window was asked for.
    expanding: bool = False
    # Whether the model looks at a portfolio's assets one by one, and so cannot take a single series.
    needs_portfolio: bool = False

    @abstractmethod
    def fit(self, windows: Windows) -> Fits:
        """Fit every window. A bad one is reported in `Estimates.faults`, not raised."""
