"""Each account's balances, carried forward from what moved them, and reconciled with what files state."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.ledger.day import Day, Unpriced
from riskjobs.margin.ledger.entries import CashEntry, Variation
from riskjobs.margin.ledger.events.legs import Payment
from riskjobs.margin.ledger.events.registry import DEPOSIT, MOVEMENTS, OPENING
from riskjobs.margin.ledger.events.trade import OF_TRADES
from riskjobs.margin.ledger.rows import FileRow, source_of
from riskjobs.margin.money import ZERO, figure, rounded, smallest_coin
from riskjobs.margin.problems import Decisions, Fault, Problem, break_id, decision_on

BALANCE, ADJUSTMENT, CALL_PAYMENT = "change of balance", "adjustment", "seen in a balance"

RECENT = timedelta(7)
"""For so long, a movement that is like an earlier one may be the same one under another date."""


class StatedBalance(NamedTuple):
    """A row of a collateral file, with its date."""

    day: date
    row: FileRow


class Difference(NamedTuple):
    """A difference between a collateral file and the ledger.

    From `since` on, the file has stated `excess` more than the ledger has, lately in this `row`. If it is
    `unpriced`, it may be variation margin that the ledger has no price for.
    """

    since: date
    excess: Decimal
    row: FileRow
    unpriced: bool


def _by_account() -> dict[str, dict[str, Decimal]]:
    return defaultdict(lambda: defaultdict(Decimal))


@dataclass
class CashLedger:
    """The accounts' balances, as they are carried from day to day.

    `moved` is the sum of each account's entries by asset. Its `variation` margin comes on top. Balances up to
    `opens_on` open the ledger, and later ones open an account that is not yet `funded`. `stated` has the last
    row for each account and asset. `holders` are the accounts that have positions. For one that held some
    when the ledger opened, `unposted` has the last day that was never posted.
    """

    currency: str
    opens_on: date
    decisions: Decisions
    variation: Mapping[str, Sequence[Variation]]
    holders: Collection[str] = ()
    unposted: Mapping[str, date] = field(default_factory=dict)
    moved: dict[str, dict[str, Decimal]] = field(default_factory=_by_account)
    funded: set[str] = field(default_factory=set)
    stated: dict[str, dict[str, StatedBalance]] = field(default_factory=lambda: defaultdict(dict))
    entries: list[CashEntry] = field(default_factory=list)
    differences: dict[tuple[str, str], Difference] = field(default_factory=dict)
    kept_back: dict[str, Decimal] = field(default_factory=dict)
    _too_old: dict[str, Problem] = field(default_factory=dict)
    _named: dict[tuple[str, str, Decimal], list[CashEntry]] = field(default_factory=lambda: defaultdict(list))
    _repeats: list[Problem] = field(default_factory=list)
    _faults: dict[str, list[Problem]] = field(default_factory=dict)
    _paid: dict[tuple[date, str], Decimal] = field(default_factory=lambda: defaultdict(Decimal))

    def carry(self, entry: CashEntry) -> None:
        """Take in an entry of a day that is not settled again."""
        self.moved[entry.account][entry.asset] += entry.amount
        if entry.kind not in OF_TRADES:
            self.funded.add(entry.account)
        if entry.reference:
            self._named[entry.account, entry.asset, entry.amount].append(entry)

    def close_day(
        self, day: Day, payments: Sequence[Payment], accounts: Collection[str], unpriced: Unpriced
    ) -> None:
        """Post the day's payments, and reconcile its balances. Only these `accounts` are being settled."""
        funded, commissions = set(self.funded) if day.balances.sources else set(), _by_account()
        for payment in payments:
            if payment.kind in OF_TRADES:
                commissions[payment.account][payment.asset] += payment.amount
            if not self._may_be_posted_already(day.day, payment):
                self._post(day, payment)
        given = self._rows(day)
        departed = [account for account in self.stated if account not in given and account in self.variation]
        for account in dict.fromkeys([*given, *accounts]) if day.balances.sources else ():
            opening = day.day <= self.opens_on or account not in funded or account in self._too_old
            rows = given.get(account, {})
            for asset, row in (self._left_out(day, account, rows, opening) | rows).items():
                suspect = opening and day.day > self.opens_on and self._is_anothers(day, row, departed)
                unsure = asset == self.currency and account in (
                    unpriced.after if row.closing else unpriced.before
                )
                self._reconcile(
                    day, account, row, commissions[account][asset], opening and not suspect, unsure
                )
                self.stated[account][asset] = StatedBalance(day.day, row)
                self.funded.add(account)
                if opening and not day.rules.balances_only:
                    self._check_age(day.day, account, row)

    def balances(self, account: str, night: date) -> dict[str, Decimal]:
        """What the account has of each asset, before the variation margin that the `night` posts."""
        found = defaultdict(Decimal, self.moved.get(account, {}))
        for variation in self.variation.get(account, ()):
            if variation.night < night:
                found[variation.currency] += variation.amount
        return {asset: amount for asset, amount in sorted(found.items()) if amount}

    def problems(self, sources: frozenset[str]) -> Iterator[Problem]:
        """Yield the problems that are still open after the last day. `sources` are the ones still in use."""
        for source in sorted(sources & self._faults.keys()):
            yield from self._faults[source]
        yield from (*self._too_old.values(), *self._repeats)
        for (account, asset), (since, excess, row, unpriced) in self.differences.items():
            cause = (
                f"the collateral file has {figure(row.amount)} {asset}, but the earlier balance, the "
                f"variation margin and the cash movements make {figure(row.amount - excess)}; they have "
                f"differed since {since}{', and a settlement price is missing' if unpriced else ''}"
            )
            yield row.problem(Fault("cash", cause, break_id(account, asset, since, excess)), day=since)

    def _may_be_posted_already(self, day: date, payment: Payment) -> bool:
        """Whether a recent day has the same amount under the same number, or as a payment in a balance."""
        account, asset, amount, kind, reference = payment
        if kind not in MOVEMENTS:
            return False
        names = {CALL_PAYMENT, reference} if any(map(str.isdigit, reference)) else {CALL_PAYMENT}
        for entry in self._named.get((account, asset, amount), ()):
            if entry.kind == kind and entry.reference in names and day - RECENT <= entry.day < day:
                name = break_id(account, asset, day, amount, reference)
                if name not in self.decisions:
                    cause = (
                        f"its {kind} of {figure(abs(amount))} {asset} on {day} may be the one that was "
                        f"posted for {entry.day}, and is not posted. Accept it if it is a further one, or "
                        "reject it if it is the same"
                    )
                    self._repeats.append(Problem(account, None, None, "cash", cause, None, day, name))
                return name not in self.decisions or self.decisions[name].action != "accept"
        return False

    def _is_a_slip(self, day: Day, account: str, row: FileRow) -> bool:
        """Whether the row repeats the last balance, or is taken on the other side of the day's variation."""
        last = self.stated[account].get(row.item)
        otherwise = self._expected(day, account, row._replace(closing=not row.closing), ZERO)
        return row.amount in otherwise or (last is not None and last.row.amount == row.amount)

    def _check_age(self, day: date, account: str, row: FileRow) -> None:
        """Flag an opening balance that predates the positions, and so lacks some variation margin."""
        self._too_old.pop(account, None)
        last, name = self.unposted.get(account, date.min), break_id(account, OPENING, day)
        if (day < last or (day == last and not row.closing)) and name not in self.decisions:
            cause = (
                f"its opening balance is of {day}, and lacks the variation margin up to {last}, which is "
                "before the ledger's first day. Give a later balance, or accept that this one is complete"
            )
            self._too_old[account] = row.problem(Fault("out_of_date", cause, name), day=day)

    def _post(self, day: Day, payment: Payment) -> None:
        account, asset, amount, kind, reference = payment
        self.entries.append(CashEntry(day.day, account, asset, kind, reference, amount))
        self.carry(self.entries[-1])
        if kind == DEPOSIT and asset == self.currency:
            self._paid[day.last_night, account] += amount

    def _rows(self, day: Day) -> dict[str, dict[str, FileRow]]:
        """Return the day's stated balances by account and asset.

        Of two rows for one asset, the smaller counts.
        """
        self._faults |= {source: [] for source in day.balances.sources}
        found: dict[str, dict[str, FileRow]] = defaultdict(dict)
        for row in day.balances.rows:
            if row.fault or row.account is None:
                self._faults[source_of(row.file)].append(
                    row.problem(Fault("unreadable", row.fault), day=day.day)
                )
            elif (first := found[row.account].setdefault(row.item, row)) is not row:
                self._faults[source_of(row.file)].append(row.problem(row.duplicate_of(first), day=day.day))
                found[row.account][row.item] = min(first, row, key=lambda each: each.amount)
        return dict(found)

    def _left_out(
        self, day: Day, account: str, rows: Mapping[str, FileRow], opening: bool
    ) -> dict[str, FileRow]:
        """Rows of zero for what a snapshot leaves out, where the snapshot is all that there is to go by."""
        earlier = self.stated.get(account, {})
        if day.rules.balances_only:
            departed = not rows and earlier and account in self.holders and not day.rules.absent_is_closed
            unread = (fault.account for source in day.balances.sources for fault in self._faults[source])
            if departed or any(whose in (None, account) for whose in unread):
                return {}
            assets = {
                *self.moved.get(account, ()),
                *(each.currency for each in self.variation.get(account, ())),
            }
        else:
            assets = set(earlier) if opening and rows else set()
        like = next(iter(rows.values()), None) or FileRow(account, "", ZERO, None, "", 0)
        return {
            asset: (earlier[asset].row if asset in earlier else like)._replace(item=asset, amount=ZERO)
            for asset in sorted(assets - rows.keys())
            if asset not in earlier or source_of(earlier[asset].row.file) not in day.balances.awaited
        }

    def _is_anothers(self, day: Day, row: FileRow, departed: Sequence[str]) -> bool:
        """Whether a new account has just the balance of one that has left the file, as when it is renamed."""
        if day.rules.balances_only or not row.amount:
            return False
        return any(row.amount == self._expected(day, account, row, ZERO)[0] for account in departed)

    def _expected(self, day: Day, account: str, row: FileRow, commissions: Decimal) -> list[Decimal]:
        """What the row should say, and then what it would if its sender had posted late money otherwise.

        Whoever keeps the balances may have had a price that came late here, or may wait for this ledger.
        """
        published = first = whole = self.moved[account][row.item]
        for part in self.variation.get(account, ()):
            if part.currency == row.item:
                was_published, was_due = (
                    when < day.day or (row.closing and when == day.day) for when in (part.night, part.day)
                )
                published += part.amount if was_published else 0
                first += part.amount if was_published or (was_due and part.first) else 0
                whole += part.amount if was_due else 0
        if row.closing:
            return [whole] if day.rules.balances_only else [whole, first, published]
        return [amount - charged for charged in (commissions, ZERO) for amount in (first, whole, published)]

    def _reconcile(
        self, day: Day, account: str, row: FileRow, commissions: Decimal, opening: bool, unpriced: bool
    ) -> None:
        coin, last = smallest_coin(row.item), self.differences.pop((account, row.item), None)
        expected = self._expected(day, account, row, commissions)
        # A correction that an earlier change of balance may have held is still in the later balances.
        if row.item == self.currency and self.kept_back.pop(account, ZERO) and not row.closing:
            self.kept_back[account] = max(expected[1] - expected[0], ZERO)
        if row.amount == expected[0] or (
            not opening and any(abs(row.amount - each) < coin for each in expected)
        ):
            return
        # Only the part of a coin that a late day leaves is dropped. A file's own decimals are kept.
        excess = row.amount - expected[0]
        excess = rounded(excess, coin) if row.amount == rounded(row.amount, coin) else excess
        since = last.since if last and last.excess == excess else day.day
        owed = day.called.get(account, ZERO) - self._paid[day.last_night, account]
        # A gain that the sender has a price for, and the ledger has not, would look just like a payment.
        may_be_payment = not unpriced and (since == day.day or (last and last.unpriced))
        if opening or (day.rules.balances_only and not unpriced):
            self._post(day, Payment(account, row.item, excess, OPENING if opening else BALANCE, ""))
            if row.item == self.currency and not row.closing:
                self.kept_back[account] = max(expected[1] - expected[0], ZERO)
        elif decision := decision_on(self.decisions, account, row.item, since, day.day, excess):
            if decision.action == "accept":
                name = break_id(account, row.item, since, excess)
                self._post(day, Payment(account, row.item, excess, ADJUSTMENT, name))
        elif (
            row.item == self.currency
            and may_be_payment
            and 0 < excess <= owed
            and (excess == owed or not self._is_a_slip(day, account, row))
        ):
            self._post(day, Payment(account, row.item, excess, DEPOSIT, CALL_PAYMENT))
        else:
            self.differences[account, row.item] = Difference(since, excess, row, unpriced)
