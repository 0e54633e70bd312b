"""The rule of `auto` under `auto_version = 1`, which is kept so that an upgrade changes no figure.

The choice is made afresh on the first day of each calendar month, and stands for the month unless the model
is rejected or has no forecast. So a day's choice follows from about 500 days, wherever a run began.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from riskjobs.backtest.record import SIGNIFICANCE
from riskjobs.backtest.scores.panel import LEVELS, YEAR, Panel, before
from riskjobs.backtest.scores.significance import diebold_mariano
from riskjobs.backtest.statistics import coverage
from riskjobs.backtest.statistics.null import Breaches
from riskjobs.models.distributions.base import Side
from riskjobs.selection.choice import HIGHEST, Choice, Pin, pinned

RANKED_DAYS = 2 * YEAR
FEWEST_DAYS = YEAR // 2
# Tested every night at 5%, a true model would be dropped in many a year. So the model in use, and the
# ensemble, go only at this p-value, while a newcomer must pass at the usual 5%.
LEAVING_P_VALUE = 0.01
# The best of a dozen rivals, tested every month, would pass a 5% test by luck most years.
DISPLACING_P_VALUE = 0.001


@dataclass(frozen=True)
class _Decision:
    """The columns of the panel to follow: one, or several, of which each day's highest is taken."""

    columns: tuple[int, ...]
    conservative: bool
    reason: str


def reviews(dates: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """For each origin, the first day of its month."""
    months = dates.astype("datetime64[M]")
    return np.searchsorted(months, months[origins])


def choose(
    panel: Panel, dates: np.ndarray, origins: np.ndarray, side: Side, pins: Sequence[Pin] = ()
) -> Iterator[Choice]:
    """The choice at each of the ascending `origins`. The panel's first column is the ensemble."""
    day, decided, decision = -1, -1, None
    for origin, review in zip(origins.tolist(), reviews(dates, origins).tolist(), strict=True):
        if decision is None or day < review:
            day, decided, decision = review, review, _decide(panel, review, "")
        while day < origin:
            day += 1
            if objection := _objection(panel, decision, day):
                decided, decision = day, _decide(panel, day, objection)
        yield pinned(pins, side, dates[origin].item()) or _follow(
            panel, decision, origin, dates[decided].item()
        )


def _follow(panel: Panel, decision: _Decision, origin: int, decided: date) -> Choice:
    var = np.nan_to_num(panel.top_var[origin, decision.columns], nan=-np.inf)
    model = panel.models[decision.columns[int(var.argmax())]]
    reason = f"{decision.reason} (as reviewed on {decided})"
    return Choice(model, HIGHEST if decision.conservative else model, reason)


def _objection(panel: Panel, decision: _Decision, origin: int) -> str:
    """Why a decision cannot stand until the next review, if it cannot."""
    if not decision.conservative:
        return _fault(panel, decision.columns[0], origin, LEAVING_P_VALUE)
    forecasts = np.isfinite(panel.top_var[origin])
    stranded = forecasts.any() and not forecasts[list(decision.columns)].any()
    return "the models in use have no forecast" if stranded else ""


def _fault(panel: Panel, column: int, origin: int, significance: float) -> str:
    """Stage one: why a model cannot be used, if it cannot."""
    name = panel.models[column]
    if not np.isfinite(panel.top_var[origin, column]):
        return f"{name} has no forecast"
    seen = Breaches.of(panel.last_year(column, origin))
    if seen.n < FEWEST_DAYS:
        return f"{name} has a record of only {seen.n} days"
    test = coverage.conditional_coverage(seen)
    if test.p_value is None or test.p_value >= significance:
        return ""
    running = np.count_nonzero(np.diff(seen.day) == 1)
    return (
        f"{name} is rejected by conditional coverage ({len(seen.day)} breaches of its {LEVELS[-1]:.0%} VaR "
        f"in {seen.n} days{f', {running} straight after another' if running else ''}; p = {test.p_value:.2g})"
    )


def _decide(panel: Panel, origin: int, objection: str) -> _Decision:
    members = np.arange(1, len(panel.models))
    days = len(panel.last_year(0, origin).loss)
    if days < FEWEST_DAYS:
        why = f"only {days} days of forecasts can be tested, and {FEWEST_DAYS} are needed"
        return _Decision(tuple(members), True, f"{why}, so the highest VaR of all the models is taken")
    # Stage two looks at the better half only. A static model passes stage one in a calm year by being high.
    members = members[np.isfinite(panel.top_var[origin, members])]
    totals = np.nansum(panel.scores[before(origin, RANKED_DAYS), members], axis=0)
    shortlist = members[np.argsort(totals, kind="stable")][: (len(members) + 1) // 2].tolist()
    best = next((column for column in shortlist if not _fault(panel, column, origin, SIGNIFICANCE)), None)
    fault = _fault(panel, 0, origin, LEAVING_P_VALUE)
    if best is None and fault:
        why = "neither the ensemble nor any of the better-scoring half of the models passes the coverage test"
        return _Decision((0, *shortlist), True, f"{why}, so the highest of their VaRs is taken")
    causes = [cause for cause in dict.fromkeys([objection, fault]) if cause]
    if best is not None:
        name = panel.models[best]
        if fault:
            return _Decision((best,), False, "; ".join([*causes, f"{name} scores best of those that pass"]))
        if lead := _lead(panel, best, origin):
            return _Decision((best,), False, "; ".join([*causes, f"{name} passes the coverage test {lead}"]))
    why = f"the ensemble passes the coverage test at {LEAVING_P_VALUE:.0%}, and no model is clearly better"
    return _Decision((0,), False, "; ".join([*causes, why]))


def _lead(panel: Panel, column: int, origin: int) -> str:
    """Words for a model's lead over the ensemble, if it is beyond doubt."""
    scores = panel.scores[before(origin, YEAR)][:, [0, column]]
    ensemble, rival = scores[np.isfinite(scores).all(axis=1)].T
    test = diebold_mariano(ensemble, rival)
    if test.p_value is None or test.p_value >= DISPLACING_P_VALUE or rival.sum() >= ensemble.sum():
        return ""
    gain = 1 - rival.sum() / ensemble.sum()
    return f"and scores {gain:.1%} better than the ensemble (Diebold-Mariano p = {test.p_value:.1g})"
