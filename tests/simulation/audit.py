"""The rules that hold after every run, judged against the true cash book."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal as D
from itertools import accumulate
from typing import NamedTuple

from tests.simulation.world import CENT

UNMET = ("open", "overdue")
CHARGES = ("fee", "interest", "commission", "premium", "variation margin")


def code_of(contract):
    """The market's own name for a contract of the house. An option's is K and its strike."""
    last = contract.split()[-1]
    return f"K{last}" if last.isdigit() else last


class Night(NamedTuple):
    """What a house has published for a night. Each row has the columns of its view as attributes.

    `accounts` are by name. A release without a cash ledger has None for the last three.
    """

    accounts: dict
    positions: dict
    problems: list
    balances: dict | None
    calls: list | None
    postings: list | None


class Audit:
    """`published` has each night as its own last run left it, since that is the money that moved."""

    def __init__(self, book, inbox):
        self.book, self.inbox, self.seen = book, inbox, Counter()
        self.published, self.sound, self.handed_on = {}, defaultdict(set), set()

    def check(self, night, stored):
        """`stored` has every night as the house now has it."""
        now, earlier_run = stored[night], self.published.get(night)
        eve = max((day for day in self.published if day < night), default=date.min)
        self.published[night], self.sound[night] = now, set()
        for account in sorted({*now.accounts, *(name for name, _ in self.book.funds[night])}):
            self._account(night, eve, account)
        if now.postings is None:
            return
        self.closed_nights_stand(stored)
        self._postings(night, earlier_run)
        if earlier_run and night in self.handed_on:
            self._settled_night_stands(now, earlier_run)
        for account in now.accounts:
            self._calls_are_followed(night, eve, account)
            if account in self.sound[night]:
                self._calls_were_truly_met(night, account)
            if account in self.sound[night] & self.sound[eve] and not (
                earlier_run and night in self.handed_on
            ):
                self._calls_are_true(night, eve, account)

    def closed_nights_stand(self, stored):
        for night, was in self.published.items():
            assert stored.get(night) == was, f"the closed night of {night} changed"

    def check_the_end(self, night):
        """With no problem left, every account has just been held against the truth."""
        problems = [each for each in self.published[night].problems if each.kind != "withdrawal"]
        if (silent := self.book.market.silent) and silent[1] == self.book.market.eve(night):
            # Only the next balance would end such a break.
            problems = [each for each in problems if "a settlement price is missing" not in each.message]
        assert not problems, f"all is fixed, but {problems[0].account}: {problems[0].message}"
        assert not self.inbox.mishaps and self.published[night].accounts.keys() >= set(self.book.accounts)

    def _account(self, night, eve, name):
        book, row = self.book, self.published[night].accounts.get(name)
        if row and row.status == "incomplete":
            self.seen["incomplete accounts"] += 1
            last = self.published[eve].accounts.get(name) if eve in self.published else None
            assert not row.excess, f"{name} may withdraw money under doubt"
            doubts = {each.kind for each in self.published[night].problems if each.account == name}
            if last and not doubts <= {"cash", "settled", "withdrawal"}:
                assert row.initial >= last.initial, f"{name}'s margin fell under doubt"
            return
        if self.inbox.misleads(name):
            self.seen["accounts misled by their files"] += 1
            return
        held = {code: lots for (account, code), lots in book.positions[night].items() if account == name}
        equity, true = book.equity(name, night), book.gained(name, night)
        paid = sum(each.accounts[name].variation for each in self.published.values() if name in each.accounts)
        if not row:
            # An account that is not yet known can hide only behind a problem of the house.
            gone = not held and abs(equity) < 2 * CENT and abs(paid - true) <= CENT
            assert gone or self.published[night].problems, f"{name} is missing"
            return
        self.seen["complete accounts"] += 1
        said = f"{name} is {row.status} with"
        assert abs(paid - true) <= CENT, (
            f"wrong money: {said} variation of {paid:.2f} to date, not {true:.2f}"
        )
        found = row.equity
        free = max(equity - row.initial, 0)
        assert row.excess <= free + 2 * CENT, (
            f"wrong money: {said} excess of {row.excess:.2f}, not {free:.2f}"
        )
        if abs(found - equity) > 2 * CENT and self._is_ambiguous(night, eve, name, paid - row.variation):
            self.seen["balances that may or may not hold a correction"] += 1
            return
        assert abs(found - equity) <= 2 * CENT, f"wrong money: {said} equity of {found:.2f}, not {equity:.2f}"
        # On its last day a file may leave a maturity out, since it is at risk no more.
        ending = {code: 0 for code, day in book.market.expiry.items() if day == night}
        listed = self.published[night].positions.get(name, {})
        assert listed | ending == held | ending, f"{said} the wrong positions"
        cash = equity - row.option_value
        assert row.excess <= max(cash, 0) + 2 * CENT, (
            f"wrong money: {said} the value of options in its excess"
        )
        self.seen["complete accounts with options"] += bool(held.keys() & book.market.options.keys())
        self.sound[night].add(name)

    def _is_ambiguous(self, night, eve, name, paid_before):
        """The limit that docs/clearing/cash.md states for balances that are the only record."""
        habits = self.book.habits
        only_before = (habits.cash, habits.balances) == ("balances", "before")
        return only_before and abs(paid_before - self.book.gained(name, eve)) > CENT

    def _postings(self, night, earlier_run):
        """Cash rolls forward: all postings to date add up to each balance, and none is made twice."""
        now, sums, references = self.published[night], defaultdict(D), defaultdict(D)
        every = [posting for each in self.published.values() for posting in each.postings]
        assert len({posting.id for posting in every}) == len(every), "two postings have one id"
        assert not earlier_run or set(earlier_run.postings) <= set(now.postings), "a posting changed"
        for posting in every:
            sums[posting.account, posting.asset] += posting.amount
            references[posting.reference] += posting.amount
        for name, row in now.accounts.items():
            own = (p.amount for p in now.postings if (p.account, p.kind) == (name, "variation margin"))
            assert sum(own) == row.variation, f"{name}'s postings are not its variation margin"
            sums[name, "USD"] -= row.variation
        for key in sums.keys() | now.balances.keys():
            assert sums[key] == now.balances.get(key, 0), (
                f"{key} has {now.balances.get(key, 0)}, but its postings roll forward to {sums[key]}"
            )
        for movement in (each for movements in self.book.movements.values() for each in movements):
            once = references[movement.reference] in (0, movement.amount)
            assert once or self.inbox.misleads(movement.account), f"{movement} was paid twice"

    def _settled_night_stands(self, now, was):
        for name, row in was.accounts.items():
            kept = now.accounts[name].variation if name in now.accounts else 0
            assert kept == row.variation, f"{name}'s variation margin changed after it was handed on"
        issued = {(call.id, call.amount) for call in now.calls}
        for call in (call for call in was.calls if call.status in UNMET):
            assert (call.id, call.amount) in issued, f"{call.account}'s call changed after it was handed on"

    def _calls(self, night, name):
        calls = self.published[night].calls if night in self.published else ()
        return sorted(
            (call for call in calls if call.account == name), key=lambda call: (call.issued, call.id)
        )

    def _calls_are_followed(self, night, eve, name):
        """No call vanishes unmet, whatever has gone wrong."""
        now, calls = self.published[night], {call.id: call for call in self._calls(night, name)}
        row, met = now.accounts[name], 0
        for was in (call for call in self._calls(eve, name) if call.status in UNMET):
            assert was.id in calls, f"{name}'s call of {was.issued} vanished"
            self.seen[f"calls found {calls[was.id].status}"] += 1
            if calls[was.id].status != "covered":
                met += was.outstanding - calls[was.id].outstanding
            elif night not in self.handed_on:
                assert row.equity >= row.initial, f"{name}'s call is not covered"
        own = [each for each in now.postings if each.account == name and each.kind not in CHARGES]
        if all(each.asset == "USD" for each in own) and night not in self.handed_on:
            paid = max(sum(each.amount for each in own), 0)
            assert met <= paid, f"{name}'s calls fell by {met}, though it paid {paid}"

    def _calls_were_truly_met(self, night, name):
        """A payment that was never made meets no call, once that is known."""
        nights = sorted(day for day, own in self.published.items() if name in own.accounts)
        latest = {call.id: call for day in nights for call in self._calls(day, name)}
        for since in (day for day in nights if name in self.sound[day]):
            later = [day for day in nights if day > since]
            if any(
                self.book.equity(name, day) >= self.published[day].accounts[name].initial for day in later
            ):
                continue
            owed = [call for call in self._calls(since, name) if call.status in UNMET]
            met = sum(
                c.outstanding - latest[c.id].outstanding for c in owed if latest[c.id].status != "covered"
            )
            paid = max(
                (sum(max(each, 0) for each in self.book.payments(name, since, day)) for day in later),
                default=0,
            )
            # Money that is booked out and then in again counts as a payment, and exchange rates move.
            dip = min(accumulate((self._posted(day, name) for day in later), initial=0))
            dip -= sum(self._swapped(day, name) for day in later)
            assert met <= paid * D("1.03") - dip, (
                f"{name}'s calls of {since} fell by {met}, but it paid {paid}"
            )

    def _posted(self, night, name):
        """What the night's postings say that the account has paid in."""
        own = (each for each in self.published[night].postings if each.account == name)
        counted = self.book.market.counted
        return sum(counted(each.asset, each.amount, night) for each in own if each.kind not in CHARGES)

    def _swapped(self, night, name):
        """An inferred payment and its inferred withdrawal, both taken back, leave the total owed as it is."""
        postings = self.published[night].postings
        own = [each.amount for each in postings if (each.account, each.kind) == (name, "change of balance")]
        return sum(each for each in own if each > 0 and -each in own)

    def _calls_are_true(self, night, eve, name):
        """From one sound night to the next, the true payments and equity say what every call must be."""
        row, days = self.published[night].accounts[name], self.book.market.days
        paid, equity = max(sum(self.book.payments(name, eve, night)), 0), row.equity
        owed = defaultdict(D)
        for was in (call for call in self._calls(eve, name) if call.status in UNMET):
            owed[was.issued] += max(was.outstanding - paid, 0) if equity < row.initial else 0
            paid = max(paid - was.outstanding, 0)
        if equity < row.maintenance:
            owed[night] = max(row.initial - equity - sum(owed.values()), 0)
        for call in (call for call in self._calls(night, name) if call.status in UNMET):
            owed[call.issued] -= call.outstanding
            age = days.index(night) - days.index(call.issued)
            assert (call.age, call.status) == (age, "overdue" if age else "open"), f"{call} has aged wrongly"
        for issued, lacking in owed.items():
            assert abs(lacking) <= 2 * CENT, (
                f"wrong money: {name}'s call of {issued} is {lacking:.2f} too low"
            )
        self.seen["accounts whose calls were worked out"] += 1
