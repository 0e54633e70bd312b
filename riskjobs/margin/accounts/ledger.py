"""Each account's rows, checked and added up."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from riskjobs.margin.accounts.books import Book, Entry
from riskjobs.margin.accounts.marks import Charge, Mark, Marks
from riskjobs.margin.accounts.problems import Fault, Problem
from riskjobs.margin.accounts.rates import Rate, rate_of
from riskjobs.margin.money import LARGEST, ONE, ZERO

_NO_CHARGE = Charge()
_MOST_CONTRACTS = Decimal("1e18")


@dataclass(slots=True)
class Holding:
    """An account's net position in one contract. `doubled` are the quantities of rows that repeat another."""

    mark: Mark
    first: Entry
    quantity: Decimal = ZERO
    variation: Decimal = ZERO
    doubled: tuple[Decimal, ...] = ()

    def charges(self) -> Iterator[tuple[Decimal, Charge]]:
        """Which of two rows is right is not known, so each is charged."""
        for quantity in (self.quantity, *self.doubled):
            yield abs(quantity), self.mark.charges.get("long" if quantity > 0 else "short", _NO_CHARGE)


@dataclass(slots=True)
class Account:
    """`earlier` is the last trading day's gain, on a night when every market is closed.

    If its positions are not `sound`, one leg of a hedge may be missing, and it gets no offsets.
    """

    holdings: dict[str, Holding] = field(default_factory=dict)
    collateral: Decimal = ZERO
    earlier: Decimal = ZERO
    sound: bool = True
    complete: bool = True


@dataclass(frozen=True)
class Ledger:
    """`day` is the last trading day up to the night. A file from before it is out of date."""

    night: date
    day: date
    accounts: dict[str, Account] = field(default_factory=lambda: defaultdict(Account))
    problems: list[Problem] = field(default_factory=list)

    def enter_positions(self, book: Book, marks: Marks, expected: Mapping[str, object]) -> None:
        """`expected` are the accounts that had positions on the night before."""
        seen: dict[tuple, Entry] = {}
        for entry in book.entries:
            account, mark = self.accounts[entry.account], marks.by_name.get(entry.item)
            if not entry.amount:
                continue
            if mark is None:
                self._flag(entry, marks.unknown(entry.item))
                continue
            if _too_large(entry, mark):
                self._flag(
                    entry, Fault("unreadable", "the quantity or the trade price is too large to be real")
                )
                continue
            for fault in mark.faults:
                self._flag(entry, fault)
            holding = account.holdings.setdefault(mark.name, Holding(mark, entry))
            first = seen.setdefault((entry.account, mark.name, entry.trade_price), entry)
            if first is entry:
                self._mark(account, holding, entry)
            else:
                holding.doubled += (entry.amount,)
                self._flag(entry, _duplicate(entry, first))
        self._check_book(book, expected, "positions")
        for problem in self.problems:
            if problem.account is not None:
                self.accounts[problem.account].sound = False

    def enter_collateral(self, book: Book, rates: Mapping[str, Rate]) -> None:
        """Of two rows for one currency, the smaller counts."""
        expected = dict.fromkeys(self.accounts)
        counted: dict[tuple[str, str], Entry] = {}
        for entry in book.entries:
            if abs(entry.amount) * max(rate_of(entry.item, rates).value or ZERO, ONE) >= LARGEST:
                self._flag(entry, Fault("unreadable", "the amount is too large to be real"))
            elif (first := counted.setdefault(entry[:2], entry)) is not entry:
                self._flag(entry, _duplicate(entry, first))
                counted[entry[:2]] = min(first, entry, key=lambda row: row.amount)
        for entry in counted.values():
            account, rate = self.accounts[entry.account], rate_of(entry.item, rates)
            if rate.fault and entry.amount:
                self._flag(entry, Fault("rate", rate.fault))
            account.collateral += entry.amount * (rate.value or ZERO)
            if entry.date > self.day:
                account.earlier = ZERO
        # A day's collateral comes before that day's variation margin, which only a later day's includes.
        for account in self.accounts.values():
            account.collateral += account.earlier
        self._check_book(book, expected, "collateral")

    def _mark(self, account: Account, holding: Holding, entry: Entry) -> None:
        mark, listing = holding.mark, holding.mark.listing
        holding.quantity += entry.amount
        traded = entry.trade_price is not None
        start = entry.trade_price if traded and entry.date == self.night else mark.base
        if listing.price is None or start is None:
            if not mark.faults:
                cause = f"{entry.item} has no settlement before {listing.day}; give the row a trade_price"
                self._flag(entry, Fault("price", cause))
            return
        holding.variation += entry.amount * (listing.price - start) * mark.point
        opening = entry.trade_price if traded else listing.previous
        if listing.day == entry.date == self.day < self.night and opening is not None:
            account.earlier += entry.amount * (start - opening) * mark.point

    def _check_book(self, book: Book, expected: Mapping[str, object], what: str) -> None:
        old = {
            (entry.account, entry.file): entry for entry in reversed(book.entries) if entry.date < self.day
        }
        for entry in old.values():
            cause = (
                f"the latest {what} in this file: {entry.date}, not {self.day}; replace or remove the file"
            )
            self._flag(entry, Fault("out_of_date", cause))
        for problem in book.problems:
            self._add(problem)
        if lost := next((problem for problem in book.problems if problem.account is None), None):
            for name in expected.keys() - {entry.account for entry in book.entries}:
                cause = f"no {what} found for this account, and not everything could be read"
                self._add(lost._replace(account=name, message=cause))

    def _flag(self, entry: Entry, fault: Fault) -> None:
        self._add(Problem(entry.account, entry.file, entry.line, *fault))

    def _add(self, problem: Problem) -> None:
        self.problems.append(problem)
        if problem.account is not None:
            self.accounts[problem.account].complete = False


def _duplicate(entry: Entry, first: Entry) -> Fault:
    where = f"line {first.line}" if first.file == entry.file else f"{first.file} line {first.line}"
    return Fault("duplicate", f"{entry.item} is also on {where}; keep one row, with the net amount")


def _too_large(entry: Entry, mark: Mark) -> bool:
    price = max(abs(mark.listing.price or ZERO), abs(entry.trade_price or ZERO))
    return abs(entry.amount) >= _MOST_CONTRACTS or abs(entry.amount) * price * mark.point >= LARGEST
