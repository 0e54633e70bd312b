"""A provider that adjusts its history for a dividend or a split multiplies all earlier prices by a factor."""

import math
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from riskjobs.market.quality.actions import rounding
from riskjobs.market.quality.decisions import Decision

_MOST_FACTORS = 3
_LEAST_FACTOR = 1e-4


@dataclass(frozen=True)
class Rebasing:
    """The prices up to and including `until` were multiplied by `factor`."""

    until: date
    factor: float


def rebasings(stored: pd.Series, given: pd.Series) -> list[Rebasing]:
    """How `given` rebases `stored`, both being prices by date. Nothing, if it only revises some of them."""
    stored, given = stored[stored > 0], given[given > 0]
    days = stored.index.intersection(given.index).sort_values()
    old, new = stored[days].to_numpy(), given[days].to_numpy()
    if len(days) < 2 or old[0] == new[0]:
        return []
    ratios = np.log(new / old)
    # What was rebased before has lost its rounding, so the new prices' stands for both.
    noise = rounding(new) / 2 * (1 / new + 1 / old) + _LEAST_FACTOR / 10
    runs = _runs(ratios, noise)
    if not runs or len(runs) > _MOST_FACTORS or sum(map(len, runs)) < len(days) - max(1, len(days) // 5):
        return []
    factors = [_factor(old[run], new[run], rounding(new)) for run in runs]
    factors = [
        factor if abs(math.log(factor)) > max(np.median(noise[run]), _LEAST_FACTOR) else 1
        for factor, run in zip(factors, runs, strict=True)
    ]
    whole, brings_days = days[0] == stored.index[0], given.index.max() > stored.index[-1]
    if factors[0] == 1 or (len(runs[0]) < 3 and not brings_days):
        return []
    # An update gives the latest days, and nearly all of them. Scattered ones are corrections.
    scattered = days[-1] < stored.index[-1] or len(days) < 0.8 * len(stored[days[0] :])
    if not whole and (scattered or _is_no_rebasing(stored, days[0], factors[0])):
        return []
    return [
        Rebasing(days[run[-1]].date(), float(factor / later))
        for run, factor, later in zip(runs, factors, [*factors[1:], 1], strict=True)
        if factor != later
    ]


def _factor(old: np.ndarray, new: np.ndarray, step: float) -> float:
    """The mean ratio, or a shorter number such as 0.25 if that gives the same prices once rounded."""
    mean = float(new.sum() / old.sum())
    shorter = (float(f"{mean:.{digits}g}") for digits in range(1, 7))
    return next((factor for factor in shorter if np.abs(old * factor - new).max() <= 0.501 * step), mean)


def _runs(ratios: np.ndarray, noise: np.ndarray) -> list[list[int]]:
    """The positions that share a ratio, in order. One alone in its ratio is a revision, and in none."""
    runs: list[list[int]] = []

    def alike(one: int, other: int) -> bool:
        return other < len(ratios) and abs(ratios[one] - ratios[other]) <= noise[one] + noise[other]

    for at in range(len(ratios)):
        if runs and alike(runs[-1][0], at):
            runs[-1].append(at)
        elif alike(at, at + 1) or (runs and at == len(ratios) - 1 and ratios[at] == 0):
            runs.append([at])
    return runs


def _is_no_rebasing(stored: pd.Series, start: pd.Timestamp, factor: float) -> bool:
    """Whether a short update is in other units, or itself mends a jump on its first day."""
    power, at = math.log10(factor), stored.index.get_loc(start)
    seam = math.log(stored.iloc[at] / stored.iloc[at - 1])
    mends = abs(seam) > 0.1 and abs(seam + math.log(factor)) < 0.25 * abs(seam)
    return mends or (round(power) != 0 and abs(power - round(power)) < 1e-3)


def rebased(rows: pd.DataFrame, rebasing: Rebasing, columns: list[str]) -> pd.DataFrame:
    """`rows`, which have a `date`, with those `columns` multiplied."""
    factors = np.where(rows["date"] <= pd.Timestamp(rebasing.until), rebasing.factor, 1)
    return rows.assign(**{column: rows[column] * factors for column in columns})


def rebased_decision(decision: Decision, rebasing: Rebasing, given: pd.Series) -> Decision:
    """A bad price is still bad on a new basis, and its correction moves with it."""
    if decision.date > rebasing.until:
        return decision
    price = decision.price * rebasing.factor
    rounded = float(given.get(pd.Timestamp(decision.date), price))
    corrected = None if decision.corrected is None else decision.corrected * rebasing.factor
    return replace(
        decision, price=rounded if math.isclose(rounded, price, rel_tol=0.01) else price, corrected=corrected
    )
