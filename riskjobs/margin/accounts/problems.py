"""What keeps an account from being complete."""

from typing import Literal, NamedTuple

ProblemKind = Literal[
    "unreadable", "out_of_date", "duplicate", "unknown", "expired", "price", "rate", "margin"
]


class Fault(NamedTuple):
    """Something wrong with a contract or a currency, and so with every row that names it."""

    kind: ProblemKind
    message: str


class Problem(NamedTuple):
    """`account` is None if it cannot be told whose row or file it was."""

    account: str | None
    file: str | None
    line: int | None
    kind: ProblemKind
    message: str
