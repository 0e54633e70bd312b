"""Problems that keep an account from being complete, and the decisions that a person may take on them."""

import hashlib
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from riskjobs.margin.money import figure

ProblemKind = Literal[
    # In the files
    "unreadable",
    "out_of_date",
    "missing_file",
    "duplicate",
    "unknown",
    "expired",
    # In the market or the contracts
    "price",
    "rate",
    "terms",
    "margin",
    "span",
    # Between the files and the ledger
    "break",
    "vanished",
    "trade_price",
    "repeated",
    "exercise",
    "cash",
    "withdrawal",
    "settled",
    # In the house as a whole
    "unbalanced",
    "stress",
    "backtest",
    "setting",
]


class Fault(NamedTuple):
    """Something wrong with a contract or a currency, and so with every row that names it.

    If it comes from an instrument's prices, `cause` is the reason that they give, and ends the `message`.
    """

    kind: ProblemKind
    message: str
    break_id: str | None = None
    cause: str | None = None


class Problem(NamedTuple):
    """A problem with an account or with its files.

    `account` is None if it cannot be told whose row or file it was. Until it is fixed, the account is settled
    again from `day`. A person can decide one with a `break_id`. `cause` is that of its `Fault`.
    """

    account: str | None
    file: str | None
    line: int | None
    kind: ProblemKind
    message: str
    contract: str | None = None
    day: date | None = None
    break_id: str | None = None
    cause: str | None = None


Action = Literal["accept", "reject", "replace"]

PRICED: tuple[ProblemKind, ...] = ("break", "vanished", "trade_price")
"""The breaks that may be accepted at a price."""
ACTIONS: dict[ProblemKind, tuple[Action, ...]] = {
    **dict.fromkeys(PRICED, ("accept", "reject")),
    "cash": ("accept", "reject"),
    "exercise": ("accept", "reject"),
    "terms": ("accept", "reject"),
    "repeated": ("accept", "reject", "replace"),
    "missing_file": ("accept",),
    "out_of_date": ("accept",),
    "price": ("accept",),
    "rate": ("accept",),
}
"""What may be decided about each kind of break. A row that cannot be posted can only be rejected."""


class BreakDecision(NamedTuple):
    """A person's decision on a reconciliation break.

    To accept is to say that the file is right. `price` is that of the trade, if it is known. When it was
    decided, the break had lasted from `since` to `until`.
    """

    action: Action
    price: Decimal | None = None
    since: date = date.min
    until: date = date.min


Decisions = Mapping[str, BreakDecision]


def break_id(*facts: object) -> str:
    """A name made of a break's facts, so that a decision on it lapses when they change."""
    text = "\0".join(figure(fact) if isinstance(fact, Decimal) else str(fact) for fact in facts)
    return hashlib.sha256(text.encode()).hexdigest()[:10]


def decision_on(
    decisions: Decisions, account: str, item: str, since: date, day: date, excess: Decimal
) -> BreakDecision | None:
    """The decision on a snapshot of `day` that has stated `excess` more of an `item` than the ledger `since`.

    A rejection covers every snapshot that had repeated the mistake by then, and no later one.
    """
    repeated = (
        decision
        for name, decision in decisions.items()
        if decision.action == "reject"
        and decision.since < day <= decision.until
        and name == break_id(account, item, decision.since, excess)
    )
    return decisions.get(break_id(account, item, since, excess)) or next(repeated, None)
