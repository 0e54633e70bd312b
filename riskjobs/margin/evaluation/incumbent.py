"""What an exchange charges, to compare policies with: by its formula, or from its record."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Self

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.margin.contracts.days import Close
from riskjobs.margin.contracts.policy import POSITION_SIDES
from riskjobs.margin.contracts.terms import Incumbent, Terms
from riskjobs.margin.evaluation.replay import Replay, as_frame
from riskjobs.margin.money import FINEST, ZERO, exactly, rounded, rounded_down
from riskjobs.market.readers.records import WantedColumn, parse_records

# In order of preference. The maintenance margin is what an exchange sets to cover a loss.
_AMOUNTS = ("margin", "maintenance", "initial")
_COLUMNS = (
    WantedColumn("date", "date", aliases=("effective date", "start")),
    WantedColumn("margin", "decimal", optional=True),
    WantedColumn("maintenance", "decimal", optional=True, aliases=("maintenance margin",)),
    WantedColumn("initial", "decimal", optional=True, aliases=("initial margin",)),
    WantedColumn("size", "decimal", optional=True, aliases=("contract size",)),
)


def incumbent_margin(constants: Sequence[Incumbent], day: date, average: Decimal) -> Decimal | None:
    """k (floor(B / c) + 1) c for one contract, B being the `average` settlement of the day before `day`.

    None before the first constants. A price below zero is charged as one of zero.
    """
    dated = max((given for given in constants if given.start <= day), key=lambda g: g.start, default=None)
    if dated is None:
        return None
    return dated.k * (max(rounded_down(average, dated.c), ZERO) + dated.c)


def replay_formula(constants: Sequence[Incumbent], closes: Sequence[Close], averages: pd.Series) -> Replay:
    """Replay an exchange's formula.

    `averages` is each day's mean settlement over the maturities, where there are several.
    """

    def margin(close: Close) -> Decimal | None:
        average = rounded(averages.get(pd.Timestamp(close.as_of), close.price), FINEST)
        return incumbent_margin(constants, close.date, average)

    with exactly():
        return _on_both_sides((close, margin(close)) for close in closes)


@dataclass(frozen=True)
class ActualMargins:
    """An exchange's margin for one contract, each of `amounts` being in force from that of `starts`."""

    starts: list[date]
    amounts: list[Decimal]
    notes: tuple[str, ...]

    @classmethod
    def read(cls, content: bytes, name: str, terms: Terms) -> Self:
        """Read an exchange's record of its margins.

        Where the file gives a `size`, its margins are brought to the size of the contract.
        """
        if terms.contract is None:
            raise InputError(
                f"{name} is in money, and {terms.name} has no contract; "
                f"add a [contracts.{terms.name}] table with its size and currency"
            )
        records = parse_records(content, name, _COLUMNS)
        rows = records.frame.dropna(axis=1, how="all")
        column = next((each for each in _AMOUNTS if each in rows), None)
        if column is None:
            raise InputError(f"{name} has no margins; it needs a column named {' or '.join(_AMOUNTS)}")
        sizes = rows["size"] if "size" in rows else [terms.size] * len(rows)
        found: dict[date, Decimal] = {}
        for line, day, amount, size in zip(
            rows.index, rows["date"].dt.date, rows[column], sizes, strict=True
        ):
            if amount <= 0 or size <= 0:
                raise InputError(f"{name} line {line}: a margin and a size must be above zero")
            if found.setdefault(day, scaled := amount * terms.size / size) != scaled:
                raise InputError(f"{name} line {line}: {day} has two margins; give one contract's alone")
        starts = sorted(found)
        resized = f", brought to a size of {terms.size:f}" if set(sizes) != {terms.size} else ""
        note = f"The incumbent is the {column} column of {name}{resized}; its last date is {starts[-1]}."
        return cls(starts, [found[day] for day in starts], (*records.notes, note))

    def replay(self, closes: Sequence[Close]) -> Replay:
        in_force = [None, *self.amounts]
        return _on_both_sides((close, in_force[bisect_right(self.starts, close.date)]) for close in closes)


def _on_both_sides(margins: Iterable[tuple[Close, Decimal | None]]) -> Replay:
    rows = as_frame((close.as_of, margin, math.nan, math.nan) for close, margin in margins if margin)
    return dict.fromkeys(POSITION_SIDES, rows)
