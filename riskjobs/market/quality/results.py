"""The results of screening an instrument's prices."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from typing import Literal, NamedTuple

import pandas as pd

from riskjobs.market.quality.decisions import Command, Decision

Severity = Literal["error", "hold", "warning", "note"]
EventKind = Literal["split", "dividend", "adjustment", "roll", "splice"]


class Choices(NamedTuple):
    """What a person may decide about the price of a `day`, or about that of one maturity, the `contract`.

    `actions` would end a hold, and the likeliest comes first. `split` is the ratio of a split that would
    explain the move. `ruled` is what the rule for a first load has already decided.
    """

    day: date
    actions: tuple[Command, ...]
    contract: str = ""
    split: Fraction | None = None
    ruled: Command | None = None


@dataclass(frozen=True)
class Finding:
    """Something that the screening reports about a price or a series.

    `contract` is set where it concerns a maturity alone, and not the instrument's own series.
    """

    date: date | None
    kind: str
    severity: Severity
    message: str
    contract: str = ""
    choices: Choices | None = None


@dataclass(frozen=True)
class HeldPrice:
    """A price that is held. It `asks` for a decision, or else waits behind a price that does."""

    date: date
    contract: str
    price: float
    reason: str
    asks: bool
    choices: Choices | None = None


@dataclass(frozen=True)
class Adjustment:
    """A corporate action that was applied: the `factor` on the previous price, and the `evidence` for it."""

    date: date
    price: float
    factor: float
    evidence: str


class PriceEvent(NamedTuple):
    """An event such as a split or a roll.

    The move into `date` starts from factor x (previous price - dividend).
    """

    date: date
    kind: EventKind
    evidence: str
    factor: float = 1
    dividend: float = 0


class Progress(NamedTuple):
    """All that a screening takes from the prices so far when it judges the next.

    `typical_move` is the count and the two averages of a `TypicalMove`. `unchanged` are the days since the
    price last moved, and `runs` the earlier such runs, each after the number of rows since it ended.
    """

    price: float
    typical_move: tuple[int, float, float]
    unchanged: list[date]
    runs: list[tuple[int, list[date]]]


@dataclass(frozen=True)
class Screened:
    """The result of screening one instrument.

    `series` has the accepted `price` and `change` by date. `ruled` are decisions yet to be recorded.
    `previous` is what each price was compared with. `settlements` are a future's accepted maturities. There
    is no `progress` if the last price was not kept, or if the next may change what is said of it.
    """

    series: pd.DataFrame
    findings: tuple[Finding, ...]
    ruled: tuple[Decision, ...]
    held_on: date | None
    held: tuple[HeldPrice, ...]
    adjustments: tuple[Adjustment, ...]
    previous: Mapping[date, float]
    events: tuple[PriceEvent, ...]
    progress: Progress | None
    settlements: pd.DataFrame = field(default_factory=pd.DataFrame)
