"""Each account as the ledger leaves it tonight: its holdings, its gain, and whether they are certain."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.accounts.marks import Mark
from riskjobs.margin.accounts.tariff import Charge
from riskjobs.margin.ledger.book import Holder
from riskjobs.margin.ledger.intake import AccountIntake, source_of
from riskjobs.margin.ledger.problems import Problem
from riskjobs.margin.ledger.reconciliation import Position
from riskjobs.margin.ledger.settlement import Entry
from riskjobs.margin.money import ZERO

_NO_CHARGE = Charge()
# After one of these a leg of a hedge may be missing, so the account gets no offsets.
_UNSOUND = frozenset({"unreadable", "duplicate", "unknown", "expired"})


class Holding(NamedTuple):
    """A net position that is at risk tomorrow."""

    mark: Mark
    quantity: Decimal

    @property
    def charge(self) -> Charge:
        return self.mark.charges.get("long" if self.quantity > 0 else "short", _NO_CHARGE)


@dataclass(slots=True)
class Account:
    """`claimed` has the holdings that a file states otherwise than the ledger. The higher margin is charged.

    `provisional` is what it would gain besides, if the prices and trades in doubt were true. `deposits` are
    the parts of its `collateral`, by currency.
    """

    holdings: dict[str, Holding] = field(default_factory=dict)
    claimed: dict[str, Holding] = field(default_factory=dict)
    positions: int = 0
    collateral: Decimal = ZERO
    deposits: dict[str, Decimal] = field(default_factory=dict)
    variation: Decimal = ZERO
    provisional: Decimal | None = None
    sound: bool = True
    complete: bool = True

    @property
    def books(self) -> list[dict[str, Decimal]]:
        """The quantities by the ledger, and then by the file, if that claims others."""
        versions = [self.holdings, self.holdings | self.claimed] if self.claimed else [self.holdings]
        return [
            {name: own.quantity for name, own in sorted(held.items()) if own.quantity} for held in versions
        ]


class Settled(NamedTuple):
    """What the ledger makes of a night."""

    positions: dict[Holder, Position]
    entries: list[Entry]
    provisional: list[tuple[str, Decimal]]
    problems: list[Problem]


@dataclass(frozen=True)
class House:
    """`day` is the last trading day up to the night. A file from before it is out of date."""

    day: date
    accounts: dict[str, Account] = field(default_factory=lambda: defaultdict(Account))
    problems: list[Problem] = field(default_factory=list)

    def enter(self, settled: Settled, marks: Mapping[str, Mark]) -> None:
        self.flag(settled.problems)
        unpriced = {
            (problem.account, problem.contract) for problem in settled.problems if problem.kind == "price"
        }
        expired = {
            (problem.account, problem.contract) for problem in settled.problems if problem.kind == "expired"
        }
        for (name, contract), position in settled.positions.items():
            account, mark = self.accounts[name], marks.get(contract)
            account.positions += bool(position.quantity)
            if mark is None:
                continue
            if position.claimed is not None and (not mark.finished or (name, contract) in expired):
                account.claimed[contract] = Holding(mark, position.claimed)
            if position.quantity and not mark.finished:
                account.holdings[contract] = Holding(mark, position.quantity)
                if mark.fault and (name, contract) not in unpriced:
                    self.flag([Problem(name, position.file, position.line, *mark.fault, contract)])
        for entry in settled.entries:
            self.accounts[entry.account].variation += entry.amount
        for name, amount in settled.provisional:
            self.accounts[name].provisional = (self.accounts[name].provisional or ZERO) + amount
        for problem in settled.problems:
            if problem.account is not None and problem.kind in _UNSOUND:
                self.accounts[problem.account].sound = False

    def check_files(self, settled: Settled, positions: AccountIntake, trades: AccountIntake) -> None:
        """An account is complete only if tonight's files would have shown all that it did."""
        latest = positions.latest(positions.period.night, self.day)
        faults = list(positions.open_faults(self.day))
        dates = {source_of(batch.file): batch.date for batch in latest}
        sound = {source for source, day in dates.items() if day >= self.day}
        sound -= {source_of(fault.file or "") for fault in faults}
        self.flag(faults)
        vouched = set()
        unconfirmed: dict[tuple[str, str], int] = {}
        for (name, _), position in settled.positions.items():
            if source_of(position.file) in sound:
                vouched.add(name)
            elif position.quantity and not position.discrepancy:
                unconfirmed.setdefault((name, position.file), position.line)
        for (name, file), line in unconfirmed.items():
            self.flag([Problem(name, file, line, "out_of_date", self._overdue(dates.get(source_of(file))))])

        old = [
            Problem(None, batch.file, None, "out_of_date", self._overdue(batch.date))
            for batch in latest
            if batch.date < self.day
        ]
        unknown = [p for p in settled.problems if p.account is None]
        of_trades = [*trades.open_faults(self.day), *(p for p in unknown if p.break_id)]
        self.flag(trades.open_faults(self.day))
        if doubts := [*faults, *old, *unknown]:
            others = [
                name for name, account in self.accounts.items() if account.complete and name not in vouched
            ]
            self.flag(
                _for_each(
                    others, doubts[0], "it has no positions tonight, but not every snapshot could be used"
                )
            )
        if of_trades:
            self.flag(
                _for_each(
                    self.accounts, of_trades[0], "some trades could not be read, and may be this account's"
                )
            )

    def _overdue(self, last: date | None) -> str:
        if last is None or last >= self.day:
            return (
                f"no positions of {self.day} could be read for this account, so its earlier ones are carried"
            )
        return f"the latest positions in this file: {last}, not {self.day}; replace or remove the file"

    def flag(self, problems: Iterable[Problem]) -> None:
        for problem in list(problems):
            self.problems.append(problem)
            if problem.account is not None:
                self.accounts[problem.account].complete = False


def _for_each(names: Collection[str], cause: Problem, message: str) -> Iterator[Problem]:
    return (Problem(name, cause.file, cause.line, cause.kind, message) for name in names)
