"""A provider that adjusts its history for a dividend or a split multiplies all earlier prices by a factor.

Corrections can look the same, so the pattern only proposes a rebasing. A file or a person confirms it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskjobs.market.quality.actions import CorporateAction, rounding
from riskjobs.market.quality.decisions import Decision
from riskjobs.market.readers.prices.bars import PRICED

_MOST_FACTORS = 3
_LEAST_FACTOR = 1e-4
# An action states a rebasing if their factors differ by less than this share of its effect.
_AGREEMENT = 0.02


class Rebasing(NamedTuple):
    """A rebasing of the prices by a `factor`.

    It multiplies those up to and including `until`, as `days` of them show `since`.
    """

    until: date
    factor: float
    since: date = date.min
    days: int = 0


def unchanged(loaded: pd.DataFrame, accepted: pd.DataFrame, decisions: Sequence[Decision]) -> pd.Series:
    """Which of the loaded prices are still the very ones that were accepted, or decided on."""
    decided = {pd.Timestamp(one.date): one.price for one in decisions if one.replaces}
    before = (accepted.set_index("date")["price"], decided)
    return np.logical_or(*(loaded["date"].map(prices) == loaded["price"] for prices in before))


def proposed(loaded: pd.DataFrame, accepted: pd.DataFrame, decisions: Sequence[Decision]) -> list[Rebasing]:
    """The rebasings that the revised prices suggest, unless a person has accepted them as corrections."""
    replaced = [pd.Timestamp(one.date) for one in decisions if one.replaces]
    known = loaded["date"].isin(accepted["date"]) | loaded["date"].isin(replaced)
    revised = loaded[known & ~unchanged(loaded, accepted, decisions)]
    if revised["source"].is_unique:  # some days' own files, sent again, are corrections
        return []
    since, price = revised["date"].iloc[0], revised["price"].iloc[0]
    if any(one.date == since.date() and one.price == price for one in decisions):
        return []
    given = loaded.set_index("date")["price"][since:].drop(replaced, errors="ignore")
    found = rebasings(accepted.set_index("date")["price"], given)
    return [rebasing._replace(since=since.date()) for rebasing in found]


def stated_by(
    rebasing: Rebasing, actions: Mapping[date, CorporateAction], accepted: pd.DataFrame
) -> tuple[date, CorporateAction] | None:
    """The first action after the rebased prices, and its day, if it has the rebasing's factor."""
    day = min((day for day in actions if day > rebasing.until), default=None)
    if day is None:
        return None
    before = accepted[accepted["date"] < pd.Timestamp(day)]
    if before.empty or before["date"].iloc[-1].date() > rebasing.until:
        return None
    stated = actions[day].factor_on(before["traded"].iloc[-1])
    same = stated > 0 and abs(math.log(stated / rebasing.factor)) <= _AGREEMENT * abs(math.log(stated))
    return (day, actions[day]) if same else None


def rebasings(stored: pd.Series, given: pd.Series) -> list[Rebasing]:
    """How `given` rebases `stored`, both being prices by date. Nothing, if it only revises some of them."""
    stored, given = stored[stored > 0], given[given > 0]
    days = stored.index.intersection(given.index).sort_values()
    old, new = stored[days].to_numpy(), given[days].to_numpy()
    if len(days) < 2:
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
    if factors[0] == 1 or _removes_a_jump(stored, days[0], factors[0]):
        return []
    return [
        Rebasing(days[run[-1]].date(), float(factor / later), days[0].date(), len(runs[0]))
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


def _removes_a_jump(stored: pd.Series, start: pd.Timestamp, factor: float) -> bool:
    at = stored.index.get_loc(start)
    seam = math.log(stored.iloc[at] / stored.iloc[max(at - 1, 0)])
    return abs(seam) > 0.1 and abs(seam + math.log(factor)) < 0.25 * abs(seam)


def rebased(rows: pd.DataFrame, rebasing: Rebasing, among: pd.Series | bool = True) -> pd.DataFrame:
    """Return `rows`, which have a `date`, with the prices of those `among` them multiplied."""
    factors = np.where(among & (rows["date"] <= pd.Timestamp(rebasing.until)), rebasing.factor, 1)
    return rows.assign(
        **{name: rows[name] * factors for name in rows.columns.intersection(["price", *PRICED])}
    )


def rebased_decision(decision: Decision, rebasing: Rebasing, given: pd.Series) -> Decision:
    """Put a decision on the new basis. A bad price is still bad there, and its correction moves with it."""
    if decision.date > rebasing.until:
        return decision
    price = decision.price * rebasing.factor
    rounded = float(given.get(pd.Timestamp(decision.date), price))
    corrected = None if decision.corrected is None else decision.corrected * rebasing.factor
    return replace(
        decision, price=rounded if math.isclose(rounded, price, rel_tol=0.01) else price, corrected=corrected
    )
