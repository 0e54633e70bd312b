"""The end of some of an account's options: they are exercised, are assigned, or expire."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from riskjobs.margin.ledger.events.legs import Ending
from riskjobs.margin.ledger.rows import FileRow

EXERCISE, ASSIGNMENT, EXPIRY = "exercise", "assignment", "expiry"


@dataclass(frozen=True, slots=True)
class Exercise:
    """An exercise, assignment or expiry.

    Its kind says which side the account was on, so the quantity may be written with either sign.
    """

    ending: Ending

    @classmethod
    def of(cls, account: str, row: FileRow) -> Self:
        return cls(Ending(account, row.item, abs(row.amount), row.event))

    def legs(self) -> Iterator[Ending]:
        yield self.ending
