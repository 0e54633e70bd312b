"""Where a portfolio's risk comes from, and what it would lose under stress. Amounts are in its money."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskjobs.errors import some_of
from riskjobs.margin.portfolios.book import Book
from riskjobs.models.distributions.base import Side, realised_loss
from riskjobs.models.distributions.empirical import Empirical
from riskjobs.models.portfolio.assets import gains
from riskjobs.models.portfolio.stress import PERIODS, WORST_OVER, Stress, closes_of
from riskjobs.models.series import moving_mean

YEAR = 250
# Shares that rested on the ten worst days alone would jump from one night to the next.
_HIGHEST_SPLIT_LEVEL = 0.975
_HALF_LIFE = 23
# A price that has stood still must not make its next move look like hundreds of deviations.
_LEAST_VARIANCE = 0.04


def in_money(figures: np.ndarray, gross: np.ndarray | float) -> np.ndarray:
    """The loss in money that each percent log loss of the gross exposure stands for."""
    return -gross * np.expm1(-np.asarray(figures, float) / 100)


class Split(NamedTuple):
    """Each holding's part of the portfolio's ES, and its ES alone, both as multiples of that ES."""

    shares: np.ndarray
    alone: np.ndarray


def scenario_profits(book: Book, window: int | None) -> np.ndarray:
    """Return tonight's positions' profits (holding, day) on the window's days, at tonight's volatilities.

    Each holding is rescaled by its own exponentially weighted volatility, and a day's moves stay together.
    """
    series, end = book.series, book.origin + 1
    changes = series.changes[max(end - (window or end), 0) : end, book.columns].T
    size = np.mean(changes**2, axis=1, keepdims=True)
    variances = moving_mean(changes**2 / np.where(size > 0, size, 1.0), _HALF_LIFE, 1.0)
    variances = np.maximum(variances, _LEAST_VARIANCE)
    rescaled = changes * np.sqrt(variances[:, -1:] / variances[:, :-1])
    return (gains(rescaled.T, series.logarithmic[book.columns]) * series.amounts[book.origin, book.columns]).T


def split(profits: np.ndarray, side: Side, level: float) -> Split:
    """Euler's allocation: each holding's mean loss in the scenarios that are worst for the portfolio."""
    total = profits.sum(axis=0)
    count = int(np.ceil(len(total) * (1 - min(level, _HIGHEST_SPLIT_LEVEL)) - 1e-9))
    worst = np.argsort(-realised_loss(total, side), kind="stable")[:count]
    signs = np.sign(realised_loss(total[worst], side) * total[worst])
    parts = (profits[:, worst] * signs).mean(axis=1)
    alone = np.partition(realised_loss(profits, side), -count, axis=1)[:, -count:].mean(axis=1)
    whole = parts.sum() if parts.sum() > 0 else np.nan
    return Split(parts / whole, alone / whole)


class WorstYear(NamedTuple):
    """The historical ES of tonight's positions in the 250 days that make it highest."""

    stressed_es: float
    stressed_from: date
    stressed_to: date


def replayed(book: Book, horizon: int) -> np.ndarray:
    """Return tonight's positions' profits in each past run of `horizon` days, as (run, holding)."""
    series = book.series
    changes = series.changes[: book.origin + 1, book.columns]
    runs = changes if horizon == 1 else sliding_window_view(changes, horizon, axis=0).sum(axis=2)
    return book.profits(runs, np.arange(len(runs)), np.arange(len(runs)) + horizon)


def worst_years(book: Book, levels: tuple[float, ...], horizon: int) -> list[WorstYear]:
    """Find the worst year for each level."""
    losses = -replayed(book, horizon).sum(axis=1)
    length = min(YEAR, len(losses))
    shortfalls = Empirical.of(sliding_window_view(losses, length)).tail_mean(np.array([levels]))
    return [
        WorstYear(column[at], book.days[at + 1].item(), book.days[at + length + horizon - 1].item())
        for column in shortfalls.T
        for at in [int(column.argmax())]
    ]


class StressLoss(NamedTuple):
    """A portfolio's loss under one stress.

    `loss` is a plain percent of the gross exposure, and `amount` the same in money.
    """

    scenario: str
    kind: str
    start_date: date | None
    end_date: date | None
    loss: float
    amount: float
    worst_asset: str | None
    reason: str


def stress_losses(book: Book, stresses: Mapping[str, Stress]) -> Iterator[StressLoss]:
    """Yield the losses under the worst runs of days, the historical periods, and the relevant shocks."""
    days, series = book.days[: book.origin + 2], book.series
    for length in (length for length in WORST_OVER if length < len(days)):
        runs = replayed(book, length)
        at = int(runs.sum(axis=1).argmin())
        when = (f"Worst {length}-day move", "worst", days[at].item(), days[at + length].item())
        yield _loss(book, when, runs[at], at)
    holdings = [book.holdings[place] for place in book.columns]
    amounts = series.amounts[book.origin, book.columns]
    for name, stress in (PERIODS | dict(stresses)).items():
        if stress.start and stress.end and (closes := closes_of(days, stress.start, stress.end)):
            moves = series.changes[slice(*closes), book.columns].sum(axis=0)
            gained = book.profits(moves[None], *np.array(closes)[:, None])[0]
            yield _loss(book, (name, "period", stress.start, stress.end), gained, closes[0])
        elif stress.start and name in stresses:
            reason = f"the prices of {some_of(book.names, 5)} do not cover it"
            yield StressLoss(name, "period", stress.start, stress.end, np.nan, np.nan, None, reason)
        elif not stress.start and (stress.others is not None or _is_named(book, stress)):
            units = amounts / [book.units[place].exposures[book.origin + 1] for place in book.columns]
            gained = units * [book.prices.shocked(holding, days[-1], stress) for holding in holdings]
            yield _loss(book, (name, "shock", None, None), gained, len(days))


def _is_named(book: Book, stress: Stress) -> bool:
    holdings = [book.holdings[place] for place in book.columns]
    names = (
        name
        for each in holdings
        for name in (each.asset, book.prices.underlying(each).maturity, *book.prices.needs(each))
    )
    return not stress.shocks.keys().isdisjoint(names) or bool(
        stress.volatility and any(each.option for each in holdings)
    )


def _loss(
    book: Book, when: tuple[str, str, date | None, date | None], gained: np.ndarray, first_day: int
) -> StressLoss:
    names = book.names
    young = [names[at] for at in np.flatnonzero(book.begins[book.columns] > first_day)]
    reason = f"the moves of {some_of(young, 5)}, which had no prices then, are estimated" if young else ""
    worst, lost = names[gained.argmin()] if gained.min() < 0 else None, 0.0 - gained.sum()
    return StressLoss(*when, 100 * lost / book.gross, lost, worst, reason)
