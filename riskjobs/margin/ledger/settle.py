"""Settle a night: events and prices in, entries out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.ledger.cash import CashLedger, StatedBalance
from riskjobs.margin.ledger.day import Day, ResettlementDays, Unpriced
from riskjobs.margin.ledger.entries import MISSED, MOVE, CashEntry, Entry, Holder, Variation, netted
from riskjobs.margin.ledger.events.legs import Payment
from riskjobs.margin.ledger.events.trade import OF_TRADES
from riskjobs.margin.ledger.positions import PositionLedger
from riskjobs.margin.ledger.prices import SettlementPrices
from riskjobs.margin.ledger.reconciliation import Position
from riskjobs.margin.ledger.repeats import across_accounts, past_overwriting
from riskjobs.margin.ledger.rows import FileRow
from riskjobs.margin.ledger.settlement import Settlement
from riskjobs.margin.ledger.variation import day_entries, rounding_entries
from riskjobs.margin.problems import Problem
from riskjobs.margin.products.names import Names


class PostedBalances(NamedTuple):
    """What earlier nights have left, apart from each day's own entries.

    `positions` are those with which the ledger opened, if it took them over. Of the days before an account's
    start, `cash` and `variation` may be given as sums, and `stated` has only the last balances.
    """

    positions: Mapping[Holder, Position] = {}
    cash: Sequence[CashEntry] = ()
    variation: Sequence[Variation] = ()
    stated: Sequence[StatedBalance] = ()
    rounded: Mapping[str, Decimal] = {}


class Night(NamedTuple):
    """The night to settle, after the `closed` one. The cash ledger opens on `cash_from`.

    `sources` are those of the snapshots that are still in use.
    """

    night: date
    closed: date = date.min
    cash_from: date = date.min
    starts: ResettlementDays = ResettlementDays()
    sources: frozenset[str] = frozenset()


@dataclass
class Settled:
    """The result of settling a night. `balances` are before its variation margin, by account and asset.

    `provisional` would be gained besides if all that is suspect were true. `kept_back` may have been lost,
    and `disputed` is what a file states less of an asset than the ledger has. `settlements` are those that
    differ from the ones used before. `problems` has the `position_problems`, and then those of cash.
    """

    positions: dict[Holder, Position] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    cash: list[CashEntry] = field(default_factory=list)
    balances: dict[str, dict[str, Decimal]] = field(default_factory=dict)
    stated: Mapping[str, Mapping[str, StatedBalance]] = field(default_factory=dict)
    provisional: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    kept_back: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    disputed: list[Payment] = field(default_factory=list)
    variation: Mapping[str, Sequence[Variation]] = field(default_factory=dict)
    position_problems: list[Problem] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    settlements: list[Settlement] = field(default_factory=list)
    uncounted: list[tuple[date, FileRow]] = field(default_factory=list)


def settle(
    night: Night, days: Iterable[Day], prices: SettlementPrices, names: Names, posted: PostedBalances
) -> Settled:
    """Settle every account from its start, and return as entries the differences from what is already posted.

    `days` are in order. They begin with the one before the first start, whose positions are taken as posted.
    """
    settled, ledger = Settled(), PositionLedger(prices, names)
    waiting, paid, priced = dict(posted.positions), [], set(prices.used.to_check())
    unposted: dict[str, date] = {}
    for whole in days:
        day, payments = _of_those_started(_without_repeats(whole, prices, settled), night.starts), []
        if day.day >= prices.days[0]:
            ledger.positions |= {
                key: held for key, held in waiting.items() if night.starts.of(key[0]) <= day.day
            }
            payments = ledger.close_day(day)
            waiting = _as_posted(whole, night.starts)
            settled.entries += day_entries(day, ledger.positions, prices)
            priced |= {(day.day, contract) for _, contract in ledger.positions}
            _keep_back(settled, day, ledger, night)
            unposted |= _unposted(day.day, ledger) if day.opening else {}
        elif day.events:
            payments = PositionLedger(prices, names).close_day(day)
        # The cash needs the night's variation margin, and so is posted when all positions are.
        bare = day._replace(positions=day.positions._replace(rows=()), events=(), posted={})
        paid.append((bare, payments, ledger.unpriced(day.day)))
    settled.entries += rounding_entries(settled.entries, posted.rounded, night.night, prices.currency)
    settled.positions = ledger.positions
    settled.uncounted += ledger.uncounted
    settled.position_problems += ledger.problems(night.sources)
    settled.problems += settled.position_problems
    settled.settlements = [
        prices.on(*key) for key in sorted(priced) if prices.on(*key) != prices.used.get(*key)
    ]
    for account, gain in (
        *((key[0], gain) for key, gain in ledger.provisional.items()),
        *ledger.withheld.items(),
    ):
        settled.provisional[account] += gain
    _settle_cash(settled, night, paid, prices, posted, unposted)
    return settled


def _without_repeats(day: Day, prices: SettlementPrices, settled: Settled) -> Day:
    """The day without the events that wait for a decision, or have lost one, on account of another file."""
    events = day.events
    for check in (past_overwriting, across_accounts):
        events, problems = check(events, day.day, prices.decisions)
        settled.position_problems += problems
    if len(events) < len(day.events):
        settled.uncounted += [(day.day, row) for row in set(day.events) - set(events)]
    return day._replace(events=events)


def _of_those_started(day: Day, starts: ResettlementDays) -> Day:
    """The day without the rows and the entries of the accounts that are not yet being settled."""
    if day.day >= starts.usual:
        return day

    def started(rows: Iterable[FileRow]) -> list[FileRow]:
        return [row for row in rows if starts.of(row.account) <= day.day]

    return day._replace(
        positions=day.positions._replace(rows=started(day.positions.rows)),
        events=started(day.events),
        balances=day.balances._replace(rows=started(day.balances.rows)),
        posted={holder: entry for holder, entry in day.posted.items() if starts.of(holder[0]) <= day.day},
    )


def _as_posted(day: Day, starts: ResettlementDays) -> dict[Holder, Position]:
    """The day's closing positions of the accounts that are not yet being settled."""
    return {
        holder: Position(entry.quantity, entry.file, entry.line)
        for holder, entry in day.posted.items()
        if entry.quantity and starts.of(holder[0]) > day.day
    }


def _unposted(opening: date, ledger: PositionLedger) -> dict[str, date]:
    """For each account that carried a position into the ledger, the last earlier day on which it moved."""
    carried = (
        holder
        for holder, position in ledger.positions.items()
        if position.quantity != position.traded and ledger.prices.on(opening, holder[1]).product.settled_daily
    )
    days = ((ledger.prices.on(opening, contract).series.before(opening), name) for name, contract in carried)
    return {name: day for day, name in sorted(days)}


def _keep_back(settled: Settled, day: Day, ledger: PositionLedger, night: Night) -> None:
    """What a change with no trade could have lost is kept back on the night that first has its price."""
    for (account, contract), position in ledger.positions.items():
        if position.kept_back:
            used = ledger.prices.used.get(day.day, contract)
            if day.day > night.closed or (used and used.price is None):
                settled.kept_back[account] += position.kept_back


def _settle_cash(
    settled: Settled,
    night: Night,
    days: Sequence[tuple[Day, list[Payment], Unpriced]],
    prices: SettlementPrices,
    posted: PostedBalances,
    unposted: Mapping[str, date],
) -> None:
    variation = defaultdict(list)
    for part in (*posted.variation, *_as_variation(settled.entries, prices.currency, night.night)):
        variation[part.account].append(part)
    settled.variation = dict(variation)
    holders = {account for (account, _), position in settled.positions.items() if position.quantity}
    ledger = CashLedger(
        prices.currency, night.cash_from, prices.decisions, settled.variation, holders, unposted
    )
    again = []
    for entry in posted.cash:
        if entry.day < night.starts.of(entry.account):
            ledger.carry(entry)
        else:
            again.append(entry._replace(amount=-entry.amount))
    for stated in posted.stated:
        if (account := stated.row.account) and stated.day < night.starts.of(account):
            ledger.stated[account][stated.row.item] = stated
            ledger.funded.add(account)
    for day, payments, unpriced in days:
        known = (*ledger.moved, *variation) if day.rules.balances_only else ()
        # Commissions and premiums from before the cash ledger are part of its opening balances.
        payments = [each for each in payments if day.day >= night.cash_from or each.kind not in OF_TRADES]
        started = [account for account in known if night.starts.of(account) <= day.day]
        ledger.close_day(day, payments, started, unpriced)
    settled.cash, settled.stated = list(netted([*ledger.entries, *again])), ledger.stated
    settled.balances = {
        account: ledger.balances(account, night.night) for account in (*ledger.moved, *variation)
    }
    settled.problems += ledger.problems(night.sources)
    for account, amount in ledger.kept_back.items():
        settled.kept_back[account] += amount
    settled.disputed = [
        Payment(account, asset, found.excess, "", "")
        for (account, asset), found in ledger.differences.items()
        if found.excess < 0
    ]


def _as_variation(entries: Iterable[Entry], currency: str, night: date) -> Iterator[Variation]:
    sums: dict[tuple[str, date, bool], Decimal] = defaultdict(Decimal)
    for entry in entries:
        sums[entry.account, entry.day, entry.cause in (MOVE, MISSED)] += entry.amount
    for (account, day, first), amount in sums.items():
        yield Variation(account, currency, night, day, first, amount)
