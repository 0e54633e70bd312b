"""One day's joint distribution of the assets: a marginal for each, joined by a copula."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskjobs.models.portfolio.archimedean import FAMILIES, fit_archimedean
from riskjobs.models.portfolio.copula import Copula
from riskjobs.models.portfolio.draws import Draws
from riskjobs.models.portfolio.elliptical import fit_elliptical
from riskjobs.models.portfolio.marginals import Marginal

# With Student tails the mean of e^r is infinite, so one draw could decide the ES of a short. A draw is cut
# to this many daily volatilities for each root of a day, and a price to a tenth or ten times its level.
CAP_IN_VOLATILITIES = 25.0
CAP_ON_LOG_RETURN = 100 * math.log(10)
_NAMED_ASSETS = 3


def fit_copula(family: str, scores: np.ndarray) -> Copula:
    """Fit "gaussian", "t", "clayton", "gumbel" or "frank" to normal scores (asset, day)."""
    if family in FAMILIES:
        return fit_archimedean(scores, FAMILIES[family])
    return fit_elliptical(scores, student=family == "t")


def capped_total(marginal: Marginal, scores: np.ndarray, path: np.ndarray, logarithmic: bool) -> np.ndarray:
    """An asset's change over each `path` (day, path) through its drawn `scores`."""
    cap = CAP_IN_VOLATILITIES * max(marginal.volatility, marginal.size) * math.sqrt(len(path))
    cap = min(cap, CAP_ON_LOG_RETURN) if logarithmic else cap
    return marginal.total(scores, path).clip(-cap, cap)


@dataclass(frozen=True)
class Joint:
    """The assets' marginals on one day, and the copula that joins them."""

    marginals: Sequence[Marginal]
    copula: Copula
    logarithmic: np.ndarray

    def simulate(self, horizon: int, draws: Draws, exposures: np.ndarray) -> np.ndarray:
        """Capped changes (draw, asset) over `horizon` days, most precise for a book of these `exposures`."""
        volatility = np.array([marginal.volatility for marginal in self.marginals])
        changes = self.copula.draw(draws, exposures * volatility / np.where(self.logarithmic, 100, 1))
        path = draws.path(horizon)
        for row, marginal, logarithmic in zip(changes, self.marginals, self.logarithmic, strict=True):
            row[:] = capped_total(marginal, row, path, logarithmic)
        return changes.T

    def remarks(self, names: Sequence[str]) -> str:
        """The bounds that the copula and the marginals sit on, those of assets without a fit coming first."""
        ranked = sorted(zip(names, self.marginals, strict=True), key=lambda pair: pair[1].fitted)
        notes = [f"{name}: {marginal.note}" for name, marginal in ranked if marginal.note]
        if len(notes) > _NAMED_ASSETS + 1:
            notes[_NAMED_ASSETS:] = [f"{len(notes) - _NAMED_ASSETS} more assets are on a bound"]
        return "; ".join(filter(None, [self.copula.bound, *notes]))
