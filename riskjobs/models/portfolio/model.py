"""Copula-GARCH: a marginal for each asset, a copula over their residuals, and the book revalued on draws.

    r_i = mean_i + sqrt(h_i) F_i^-1(u_i),    (u_1, ..., u_d) drawn from the copula C

By Sklar's (1959) theorem any joint distribution has this form. The marginals F_i are fitted first, and C to
their residuals: the inference for margins of Joe and Xu (1996).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from riskjobs.errors import InputError
from riskjobs.models.base import Estimates, Fits, Model
from riskjobs.models.distributions.base import Distribution
from riskjobs.models.distributions.empirical import Empirical
from riskjobs.models.options import ModelOptions
from riskjobs.models.portfolio.copula import Copula
from riskjobs.models.portfolio.draws import Draws, common_draws
from riskjobs.models.portfolio.joint import Joint, fit_copula
from riskjobs.models.portfolio.marginals import Marginal, marginal_history
from riskjobs.models.portfolio.series import Portfolio
from riskjobs.models.series import ReturnSeries, Windows

# Replicates whose resampled windows are held in memory together.
_CHUNK = 50


@dataclass(frozen=True)
class CopulaFits(Fits):
    """Copula-GARCH fitted to a batch of windows.

    `joint` gives a row's marginals and copula, and `origins` the day whose positions it revalues.
    """

    family: str
    portfolio: Portfolio
    origins: np.ndarray
    joint: Callable[[int], Joint]
    draws: Draws
    estimates: Estimates

    def changes(self, horizon: int, row: int) -> np.ndarray:
        """The assets' simulated changes (draw, asset)."""
        return self.joint(row).simulate(horizon, self.draws, self.portfolio.exposures[self.origins[row]])

    def distribution(self, horizon: int, rows: np.ndarray) -> Distribution:
        returns = [self.portfolio.revalue(self.changes(horizon, row), self.origins[row]) for row in rows]
        return Empirical.of(np.array(returns))

    def caveat(self, level: float, horizon: int) -> str:
        if self.draws.count * (1 - level) > 10 - 1e-6:
            return ""
        return f"fewer than 10 of the {self.draws.count:,} draws lie beyond this level; raise `draws`"

    def replicates(self, row: int, count: int, rng: np.random.Generator) -> "CopulaFits":
        original = self.joint(row)
        refits = list(self._refits(original, count, rng))
        faults = np.array(["" if joint else "a marginal did not converge" for joint in refits])
        origins = np.full(count, self.origins[row])
        return replace(
            self, origins=origins, joint=lambda i: refits[i] or original, estimates=Estimates(faults=faults)
        )

    def _refits(self, original: Joint, count: int, rng: np.random.Generator) -> Iterator[Joint | None]:
        for done in range(0, count, _CHUNK):
            size, seed = min(_CHUNK, count - done), int(rng.integers(2**63))
            for refit in zip(*(each.replicates(size, seed) for each in original.marginals), strict=True):
                if any(each is None for each in refit):
                    yield None
                    continue
                marginals, scores = zip(*refit, strict=True)
                yield Joint(marginals, fit_copula(self.family, np.array(scores)), original.logarithmic)


class CopulaGarch(Model):
    """The copula-GARCH model.

    The copula is searched afresh each day. The marginals replay their month, as they do on their own.
    """

    needs_portfolio = True

    def __init__(self, options: ModelOptions, family: str) -> None:
        self.options, self.family = options, family

    def fit(self, windows: Windows) -> CopulaFits:
        book, origins, length = windows.series, windows.origins, windows.length
        if not isinstance(book, Portfolio):
            raise InputError(
                f"copula-{self.family} joins the assets of a portfolio, and this is one series: give "
                "`forecast` two or more files, or list the model under a [portfolios.NAME] table"
            )
        columns, logarithmic = book.changes.T, book.logarithmic
        histories = [
            marginal_history(ReturnSeries(book.dates, column), origins, length, self.options)
            for column in columns
        ]

        def marginals(row: int) -> list[Marginal]:
            days = slice(origins[row] + 1 - length, origins[row] + 1)
            return [history.on(row, column[days]) for history, column in zip(histories, columns, strict=True)]

        copulas, bounds = [], []
        for today in map(marginals, range(len(windows))):
            copulas.append(fit_copula(self.family, np.array([marginal.scores() for marginal in today])))
            bounds.append(Joint(today, copulas[-1], logarithmic).remarks(book.names))
        return CopulaFits(
            self.family,
            book,
            origins,
            lambda row: Joint(marginals(row), copulas[row], logarithmic),
            common_draws(len(columns), self.options.draws),
            _estimates(copulas, bounds),
        )


def _estimates(copulas: list[Copula], bounds: list[str]) -> Estimates:
    def columns(rows: list[dict[str, float]]) -> dict[str, np.ndarray]:
        return {key: np.array([row[key] for row in rows], float) for key in rows[0]}

    params, state = columns([each.params for each in copulas]), columns([each.summary for each in copulas])
    return Estimates(params, state, np.array([each.loglik for each in copulas]), np.array(bounds, object))
