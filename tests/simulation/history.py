"""Operate a workspace on an invented market, through the public interface, with things going wrong.

Each member is one history: its own accounts, trades, files and mishaps. The members of a workspace share the
market's mishaps and the operator's.
"""

import contextlib
import io
import multiprocessing
import sys
import time
from collections import Counter, defaultdict
from fractions import Fraction

import duckdb

import riskjobs
from riskjobs.cli.main import main
from tests.simulation.senders import BackOffice, Exchange
from tests.simulation.world import Market, Member

SETTINGS = """
[risk]
models = ["ewma"]
window = 120
min_history = 100
backfill_days = 1
backtest_days = 20
replicates = 0

[models]
draws = 1024

[instruments]
stk = { files = "inbox/stk*.csv", calendar = "24/5" }
bund = { files = "inbox/bund*.csv", calendar = "24/5" }
eur = { files = "inbox/eur*.csv", calendar = "24/5" }
fut = { files = "inbox/fut*.csv", calendar = "24/5", futures = true }

[contracts]
STK = { instrument = "stk", size = 1, currency = "USD" }
BUND = { instrument = "bund", size = 1000, currency = "EUR" }
FUT = { instrument = "fut", size = 500, currency = "USD" }

[accounts]
currency = "USD"
rates = { "EUR/USD" = "eur" }
"""
OPERATING = ("skip", "rerun", "rerun an earlier night", "kill")
COIN = Fraction(1, 100)
_PROCESSES = multiprocessing.get_context("forkserver")


def _run(folder, day):
    riskjobs.run(folder, as_of=day, workers=1)


class Workspace:
    """`failures` has the first broken rule of each member's history, and `seen` counts what was checked."""

    def __init__(self, folder, seed, members=1, length=10, fills=None):
        self.folder, self.market, self.log = folder, Market(seed, length), []
        self.random, inbox = self.market.random, folder / "inbox"
        inbox.mkdir(parents=True)
        (folder / "riskjobs.toml").write_text(SETTINGS)
        self.exchange = Exchange(inbox, self.market, self.log)
        self.offices = [
            BackOffice(
                inbox, Member(self.market, f"M{n}", f"{seed} {n}"), self.log, fills or ("file", "rows")[n % 2]
            )
            for n in range(members)
        ]
        self.published, self.latest, self.split_recorded = {}, self.market.days[0], not self.market.split
        self.failures, self.seen = {}, Counter()

    def play(self):
        """The first and the last night are clean."""
        days = self.market.days
        for number, day in enumerate(days):
            clean = number in (0, len(days) - 1)
            for sender in (self.exchange, *self.offices):
                lucky = clean or sender.random.random() < 0.55
                sender.deliver(number, None if lucky else sender.random.choice(sender.MISHAPS))
                sender.mend(number)
            self.operate(number, day, None if clean else self.random.choice([None, None, *OPERATING]))
        for office in self.offices:
            self.judge(office, self.check_the_end)
        return self

    def operate(self, number, day, mishap):
        self.log.append(f"{day}: {mishap or 'run'}")
        self.seen[mishap or "plain night"] += 1
        if mishap == "skip":
            return
        if mishap == "kill":
            self.kill(day)
        self.run(day)
        due = not self.split_recorded and day > self.market.split
        if due and (day == self.market.days[-1] or self.random.random() < 0.6):
            self.split_recorded = True
            self.command(
                "price", "adjust", "stk", self.market.split, 0.25, "--reason", "4 for 1", "--by", "Ash"
            )
            if day == self.market.days[-1] or self.random.random() < 0.5:
                self.run(day)
        if mishap == "rerun":
            for sender in (self.exchange, *self.offices):
                sender.mend(number + 1)
            self.run(day)
        if mishap == "rerun an earlier night":
            before = self.published
            _run(self.folder, self.random.choice(self.market.days[:number]))
            if self.read_accounts() != before:
                self.failures |= {office.member.name: "a closed night changed" for office in self.offices}

    def command(self, *arguments):
        self.log.append(" ".join(map(str, arguments)))
        before, sys.argv = sys.argv, ["riskjobs", *map(str, arguments), "--workspace", str(self.folder)]
        try:
            with contextlib.redirect_stderr(said := io.StringIO()), contextlib.redirect_stdout(said):
                main()
        except SystemExit as stopped:
            assert not stopped.code, said.getvalue()
        finally:
            sys.argv = before

    def kill(self, day):
        """At a random moment of a run, with no chance to tidy up."""
        _PROCESSES.set_forkserver_preload([__name__, "riskjobs.api.workspaces"])
        process = _PROCESSES.Process(target=_run, args=(self.folder, day))
        process.start()
        process.join(self.random.uniform(0, 1.5) * self.seconds)
        process.kill()
        process.join()

    def query(self, sql):
        with duckdb.connect(self.folder / "riskjobs.duckdb", read_only=True) as store:
            return store.sql(sql).fetchall()

    def read_accounts(self):
        rows = self.query(
            "SELECT night, account, status, variation, initial, excess, collateral FROM accounts"
        )
        return {row[:2]: row[2:] for row in rows}

    def run(self, day):
        began = time.monotonic()
        _run(self.folder, day)
        self.seconds, self.latest = time.monotonic() - began, day
        self.before, self.published = self.published, self.read_accounts()
        self.held = defaultdict(dict)
        for account, name, quantity in self.query(
            f"SELECT account, contract, quantity FROM positions WHERE night = '{day}' AND quantity <> 0"
        ):
            self.held[account][name.split()[-1]] = quantity
        for office in self.offices:
            self.judge(office, self.check_the_night)

    def judge(self, office, check):
        try:
            check(office)
        except AssertionError as error:
            self.failures.setdefault(office.member.name, f"{self.latest}: {str(error).splitlines()[0]}")

    def check_the_night(self, office):
        night, truth = self.latest, office.member.profit_to(self.latest)
        for account in office.member.accounts:
            rows, before = (
                {n: row for (n, a), row in own.items() if a == account}
                for own in (self.published, self.before)
            )
            closed = {n: row for n, row in rows.items() if n < night}
            assert closed == {n: row for n, row in before.items() if n < night}, "a closed night changed"
            paid = sum(Fraction(row[1]) for row in rows.values())
            true = sum(gain for (name, _), gain in truth.items() if name == account)
            held = {code: n for (name, code), n in office.member.positions[night].items() if name == account}
            if night not in rows:
                # One that holds nothing and is owed nothing is known only by its row of collateral.
                unlisted = not held and abs(paid - true) < COIN and office.lacks("collateral")
                assert unlisted, f"{account} is missing"
                continue
            status, _, initial, excess, collateral = rows[night]
            if status == "incomplete":
                self.seen["incomplete accounts"] += 1
                assert excess == 0, f"{account} may withdraw money under doubt"
                assert not closed or initial >= closed[max(closed)][2], f"{account}'s margin fell under doubt"
            elif not self.exchange.unnoticed and not office.unnoticed:
                self.seen["complete accounts"] += 1
                assert abs(paid - true) < COIN, f"{account} is {status} with {float(paid)}, not {float(true)}"
                assert collateral == office.collateral[account], (
                    f"{account} is {status} with the wrong collateral"
                )
                assert self.held[account] == held, f"{account} is {status} with the wrong positions"

    def check_the_end(self, office):
        own = f"starts_with(account, '{office.member.name} ')"
        problems = self.query(
            f"SELECT account, message FROM account_problems WHERE night = '{self.latest}' AND {own}"
        )
        assert not problems, f"all is mended, but {problems[0]}"
        rows = self.query(f"SELECT account, contract, sum(variation) FROM positions WHERE {own} GROUP BY ALL")
        paid = {(account, name.split()[-1]): Fraction(total) for account, name, total in rows}
        truth = office.member.profit_to(self.latest)
        for key in paid.keys() | truth.keys():
            found = paid.get(key, 0)
            assert abs(found - truth[key]) < COIN, f"{key} was paid {float(found)}, not {float(truth[key])}"
