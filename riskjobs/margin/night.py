"""From a settled ledger and the night's marks to every account's margin, statement and calls."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.accounts.account import Account, Floor
from riskjobs.margin.accounts.calls import Call, CallNight, after_payment, followed, owed_on, reopened
from riskjobs.margin.accounts.collateral import Balance, Collateral
from riskjobs.margin.accounts.completeness import FileCheck
from riskjobs.margin.accounts.expired_options import enter_expired
from riskjobs.margin.accounts.late_legs import awaited_gain
from riskjobs.margin.accounts.rates.exchange_floor import SpanInputs, with_span
from riskjobs.margin.accounts.rates.margin_rates import MarginRates
from riskjobs.margin.accounts.rates.marks import Mark
from riskjobs.margin.accounts.rates.night_rates import margin_rates
from riskjobs.margin.accounts.rates.option_scenarios import NO_OPTIONS, OptionNight
from riskjobs.margin.accounts.rates.scenarios import Scenarios
from riskjobs.margin.accounts.requirement import Requirement, required, span_problems
from riskjobs.margin.accounts.statements import Statement, statements
from riskjobs.margin.ledger.entries import CashEntry, Entry, netted
from riskjobs.margin.ledger.events.registry import CHARGES, OPENING
from riskjobs.margin.ledger.prices import SettlementPrices
from riskjobs.margin.ledger.schedule import Schedule
from riskjobs.margin.ledger.settle import Settled
from riskjobs.margin.ledger.variation import totals
from riskjobs.margin.money import LARGEST, ZERO, plain, rounded, rounded_down, rounded_up, smallest_coin
from riskjobs.margin.problems import Problem
from riskjobs.margin.products.listings import option_id
from riskjobs.margin.valuation.rates import rate_of

# After one of these a leg of a hedge may be missing, so the account gets no offsets.
_UNSOUND = frozenset({"unreadable", "duplicate", "unknown", "expired"})
# These problems do not affect the margin, so it is not held at the last night's.
_OF_MONEY_ALONE = frozenset({"cash", "settled"})
_OF_PRICES = frozenset({"price", "span"})


class LastMargin(NamedTuple):
    """What was published for an account on the night before, or by an earlier run of this one."""

    account: str
    currency: str
    initial: Decimal
    maintenance: Decimal


class HandedOn(NamedTuple):
    """What an earlier run posted for a night whose money has since been handed on to the back office."""

    entries: Sequence[Entry]
    cash: Sequence[CashEntry]


class CallsAndCash(NamedTuple):
    """The `calls` as a night left them, and the `cash` entries that it posted."""

    calls: Sequence[Call]
    cash: Sequence[CashEntry]


class Published(NamedTuple):
    """What has been published before. `excess` is by account, and None before the first night.

    `calls` are those left open by the night before, or all of this night's if it has been `handed_on`.
    `history` has the closed nights in order, from the last before any day whose cash is corrected tonight.
    """

    margins: Sequence[LastMargin] = ()
    excess: Mapping[str, Decimal] | None = None
    calls: Sequence[Call] = ()
    handed_on: HandedOn | None = None
    history: Mapping[date, CallsAndCash] = {}


class NightInputs(NamedTuple):
    """All that `margin_night` needs.

    `business_days` reach past the night. `trade_sources` are by account, if such a file is missing.
    """

    schedule: Schedule
    settled: Settled
    prices: SettlementPrices
    marks: Mapping[str, Mark]
    scenarios: Scenarios
    business_days: Sequence[date]
    published: Published = Published()
    trade_sources: Mapping[str, Collection[str]] = {}
    options: OptionNight = NO_OPTIONS
    span: SpanInputs | None = None


class NightResults(NamedTuple):
    """Every account's figures and calls for a night. Accounts and `statements` are in order of name."""

    accounts: dict[str, Account]
    rates: MarginRates
    margins: dict[str, Requirement]
    statements: list[Statement]
    entries: Sequence[Entry]
    balances: list[Balance]
    calls: list[Call]
    problems: list[Problem]


def margin_night(inputs: NightInputs) -> NightResults:
    schedule, settled, published = inputs.schedule, inputs.settled, inputs.published
    options, earlier = schedule.options, published.handed_on.cash if published.handed_on else ()
    assets = {asset for held in settled.balances.values() for asset in held}
    assets |= {entry.asset for entry in (*settled.cash, *earlier)} | {each.asset for each in settled.disputed}
    house = _House(inputs, Collateral.of(assets, options, inputs.prices, schedule.night))
    house.enter_positions()
    entries = house.enter_variation()
    balances = sorted(house.enter_collateral())
    calls = house.enter_calls()
    held = {name for account in house.accounts.values() for name in (*account.positions, *account.claimed)}
    marks = [mark for mark in inputs.marks.values() if not mark.finished or mark.name in held]
    rates = margin_rates(marks, inputs.scenarios, options, house.collateral, inputs.options)
    rates = rates.including(contract for _, contract in settled.positions)
    house.enter_options(rates)
    if inputs.span:
        rates, late = with_span(rates, inputs.marks, inputs.span)
        house.flag([*late, *span_problems(house.accounts, rates)])
    house.enter_gross(rates)
    house.flag(FileCheck(schedule, settled, list(house.accounts), inputs.trade_sources).problems())
    house.flag(house.misspelt())
    house.enter_terms(rates)
    accounts = dict(sorted(house.accounts.items()))
    house.enter_late_legs(rates)
    margins = required(accounts, rates)
    night = CallNight(schedule.night, options.currency, inputs.business_days, options.calls)
    return NightResults(
        accounts,
        rates,
        margins,
        list(statements(accounts, margins, rates, inputs.scenarios.moves)),
        entries,
        balances,
        [
            call
            for name in accounts
            for call in followed(name, accounts[name], margins[name], calls[name], night)
        ],
        list(dict.fromkeys([*house.problems, *house.withdrawals()])),
    )


@dataclass(frozen=True)
class _House:
    """The accounts while they are put together."""

    inputs: NightInputs
    collateral: Collateral
    accounts: dict[str, Account] = field(default_factory=lambda: defaultdict(Account))
    problems: list[Problem] = field(default_factory=list)

    @property
    def _currency(self) -> str:
        return self.inputs.schedule.options.currency

    @property
    def _coin(self) -> Decimal:
        return smallest_coin(self._currency)

    def flag(self, problems: Iterable[Problem]) -> None:
        for problem in list(problems):
            self.problems.append(problem)
            if problem.account is not None:
                self.accounts[problem.account].complete = False

    def enter_positions(self) -> None:
        settled = self.inputs.settled
        self.flag(settled.problems)
        troubled = {(problem.account, problem.contract, problem.kind) for problem in settled.problems}
        for (name, contract), position in settled.positions.items():
            account, mark = self.accounts[name], self.inputs.marks.get(contract)
            account.open_positions += bool(position.quantity)
            if mark is None:
                continue
            if position.claimed is not None and (
                not mark.finished or (name, contract, "expired") in troubled
            ):
                account.claimed[contract] = position.claimed
            if position.quantity and not mark.finished:
                account.positions[contract] = position.quantity
                if mark.fault and (name, contract, "price") not in troubled:
                    where = (name, position.file, position.line)
                    self.flag([Problem(*where, "margin", mark.fault, contract, cause=mark.obstacle or None)])
        for problem in settled.position_problems:
            if problem.account is not None and problem.kind in _UNSOUND:
                self.accounts[problem.account].sound = False

    def enter_options(self, rates: MarginRates) -> None:
        inputs = self.inputs
        for (name, contract), position in inputs.settled.positions.items():
            if (
                contract in inputs.marks
                or not (position.quantity or position.claimed)
                or not option_id(contract)
            ):
                continue
            account, line = self.accounts[name], rates.lines.get(contract)
            today = inputs.prices.on(inputs.schedule.days[-1], contract)
            if line:
                account.positions |= {contract: position.quantity} if position.quantity else {}
                account.claimed |= {} if position.claimed is None else {contract: position.claimed}
            elif today.underlying and today.expiry <= inputs.schedule.night:
                enter_expired(account, position.quantity, today, inputs.marks)
                continue
            doubt = line.doubt if line else f"{contract} cannot be valued, since its future has no price"
            if doubt and today.underlying:
                account.sound &= bool(line)
                self.flag([Problem(name, position.file, position.line, "margin", doubt, contract)])
        for account in self.accounts.values():
            worth = account.option_value + rates.option_value(account.positions)
            account.option_value = rounded(worth, self._coin)

    def enter_gross(self, rates: MarginRates) -> None:
        gross = self.inputs.schedule.options.gross
        for name in gross & self.accounts.keys():
            self.accounts[name].gross = True
        for (name, contract), position in self.inputs.settled.positions.items() if gross else ():
            if name in gross and position.matched and contract in rates.lines:
                self.accounts[name].matched[contract] = position.matched

    def enter_variation(self) -> Sequence[Entry]:
        """Return the night's entries. If it has been handed on, they stand, and the difference waits."""
        settled, handed_on = self.inputs.settled, self.inputs.published.handed_on
        entries = handed_on.entries if handed_on else settled.entries
        for name, amount in totals(entries).items():
            self.accounts[name].variation = rounded(amount, self._coin)
        for name, amount in settled.provisional.items():
            self.accounts[name].provisional = rounded(amount, self._coin)
        for name, amount in settled.kept_back.items():
            self.accounts[name].kept_back = rounded_up(amount, self._coin)
        due = totals(settled.entries)
        for name in sorted({*due, *self.accounts}) if handed_on else ():
            account = self.accounts[name]
            if pending := rounded(due.get(name, ZERO), self._coin) - account.variation:
                account.provisional, account.awaited = (
                    (account.provisional or ZERO) + pending,
                    max(pending, ZERO),
                )
                cause = (
                    "this night's money has been handed on, so a correction of "
                    f"{plain(pending, self._currency):+,f} {self._currency} will be posted on the next"
                )
                self.flag([Problem(name, None, None, "settled", cause)])
        return entries

    def enter_collateral(self) -> Iterator[Balance]:
        settled, collateral, today = self.inputs.settled, self.collateral, self.inputs.schedule.today
        listed = [
            name for name, rows in settled.stated.items() if any(row.day >= today for row in rows.values())
        ]
        moved = [entry.account for entry in settled.cash]
        for name in sorted({*listed, *moved, *(name for name, held in settled.balances.items() if held)}):
            account, worth = self.accounts[name], ZERO
            for asset, amount in settled.balances.get(name, {}).items():
                last = settled.stated.get(name, {}).get(asset)
                file, line = (last.row.file, last.row.line) if last else (None, None)
                if abs(collateral.worth(asset, amount)) >= LARGEST:
                    self.flag([Problem(name, file, line, "unreadable", "the amount is too large to be real")])
                    continue
                account.deposits[asset] = collateral.after_haircut(asset, amount)
                worth += (counted := collateral.worth(asset, account.deposits[asset]))
                yield Balance(name, asset, amount, rounded_down(counted, self._coin))
                for kind, message, decidable, cause in collateral.faults[asset]:
                    since = today if decidable else None
                    self.flag([Problem(name, file, line, kind, message, None, since, decidable, cause)])
            account.collateral = rounded_down(worth, self._coin)
        for payment in settled.disputed:
            lacking = -collateral.counted(payment.asset, payment.amount)
            self.accounts[payment.account].disputed += rounded_up(min(lacking, LARGEST), self._coin)

    def enter_calls(self) -> dict[str, list[Call]]:
        """Return each account's earlier calls, less what it has paid since they were published."""
        published, calls = self.inputs.published, defaultdict(list)
        paid = self._paid(self.inputs.settled.cash)
        counted = self._paid(published.handed_on.cash if published.handed_on else ())
        for call in {call.id: call for call in (*published.calls, *self._reopened())}.values():
            amount, left = (self._converted(each, call.currency) for each in (call.amount, call.outstanding))
            calls[call.account].append(
                call._replace(currency=self._currency, amount=amount, outstanding=left)
            )
        for name, earlier in calls.items():
            further = paid[name] - max(counted[name], ZERO)
            calls[name] = after_payment(earlier, rounded_down(further, self._coin))
            self.accounts[name].owed = owed_on(calls[name])
        return calls

    def _reopened(self) -> Iterator[Call]:
        """A payment that met a call may turn out not to have been made."""
        published, past, cash = self.inputs.published, self.inputs.schedule.past, self.inputs.settled.cash
        nights, counted = dict(published.history), published.handed_on.cash if published.handed_on else ()
        news = list(netted([*cash, *(entry._replace(amount=-entry.amount) for entry in counted)]))
        if published.handed_on:
            nights[self.inputs.schedule.night] = CallsAndCash(published.calls, counted)
        # A payment that has only moved to another past day is not taken back, whatever leaves tonight.
        of_the_past = [entry for entry in news if counted or entry.day <= past.closed]
        corrections, paid, corrected = defaultdict(list), self._paid(news), self._paid(of_the_past)
        for entry in of_the_past:
            if entry.amount < 0 and entry.kind not in CHARGES:
                corrections[entry.account].append(entry)
        for name, entries in corrections.items():
            since = past.night_before(min(entry.day for entry in entries))
            later = {night: past for night, past in nights.items() if night >= since}
            history = (call for past in later.values() for call in past.calls if call.account == name)
            posted = (entry for night, past in later.items() if night > since for entry in past.cash)
            before = self._paid(entry for entry in posted if entry.account == name)[name]
            amounts = (before + paid[name], -max(paid[name], corrected[name]))
            yield from reopened(history, *(rounded(amount, self._coin) for amount in amounts))

    def misspelt(self) -> Iterator[Problem]:
        """Flag accounts that only a cash file knows, and whose name differs from another's only by case."""
        settled = self.inputs.settled
        known = {
            name.casefold(): name for name in (*settled.stated, *(name for name, _ in settled.positions))
        }
        for name, account in self.accounts.items():
            if (
                account.deposits
                and (other := known.get(name.casefold(), name)) != name
                and not account.open_positions
                and name not in settled.stated
            ):
                yield Problem(
                    name, None, None, "unknown", f'only a cash movement names it; did you mean "{other}"?'
                )

    def enter_terms(self, rates: MarginRates) -> None:
        for name, multiplier in self.inputs.schedule.options.multipliers.items():
            if name in self.accounts:
                self.accounts[name].multiplier = multiplier
        unsure = {each.account for each in self.problems if each.kind not in _OF_MONEY_ALONE}
        # While only a price is awaited, options that were paid for can still lose no more than their value.
        unknown = {each.account for each in self.problems if each.kind not in _OF_MONEY_ALONE | _OF_PRICES}
        paid_up = {
            name
            for name, account in self.accounts.items()
            if not account.matched and rates.is_paid_up(account.positions)
        }
        unsure -= paid_up - unknown
        for last in self.inputs.published.margins:
            if last.account in unsure:
                floor = Floor(
                    *(self._converted(amount, last.currency) for amount in (last.initial, last.maintenance))
                )
                self.accounts[last.account].floor = max(floor, self.accounts[last.account].floor)

    def enter_late_legs(self, rates: MarginRates) -> None:
        settled = self.inputs.settled
        late: dict[str, dict[str, date]] = defaultdict(dict)
        for problem in settled.position_problems:
            line = rates.lines.get(problem.contract or "")
            if line and not line.product.settled_daily:
                continue  # It is valued from the smile meanwhile, so no gain is awaited.
            if problem.kind == "price" and problem.account and problem.contract and not problem.break_id:
                late[problem.account][problem.contract] = problem.day or self.inputs.schedule.today
        for name, contracts in late.items():
            account = self.accounts[name]
            account.awaited += awaited_gain(
                account.positions, contracts, settled.variation.get(name, ()), rates
            )

    def withdrawals(self) -> Iterator[Problem]:
        """Flag withdrawals beyond the last published excess. The account's figures are still right."""
        if (excess := self.inputs.published.excess) is None:
            return
        paid = self._paid(entry for entry in self.inputs.settled.cash if entry.kind != OPENING)
        for name in sorted(paid):
            taken, allowed = rounded_down(-paid[name], self._coin), excess.get(name, ZERO)
            if taken > allowed:
                amounts = [
                    f"{plain(amount, self._currency):,f} {self._currency}" for amount in (taken, allowed)
                ]
                cause = "{} has left the account, whose published excess was {}".format(*amounts)
                yield Problem(name, None, None, "withdrawal", cause)

    def _paid(self, entries: Iterable[CashEntry]) -> dict[str, Decimal]:
        """What each account has itself paid in, less what it has taken out."""
        found: dict[str, Decimal] = defaultdict(Decimal)
        for entry in entries:
            if entry.kind not in CHARGES:
                found[entry.account] += self.collateral.counted(entry.asset, entry.amount)
        return found

    def _converted(self, amount: Decimal, currency: str) -> Decimal:
        """An amount that was published before the house changed its currency."""
        rate = rate_of(currency, self.inputs.prices.rates(self.inputs.schedule.night))
        return rounded_up(amount * (rate.value or ZERO), self._coin)
