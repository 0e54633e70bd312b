"""The accounts' positions, carried forward a day at a time, with what they gained and what is suspect."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from riskjobs.margin.ledger.day import Day, Unpriced
from riskjobs.margin.ledger.deliveries import Deliveries
from riskjobs.margin.ledger.entries import Holder
from riskjobs.margin.ledger.events.legs import Ending, Fill, Payment
from riskjobs.margin.ledger.events.registry import ACCOUNT_EVENTS, POSITION_TRANSFER, TRADE
from riskjobs.margin.ledger.events.trade import PREMIUM
from riskjobs.margin.ledger.prices import SettlementPrices
from riskjobs.margin.ledger.reconciliation import Absence, Position, Reconciler, Reported, discrepancy_problem
from riskjobs.margin.ledger.repeats import distinct
from riskjobs.margin.ledger.rows import FileRow, source_of
from riskjobs.margin.ledger.settlement import Settlement
from riskjobs.margin.money import LARGEST, ZERO
from riskjobs.margin.problems import Fault, Problem, break_id
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.names import Names

_TOO_LARGE = Fault("unreadable", "the quantity or the trade price is too large to be real")


@dataclass
class PositionLedger:
    """The accounts' positions, as they are carried from day to day.

    `provisional` is what would be gained if every held price and suspect trade were true. A problem with a
    snapshot lasts until its source gives the next. One with an event, a price or a rate lasts until it is
    fixed. `uncounted` are the rows that were taken for repeats, or may be.
    """

    prices: SettlementPrices
    names: Names
    positions: dict[Holder, Position] = field(default_factory=dict)
    provisional: dict[Holder, Decimal] = field(default_factory=dict)
    withheld: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    uncounted: list[tuple[date, FileRow]] = field(default_factory=list)
    _lasting: dict[object, Problem] = field(default_factory=dict)
    _of_snapshots: dict[str, dict[object, Problem]] = field(default_factory=dict)
    _of_the_day: list[Problem] = field(default_factory=list)
    _unconfirmed: Unpriced = field(default_factory=lambda: Unpriced(set(), set()))

    def close_day(self, day: Day) -> list[Payment]:
        """Bring every position to the day's close. Return the payments that the day's events make."""
        reported: dict[Holder, Reported] = defaultdict(Reported)
        damaged, traded = self._enter_snapshots(day, reported)
        payments = self._enter_events(day, [*traded, *day.events], reported, damaged)
        reconciler = Reconciler(day.rules.strict, self.prices.decisions)
        before, self.positions = self.positions, {}
        deliveries = Deliveries(
            day,
            self.prices,
            before,
            reported,
            lambda account_contract: (
                _absence(account_contract[0], before.get(account_contract), day, damaged) == "silent"
            ),
        )
        deliveries.post()
        waiting = {problem.account for problem in deliveries.proposed if problem.account}
        self._unconfirmed = Unpriced(self._unconfirmed.after, waiting)
        for holder in dict.fromkeys([*reported, *before]):
            last = before.get(holder)
            if holder not in reported and last and not (last.quantity or last.discrepancy or last.matched):
                continue
            today, news = self.prices.on(day.day, holder[1]), reported[holder]
            # An option outlives its expiry for as long as its exercise is not confirmed.
            if day.day > today.expiry and not (today.underlying and last and last.quantity):
                self._expired(holder, today, last, news)
                continue
            if not (last or news.stated or news.fills):
                continue
            absence = _absence(holder[0], last, day, damaged)
            position = self.positions[holder] = reconciler.close(holder[0], today, last, news, absence)
            if position.premium:
                payments.append(
                    Payment(holder[0], self.prices.currency, position.premium, PREMIUM, holder[1])
                )
            if today.doubts or position.withheld:
                self._doubt(holder, today, position, bool(news.fills))
        self._keep([problem for problem in (*reconciler.problems, *deliveries.refused) if problem.day])
        self._of_the_day = [
            problem for problem in reconciler.problems if not problem.day
        ] + deliveries.proposed
        return payments

    def problems(self, sources: frozenset[str]) -> Iterator[Problem]:
        """Yield the problems that are still open after the last day. `sources` are the ones still in use."""
        yield from self._lasting.values()
        yield from self._of_the_day
        for source in sorted(sources & self._of_snapshots.keys()):
            yield from self._of_snapshots[source].values()
        for holder, position in self.positions.items():
            if position.discrepancy:
                yield discrepancy_problem(*holder, position, position.discrepancy)

    def unpriced(self, day: date) -> Unpriced:
        """The accounts whose variation margin lacks a price or an exercise, on the day last closed."""
        found = Unpriced(*map(set, self._unconfirmed))
        for (account, contract), position in self.positions.items():
            today = self.prices.on(day, contract)
            if not today.product.settled_daily:
                continue
            if today.no_base and position.quantity != position.traded:
                found.before.add(account)
            if today.no_price and position.quantity:
                found.after.add(account)
        return found

    def _keep(self, problems: Sequence[Problem]) -> None:
        self._lasting |= {problem: problem for problem in problems}

    def _enter_snapshots(
        self, day: Day, reported: dict[Holder, Reported]
    ) -> tuple[set[str | None], list[FileRow]]:
        """Return the accounts that have a row which could not be used, and the rows that are also trades."""
        earlier = {
            (problem.account, problem.contract or "", problem.kind): problem.day
            for source in day.positions.sources
            for problem in self._of_snapshots.get(source, {}).values()
        }
        self._of_snapshots |= {source: {} for source in day.positions.sources}
        damaged, traded = set(), []
        for row in day.positions.rows:
            contract, fault = self._contract(row, day.day), None
            if isinstance(contract, Fault):
                fault = contract if row.amount or row.fault else None
                damaged |= {row.account} if fault else set()
            elif row.account is not None:
                stated = reported[row.account, contract].stated
                if row.price is not None:
                    traded += [row] if day.day <= self.prices.on(day.day, contract).expiry else []
                elif twin := next((other for other in stated if other.price is None), None):
                    fault = row.duplicate_of(twin) if row.amount else None
                stated.append(row)
            if fault:
                item = row.item if isinstance(contract, Fault) else contract
                self._note(row, fault, item, earlier.get((row.account, item, fault.kind), day.day))
        return damaged, traded

    def _note(self, row: FileRow, fault: Fault, contract: str, since: date | None) -> None:
        problem = row.problem(fault, contract or None, since)
        self._of_snapshots.setdefault(source_of(row.file), {})[row.file, row.line] = problem

    def _enter_events(
        self, day: Day, rows: Sequence[FileRow], reported: dict[Holder, Reported], damaged: set[str | None]
    ) -> list[Payment]:
        alike: dict[tuple[str, str, str, str], list[FileRow]] = defaultdict(list)
        for row in rows:
            item = self._item(row, day.day)
            if not isinstance(item, Fault):
                alike[row.account or "", item, row.event, row.counterparty].append(row)
                continue
            name = break_id(row.account, row.item, day.day, row.amount, row.price, row.fault)
            if name not in self.prices.decisions:
                problem = row.problem(item._replace(break_id=name), row.item or None, day.day)
                self._keep([problem._replace(account=who) for who in _parties(row)])
        # A snapshot cannot tell how much was traded of a position that was also transferred.
        moved = {(who, key[1]) for key in alike if key[2] == POSITION_TRANSFER for who in (key[0], key[3])}
        payments = []
        for (account, item, event, _), group in alike.items():
            counted = group
            if len(group) > 1:
                net = self._net_trade((account, self.names.stored(item)), day, reported, damaged)
                counted, problems = distinct(
                    group,
                    day.day,
                    net if event == TRADE and (account, item) not in moved else None,
                    self.prices.decisions,
                )
                self._keep(
                    [problem._replace(account=who) for problem in problems for who in _parties(group[0])]
                )
                self.uncounted += [(day.day, row) for row in set(group) - set(counted)]
            for row in counted:
                for leg in ACCOUNT_EVENTS[event](account, row).legs():
                    if isinstance(leg, Fill):
                        reported[leg.account, self.names.stored(item)].fills.append((leg, row))
                    elif isinstance(leg, Ending):
                        reported[leg.account, self.names.stored(item)].endings.append((leg, row))
                    else:
                        payments.append(leg)
        return payments

    def _net_trade(
        self, holder: Holder, day: Day, reported: dict[Holder, Reported], damaged: set[str | None]
    ) -> Decimal | None:
        """How much the snapshot says was traded, if it says."""
        last, stated = self.positions.get(holder), reported[holder].stated if holder in reported else []
        if day.opening or (not stated and _absence(holder[0], last, day, damaged) == "silent"):
            return None
        held = self.prices.on(day.day, holder[1]).converted(last.quantity) if last else ZERO
        return sum((row.amount for row in stated), ZERO) - held

    def _item(self, row: FileRow, day: date) -> str | Fault:
        """The contract or the asset that an event is in, or why the event cannot be posted."""
        if row.fault or row.account is None:
            return Fault("unreadable", row.fault)
        if isinstance(leg := next(ACCOUNT_EVENTS[row.event](row.account, row).legs()), Payment):
            return row.item
        if isinstance(contract := self._contract(row, day), Fault):
            return contract
        today = self.prices.on(day, contract)
        if isinstance(leg, Ending):
            return contract if today.underlying else Fault("unknown", f"{row.item} is not an option")
        if day > today.expiry:
            return Fault("expired", f"{row.item} was traded on {day}, after its expiry")
        return contract

    def _contract(self, row: FileRow, day: date) -> ContractId | Fault:
        if row.fault:
            return Fault("unreadable", row.fault)
        contract = self.names.resolve(row.item, day)
        if isinstance(contract, Fault):
            return contract
        today = self.prices.on(day, contract)
        price = max(abs(today.price or today.base or ZERO), abs(row.price or ZERO))
        worth = abs(row.amount) * price * today.product.size * (today.rate or ZERO)
        return _TOO_LARGE if worth >= LARGEST else contract

    def _expired(self, holder: Holder, today: Settlement, last: Position | None, news: Reported) -> None:
        """End a position at its final settlement.

        Its break stays open, and a row that still states it is charged.
        """
        if last and last.quantity and today.price is None:
            # No day of the ledger need lie between the last price and the expiry.
            self._doubt(holder, today, last._replace(unsettled=(), withheld=ZERO), False)
        if last and last.discrepancy:
            self._keep([discrepancy_problem(*holder, last, last.discrepancy)])
        if stated := sum((row.amount for row in news.stated), ZERO):
            row = news.stated[0]
            self._note(row, Fault("expired", f"{row.item} expired on {today.expiry}"), holder[1], today.day)
            self.positions[holder] = Position(ZERO, row.file, row.line, claimed=stated)

    def _doubt(self, holder: Holder, today: Settlement, position: Position, traded: bool) -> None:
        account, contract = holder
        if position.withheld:
            self.withheld[account] += position.withheld
        if position.unsettled and (price := today.if_true) is not None:
            gains = (quantity * today.gain(paid, price) for quantity, paid in position.unsettled)
            self.provisional[holder] = sum(gains, ZERO)
        if position.quantity or position.traded or traded:
            for kind, message, name, cause in today.doubts:
                problem = Problem(
                    account, position.file, position.line, kind, message, contract, today.day, name, cause
                )
                self._lasting.setdefault((holder, kind, name), problem)


def _parties(row: FileRow) -> list[str | None]:
    return [row.account, row.counterparty] if row.counterparty else [row.account]


def _absence(account: str, last: Position | None, day: Day, damaged: set[str | None]) -> Absence:
    if day.opening:
        return "opening"
    source, snapshot = source_of(last.file) if last else "", day.positions
    if not snapshot.sources or account in damaged or source in snapshot.awaited:
        return "silent"
    closes = day.rules.absent_is_closed and source in snapshot.sources and None not in damaged
    return "closed" if closes else "break"
