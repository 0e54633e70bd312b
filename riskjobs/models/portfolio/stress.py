"""Moves to try today's positions against: the worst in history, named periods, and the user's own shocks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from riskjobs.models.portfolio.assets import Asset
from riskjobs.section import Section

WORST_OVER = (1, 2, 5)
# A period's prices may be this old, to allow for a long holiday.
_GRACE = np.timedelta64(7, "D")

Percent = Annotated[float, Field(strict=True)]


class Stress(Section):
    """A `[stress.NAME]` table: from the close of `start` to the close of `end`, or `shocks` in percent."""

    start: date | None = None
    """Each price moves as it did from the close of this day to the close of `end`."""
    end: date | None = None
    """The last day of the period."""
    shocks: dict[str, Percent] = Field(default_factory=dict)
    """In place of dates: percent of the last price, by instrument or maturity. -40 is a fall of 40%, and -150
    takes a price below zero."""
    others: Percent | None = None
    """The shock to all that `shocks` does not name."""
    volatility: Percent | None = Field(default=None, gt=-100, le=10_000)
    """The shock to every implied volatility, in percent of itself: 50 takes 20% to 30%. Unset, it stays."""

    @model_validator(mode="after")
    def _period_or_shocks(self) -> Self:
        if bool(self.shocks or self.others is not None or self.volatility) == bool(self.start or self.end):
            raise ValueError(
                "give either start and end, or shocks in percent such as shocks = { gold = -10 }"
            )
        if (self.start is None) != (self.end is None):
            raise ValueError("a period needs both start and end")
        if self.start and self.end and self.start >= self.end:
            raise ValueError("end must come after start: the move runs from the close of one to the other's")
        return self


PERIODS = {
    "Lehman 2008": Stress(start=date(2008, 9, 12), end=date(2008, 10, 10)),
    "US downgrade 2011": Stress(start=date(2011, 7, 22), end=date(2011, 8, 8)),
    "Brexit vote 2016": Stress(start=date(2016, 6, 23), end=date(2016, 6, 27)),
    "Covid 2020": Stress(start=date(2020, 2, 19), end=date(2020, 3, 23)),
}


@dataclass(frozen=True)
class Scenario:
    """One stress scenario.

    Each asset's change, in its own units; NaN for one whose history does not cover the dates.
    """

    name: str
    kind: Literal["worst", "period", "shock"]
    start: date | None
    end: date | None
    changes: np.ndarray


def periods(assets: Sequence[Asset], stresses: Mapping[str, Stress]) -> Iterator[Scenario]:
    """Yield the historical periods among the `stresses`, and the built-in ones that any asset covers."""
    for name, stress in (PERIODS | dict(stresses)).items():
        if stress.start and stress.end:
            changes = np.array([_over(asset, stress.start, stress.end) for asset in assets])
            if name in stresses or np.isfinite(changes).any():
                yield Scenario(name, "period", stress.start, stress.end, changes)


def closes_of(days: np.ndarray, start: date, end: date) -> tuple[int, int] | None:
    """The places among `days` of the closes that begin and end a period, if they cover it."""
    ends = np.array([start, end], "datetime64[D]")
    over = np.busday_offset(ends[1], 0, roll="backward") <= days[-1]
    opening, closing = np.searchsorted(days, ends, "right") - 1
    covered = over and 0 <= opening < closing and ends[0] - days[opening] <= _GRACE
    return (int(opening), int(closing)) if covered else None


def _over(asset: Asset, start: date, end: date) -> float:
    if not closes_of(asset.days, start, end):
        return np.nan
    return float(asset.changes_between(np.array([start, end], "datetime64[D]"))[0])
