"""The accounts' positions, carried forward a day at a time, with what they gained and what is in doubt."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.ledger.files import FileRow
from riskjobs.margin.ledger.intake import source_of
from riskjobs.margin.ledger.prices import PriceBoard, Quote
from riskjobs.margin.ledger.problems import Decisions, Fault, Problem, break_id
from riskjobs.margin.ledger.reconciliation import Absence, Position, Reconciler, Reported, discrepancy_problem
from riskjobs.margin.money import LARGEST, ZERO

Holder = tuple[str, str]
"""An account and a contract."""

_NOTHING = Reported()
_TOO_LARGE = Fault("unreadable", "the quantity or the trade price is too large to be real")


class DayRules(NamedTuple):
    """How a day is settled. They are kept with it, so that a later change of settings restates nothing."""

    strict: bool
    absent_is_closed: bool
    rates: Mapping[str, str | float]


class DayFiles(NamedTuple):
    """`sources` gave a snapshot of the day, and those `awaited` did not. The very first is `opening`."""

    day: date
    positions: Sequence[FileRow]
    trades: Sequence[FileRow]
    sources: frozenset[str]
    awaited: frozenset[str]
    opening: bool


@dataclass
class Book:
    """`resolve` gives the contract that a file's name for it means.

    A problem with a snapshot lasts until its source gives the next. One with a trade, a price or a rate lasts
    until it is mended. `provisional` is what would be gained if every held price and doubted trade were true.
    """

    board: PriceBoard
    resolve: Callable[[str], str | Fault]
    decisions: Decisions
    positions: dict[Holder, Position]
    provisional: dict[Holder, Decimal] = field(default_factory=dict)
    withheld: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    _lasting: dict[object, Problem] = field(default_factory=dict)
    _of_snapshots: dict[str, dict[object, Problem]] = field(default_factory=dict)
    _of_the_day: list[Problem] = field(default_factory=list)

    def close_day(self, files: DayFiles, rules: DayRules) -> None:
        reported: dict[Holder, Reported] = defaultdict(Reported)
        damaged = self._enter_snapshots(files, reported)
        self._enter_trades(files, reported)
        reconciler = Reconciler(rules.strict, self.decisions, [])
        before, self.positions = self.positions, {}
        for holder in dict.fromkeys([*reported, *before]):
            last, rows = before.get(holder), reported.get(holder, _NOTHING)
            if rows is _NOTHING and last and not last.quantity and not last.discrepancy:
                continue
            quote = self.board.quote(files.day, holder[1])
            if files.day > quote.expiry:
                self._expired(holder, quote, last, rows, files)
                continue
            if len(rows.fills) > 3:
                self._drop_repeated(holder[1], rows, files.day)
            absence = _absence(holder[0], last, files, rules, damaged)
            position = self.positions[holder] = reconciler.close(holder[0], quote, last, rows, absence)
            if quote.doubts or position.withheld:
                self._doubt(holder, quote, position, bool(rows.fills))
        self._lasting |= {(p.file, p.line, p.day): p for p in reconciler.problems if p.day}
        self._of_the_day = [problem for problem in reconciler.problems if not problem.day]

    def problems(self, sources: frozenset[str]) -> Iterator[Problem]:
        """Those still open after the last day. `sources` are the ones still in use."""
        yield from self._lasting.values()
        yield from self._of_the_day
        for source in sorted(sources & self._of_snapshots.keys()):
            yield from self._of_snapshots[source].values()
        for holder, position in self.positions.items():
            if position.discrepancy:
                yield discrepancy_problem(*holder, position, position.discrepancy)

    def _enter_snapshots(self, files: DayFiles, reported: dict[Holder, Reported]) -> set[str | None]:
        """Return the accounts that have a row which could not be used; None if it is not known whose."""
        earlier = {key: p.day for source in files.sources for key, p in self._first_days(source)}
        self._of_snapshots |= {source: {} for source in files.sources}
        damaged = set()
        for row in files.positions:
            contract, fault = self._checked(row, files.day)
            if not fault and row.account is not None:
                own = reported[row.account, contract]
                twin = next((r for r in own.stated if r.price is None), None) if row.price is None else None
                own.stated.append(row)
                if row.price is not None:
                    own.fills.append(row)
                fault = twin and _duplicate(row, twin)
            elif row.amount or row.fault:
                damaged.add(row.account)
            if fault and (row.amount or row.fault):
                since = earlier.get((row.account, contract, fault.kind), files.day)
                self._note(row, fault, contract, since)
        return damaged

    def _first_days(self, source: str) -> Iterator[tuple[object, Problem]]:
        for problem in self._of_snapshots.get(source, {}).values():
            yield (problem.account, problem.contract or "", problem.kind), problem

    def _note(self, row: FileRow, fault: Fault, contract: str, since: date | None) -> None:
        problem = Problem(row.account, row.file, row.line, *fault, contract or None, since)
        self._of_snapshots.setdefault(source_of(row.file), {})[row.file, row.line] = problem

    def _enter_trades(self, files: DayFiles, reported: dict[Holder, Reported]) -> None:
        for row in files.trades:
            contract, fault = self._checked(row, files.day)
            if (
                not fault
                and row.account is not None
                and files.day > self.board.quote(files.day, contract).expiry
            ):
                fault = Fault("expired", f"{row.item} was traded on {files.day}, after its expiry")
            if not fault and row.account is not None:
                reported[row.account, contract].fills.append(row)
                continue
            name = break_id(row.account, row.item, files.day, row.amount, row.price, row.fault)
            if fault and name not in self.decisions:
                problem = Problem(row.account, row.file, row.line, *fault, contract or None, files.day, name)
                self._lasting[row.file, row.line, files.day] = problem

    def _drop_repeated(self, contract: str, rows: Reported, day: date) -> None:
        """Fills that two files both give, as when one is sent again, make no break if they cancel."""
        files: dict[str, list[FileRow]] = defaultdict(list)
        for row in rows.fills:
            files[row.file].append(row)
        seen: Counter[tuple] = Counter()
        for own in files.values():
            left, repeated = seen.copy(), []
            for row in own:
                if left[row.amount, row.price]:
                    left[row.amount, row.price] -= 1
                    repeated.append(row)
            seen |= Counter((row.amount, row.price) for row in own)
            if repeated and not sum(row.amount for row in repeated):
                row = repeated[0]
                cause = (
                    f"{len(repeated)} trades of {day} in {contract} are also in {rows.fills[0].file}, and "
                    "count once; remove one file, or put all in one if they were done twice"
                )
                self._lasting[row.file, row.line, day] = Problem(
                    row.account, row.file, row.line, "duplicate", cause, contract, day
                )
                rows.fills = [row for row in rows.fills if row not in repeated]

    def _checked(self, row: FileRow, day: date) -> tuple[str, Fault | None]:
        if row.fault:
            return "", Fault("unreadable", row.fault)
        contract = self.resolve(row.item)
        if isinstance(contract, Fault):
            return row.item, contract
        quote = self.board.quote(day, contract)
        price = max(abs(quote.settled.price or quote.settled.base or ZERO), abs(row.price or ZERO))
        return contract, _TOO_LARGE if abs(row.amount) * price * quote.point >= LARGEST else None

    def _expired(
        self, holder: Holder, quote: Quote, last: Position | None, rows: Reported, files: DayFiles
    ) -> None:
        """The position ended with its final settlement, but not its break. A row for it is charged."""
        if last and last.quantity and quote.settled.price is None:
            # No day of the ledger need lie between the last price and the expiry.
            self._doubt(holder, quote, last._replace(cost=None, withheld=ZERO), False)
        if last and last.discrepancy:
            self._lasting[holder, "break"] = discrepancy_problem(*holder, last, last.discrepancy)
        stated = sum((row.amount for row in rows.stated), ZERO)
        if stated:
            row = rows.stated[0]
            self._note(row, Fault("expired", f"{row.item} expired on {quote.expiry}"), holder[1], files.day)
            self.positions[holder] = Position(ZERO, row.file, row.line, claimed=stated)

    def _doubt(self, holder: Holder, quote: Quote, position: Position, traded: bool) -> None:
        account, contract = holder
        if position.withheld:
            self.withheld[account] += position.withheld
        if position.cost is not None and quote.if_true is not None:
            self.provisional[holder] = (position.quantity * quote.if_true - position.cost) * quote.point
        if position.quantity or position.traded != position.assumed or traded:
            for fault in quote.doubts:
                problem = Problem(account, position.file, position.line, *fault, contract, quote.day)
                self._lasting.setdefault((holder, fault.kind), problem)


def _absence(
    account: str, last: Position | None, files: DayFiles, rules: DayRules, damaged: set[str | None]
) -> Absence:
    if files.opening:
        return "opening"
    source = source_of(last.file) if last else ""
    if not files.sources or account in damaged or source in files.awaited:
        return "silent"
    return "closed" if rules.absent_is_closed and source in files.sources and None not in damaged else "break"


def _duplicate(row: FileRow, first: FileRow) -> Fault:
    where = f"line {first.line}" if first.file == row.file else f"{first.file} line {first.line}"
    return Fault("duplicate", f"{row.item} is also on {where}; keep one row, with the net amount")
