"""An operator who runs a house on an invented market, with things going wrong."""

from collections import Counter

from tests.simulation.audit import Audit
from tests.simulation.senders import EVERYONE, BackOffice, Exchange, Inbox
from tests.simulation.world import Book, Market

OPERATING = (
    *("missed night", "rerun", "settled and rerun", "earlier night rerun"),
    *("killed run", "restored backup", "archive"),
)


class History:
    """One market. `failure` is the first broken rule, and `seen` counts what was done and checked."""

    def __init__(self, seed, length, open_house):
        self.market = Market(seed, length)
        self.random, self.inbox, self.book = self.market.random, Inbox(self.market), Book(self.market)
        self.exchange, self.office = Exchange(self.inbox), BackOffice(self.inbox, self.book)
        self.house, self.audit = open_house(self.inbox), Audit(self.book, self.inbox)
        self.night, self.failure, self.adjusted, self.mistaken = None, None, not self.market.split, set()

    @property
    def seen(self):
        return self.audit.seen + Counter(self.inbox.done)

    @property
    def story(self):
        return "\n".join([str(self.market.habits), *self.inbox.log, str(self.failure)])

    def play(self):
        try:
            for number, day in enumerate(self.market.days):
                self.pass_day(number, day)
            for _ in range(3):
                if self.decide(at_once=True):
                    self.run()
            self.audit.check_the_end(self.night)
        except AssertionError as error:
            self.failure = f"{self.night}: {str(error).splitlines()[0]}"
        return self

    def pass_day(self, number, day):
        """Nothing goes wrong on the first day or the last."""
        market, inbox, chance = self.market, self.inbox, self.random
        clean = day in (market.days[0], market.days[-1])
        inbox.log.append(str(day))
        last = self.audit.published[self.night].accounts if self.night else {}
        calls, excesses = (
            {name: getattr(row, it) for name, row in last.items()} for it in ("call", "excess")
        )
        self.book.live(day, calls, excesses)
        events = {"split": market.split, f"change of {market.amendment}": market.amendment and market.amended}
        for event in (
            name for name, on in (events | {"renamed account": self.book.renamed}).items() if on == day
        ):
            inbox.note(event)
        for sender, odds in ((self.exchange, 0.25), (self.office, 0.7)):
            sender.deliver(day, None if clean or chance.random() > odds else chance.choice(sender.MISHAPS))
        inbox.fix(number)
        deed = None if clean or chance.random() < 0.35 else chance.choice(OPERATING)
        # A day takes the terms of the night that first settles it.
        if deed == "missed night" and market.amendment and day == market.eve(market.amended):
            deed = None
        if deed == "archive":
            inbox.archive(day)
        elif deed:
            inbox.note(deed)
        if deed != "missed night":
            self.operate(number, day, deed)

    def operate(self, number, day, deed):
        house, self.night = self.house, day
        if deed == "killed run":
            house.kill(day)
        if deed == "restored backup":
            house.back_up()
        self.run()
        if deed == "restored backup":
            house.restore(day)
            if day in (stored := house.nights()):
                self.audit.closed_nights_stand(stored)
        if deed == "earlier night rerun":
            house.run(self.random.choice(self.market.days[:number]), terms_of=day)
            self.audit.closed_nights_stand(house.nights())
        if deed == "settled and rerun" and house.settle(day):
            self.audit.handed_on.add(day)
        if day != self.market.days[-1]:
            self.decide(at_once=False)
        if deed in ("rerun", "settled and rerun"):
            self.inbox.fix(number + 1)
            self.run()

    def run(self):
        self.inbox.log.append("  run")
        self.house.run(self.night, terms_of=self.night)
        self.inbox.read = set(self.inbox.files)
        self.audit.seen["runs"] += 1
        self.audit.check(self.night, self.house.nights())

    def decide(self, at_once):
        """Decide what needs a person, now or on a later night. Return whether anything was decided."""
        before = len(self.inbox.done)
        if not self.adjusted and self.night >= self.market.split and (at_once or self.random.random() < 0.6):
            self.adjusted = True
            self.inbox.note("recorded split")
            self.house.adjust(self.market.split)
        problems = self.audit.published[self.night].problems
        for found in {each.break_id: each for each in problems if each.break_id}.values():
            right = self.right_decision(found)
            if not at_once and found.break_id not in self.mistaken and self.random.random() < 0.2:
                self.err(found, right)
            elif right and (at_once or self.random.random() < 0.6 or right[1]):
                self.inbox.note("right decision", f"{right} {found.message}")
                self.house.decide(found.break_id, *right)
        return len(self.inbox.done) > before

    def right_decision(self, found):
        """The action and any price, or None if a file will fix the break."""
        if found.kind == "missing_file":
            return ("accept", None) if "copy" in found.file else None
        if found.kind == "repeated" and "no longer has" in found.message:
            return "replace", None
        if found.kind == "exercise" or "may be the one that was posted" in found.message:
            return "accept", None
        if found.kind == "repeated":
            return ("reject" if "copy" in found.file else "accept"), None
        if (
            found.kind in ("price", "rate")
            and self.market.silent
            and str(self.market.silent[1]) in found.message
        ):
            return ("accept", None) if self.market.silent[0].lower() in found.message else None
        lost = self.office.lost.get((found.account, (found.contract or "").split(" ")[-1], found.day))
        return ("accept", lost) if lost and found.kind in ("break", "vanished") else None

    def err(self, found, right):
        """Accept what is wrong, and undo that within three nights."""
        wrong = found.kind in ("break", "vanished", "cash", "trade_price") or right == ("reject", None)
        if wrong and right != ("accept", None) and self.house.can_undo:
            self.mistaken.add(found.break_id)
            self.house.decide(found.break_id, "accept", None)
            misled = [EVERYONE if "transfers" in found.file else found.account]
            self.inbox.mend_later(
                self.night,
                "wrong decision undone",
                found.message,
                lambda: self.house.decide(found.break_id, "undo", None),
                misled,
            )
