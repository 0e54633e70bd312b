"""What keeps an account from being complete, and what a person may decide about it."""

import hashlib
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

ProblemKind = Literal[
    "unreadable",
    "out_of_date",
    "duplicate",
    "unknown",
    "expired",
    "price",
    "rate",
    "margin",
    "break",
    "vanished",
    "trade_price",
    "unbalanced",
    "stress",
    "backtest",
    "setting",
]


class Fault(NamedTuple):
    """Something wrong with a contract or a currency, and so with every row that names it."""

    kind: ProblemKind
    message: str


class Problem(NamedTuple):
    """`account` is None if it cannot be told whose row or file it was.

    Until it is mended, the account is settled again from `day`. A person can decide one with a `break_id`.
    """

    account: str | None
    file: str | None
    line: int | None
    kind: ProblemKind
    message: str
    contract: str | None = None
    day: date | None = None
    break_id: str | None = None


class BreakDecision(NamedTuple):
    """To accept is to say that the file is right. `price` is that of the trade, if it is known.

    When it was decided, the break had lasted from `since` to `until`.
    """

    action: Literal["accept", "reject"]
    price: Decimal | None = None
    since: date = date.min
    until: date = date.min


Decisions = Mapping[str, BreakDecision]


def break_id(*facts: object) -> str:
    """A name made of a break's facts, so that a decision on it lapses when they change."""
    text = "\0".join(figure(fact) if isinstance(fact, Decimal) else str(fact) for fact in facts)
    return hashlib.sha256(text.encode()).hexdigest()[:10]


def figure(number: Decimal) -> str:
    return f"{number.normalize() + 0:,f}"
