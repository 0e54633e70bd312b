"""Those who send the files, and what goes wrong at their end. Each mishap is fixed within three nights."""

from collections.abc import Callable
from decimal import Decimal as D
from typing import NamedTuple

from tests.simulation.world import HISTORY, SERIES

EVERYONE = "everyone"


class Mishap(NamedTuple):
    """It is fixed on the day numbered `due`. Until then, no check can tell that the `misled` are wrong."""

    name: str
    due: int
    repair: Callable
    misled: frozenset


class Inbox:
    """`files` has each file's lines, as lists of cells. `read` are those that a night has seen as they are.

    `done` names all that was done, and `log` tells it.
    """

    def __init__(self, market):
        self.market, self.files, self.read, self.mishaps, self.log, self.done = market, {}, set(), [], [], []

    def write(self, name, header, rows):
        self.files[name] = [header.split(","), *([str(cell) for cell in row] for row in rows)]
        self.read.discard(name)

    def delivered(self):
        """The files as the house gets them. Some houses have one running file of cash, and of transfers."""
        found = {}
        for name, (header, *rows) in sorted(self.files.items()):
            kind = name.split("-")[0]
            running = self.market.running_files and kind in ("cash", "transfers") and "copy" not in name
            found.setdefault(kind if running else name, [header]).extend(rows)
        return found

    def note(self, deed, detail=""):
        self.done.append(deed)
        self.log.append(f"  {deed} {detail}")

    def mend_later(self, day, name, detail, repair, misled=()):
        days = self.market.days
        due = min(days.index(day) + self.market.random.randint(1, 3), len(days) - 1)
        self.note(name, detail)
        self.mishaps.append(Mishap(f"{name} {detail} of {day}", due, repair, frozenset(misled)))

    def fix(self, number):
        for mishap in [mishap for mishap in self.mishaps if mishap.due <= number]:
            self.log.append(f"  fixed: {mishap.name}")
            self.mishaps.remove(mishap)
            mishap.repair()

    def misleads(self, account):
        return any(mishap.misled & {account, EVERYONE} for mishap in self.mishaps)

    def archive(self, day):
        self.note("archive")
        for name in sorted(self.read):
            if name.split("-")[0] not in (*SERIES, "options") and str(day) not in name:
                self.files.pop(name, None)


class Exchange:
    MISHAPS = ("late price", "bad tick", "corrected price")

    def __init__(self, inbox):
        self.inbox, self.market = inbox, inbox.market
        for name in SERIES:
            self.send(name, self.market.calendar[:HISTORY], "0-history")
        self.send_options(self.market.calendar[:HISTORY], "0-history")

    def send_options(self, days, label):
        market = self.market
        rows = [
            (day, market.expiry[code], strike, right, market.prices[code][day], code, "F2")
            for day in days
            for code, (right, strike) in market.options.items()
            if day in market.prices[code]
        ]
        if rows:
            self.inbox.write(f"options-{label}", "date,expiry,strike,right,settlement,code,maturity", rows)

    def send(self, name, days, label, slips=()):
        rows, market = [], self.market
        for day in days:
            for code in (code for code in SERIES[name] if day in market.prices[code]):
                price = market.prices[code][day]
                price = round(price * slips[code], -price.as_tuple().exponent) if code in slips else price
                rows.append((day, code, market.expiry[code], price) if name == "fut" else (day, price))
        header = "date,contract,expiry,settle" if name == "fut" else "date,close"
        self.inbox.write(f"{name}-{label}", header, rows)

    def deliver(self, day, mishap):
        market = self.market
        names = [name for name in SERIES if (name.upper(), day) != market.silent]
        for name in names:
            self.send(name, [day], day)
        self.send_options([day], day)
        if len(names) < len(SERIES):
            self.inbox.note("missing rate" if market.silent[0] == "EUR" else "missing price")
        if not mishap:
            return
        # A person can only adjust a split whose own price, and the one before, are there and right.
        near_split = market.split and day in (market.split, market.eve(market.split))
        name = market.random.choice([name for name in names if name != "stk" or not near_split])
        code = market.random.choice([code for code in SERIES[name] if day in market.prices[code]])
        self.send(name, [day], day, {code: 10 if mishap == "bad tick" else D("1.003")})
        if mishap == "late price":
            del self.inbox.files[f"{name}-{day}"]
        misled = [EVERYONE] if mishap == "corrected price" else []
        deed = mishap.replace("price", "rate") if code == "EUR" else mishap
        self.inbox.mend_later(day, deed, code, lambda: self.send(name, [day], day), misled)


class BackOffice:
    """It keeps its balances by the true prices. `lost` has the price of each fill that it never reports."""

    MISHAPS = (
        *("late positions", "cut positions", "wrong quantity"),
        *("late trades", "cut trades", "resent trades", "wrong trade price", "forgotten fill", "lost fill"),
        *("late cash", "resent cash", "wrong payment", "late collateral", "cut collateral", "wrong balance"),
        *("late transfers", "resent transfers", "late exercises", "resent exercises"),
    )

    def __init__(self, inbox, book):
        self.inbox, self.book, self.habits, self.random = inbox, book, book.habits, book.random
        self.lost = {}

    def deliver(self, day, mishap):
        files = self.files(day)
        for kind, (header, *rows) in files.items():
            self.inbox.write(f"{kind}-{day}", header, rows)
        if not mishap:
            return
        how, kind = mishap.split()[:2]
        fills = "positions" if self.habits.fills == "rows" and kind == "trade" else "trades"
        kind = {
            "quantity": "positions",
            "balance": "collateral",
            "payment": "cash",
            "trade": fills,
            "fill": fills,
        }.get(kind, kind)
        if len(files.get(kind, ())) < 2:
            return
        name, (header, *rows) = f"{kind}-{day}", files[kind]
        at = self.random.randrange(len(rows))
        if how == "resent":
            self.inbox.write(f"{kind}-copy-{day}", header, rows)
            self.inbox.note(mishap)
            return
        if how == "lost":
            self.lose(day, header, rows, self.book.fills[day][at])
            return
        touched = {"late": rows, "cut": rows[at:]}.get(how, [rows[at]])
        sent = {"late": [], "cut": rows[:at]}.get(how, rows[:at] + rows[at + 1 :])
        if how == "wrong":
            column = 4 if mishap == "wrong trade price" else 3 if kind == "positions" else 2
            if not rows[at][column]:
                return
            wrong = rows[at][column] + 700 if kind == "collateral" else rows[at][column] * 10
            sent.insert(at, (*rows[at][:column], wrong, *rows[at][column + 1 :]))
        self.inbox.write(name, header, sent)
        if how == "late":
            del self.inbox.files[name]
        again = (f"trades-late-{day:%d}", header, touched) if how == "forgotten" else (name, header, rows)
        misled = self.misled(mishap, kind, touched)
        self.inbox.mend_later(day, mishap, touched[0][1], lambda: self.inbox.write(*again), misled)

    def misled(self, mishap, kind, rows):
        """The accounts whose files, though wrong, are those of something that could have happened."""
        habits, accounts = self.habits, {row[1] for row in rows}
        if mishap == "wrong trade price" and rows[0][2] in self.book.market.options:
            return accounts  # a cheap option may well trade at ten times its settlement
        if kind == "transfers":
            return accounts | {row[2] for row in rows}
        if kind == "collateral":
            # A first balance has nothing to be checked against, and a higher one may pay a call.
            unchecked = habits.cash == "balances" and mishap != "late collateral"
            return accounts if unchecked or mishap == "wrong balance" else ()
        if kind == "positions" and habits.fills == "none":
            return accounts
        if kind == "positions" and habits.fills == "rows":
            return accounts if mishap != "wrong trade price" and any(row[4] for row in rows) else ()
        if kind == "trades" and mishap in ("cut trades", "forgotten fill"):
            net = {row[1:3]: sum(other[3] for other in rows if other[1:3] == row[1:3]) for row in rows}
            # An option that lapses on the day leaves no position to show that a fill is missing.
            lapsing = self.book.market.options if rows[0][0] == self.book.market.days[-3] else ()
            return {account for (account, code), lots in net.items() if not lots or code in lapsing}
        return accounts if kind == "cash" else ()

    def lose(self, day, header, rows, fill):
        """A person can name the price only of a fill that alone explains its break."""
        alone = sum(other[:2] == fill[:2] for other in self.book.fills[day]) == 1
        if alone and not fill.commission and not self.inbox.mishaps and not self.lost:
            self.inbox.write(f"trades-{day}", header, [row for row in rows if row[1:3] != fill[:2]])
            self.lost[fill.account, fill.code, day] = fill.price
            self.inbox.note("lost fill", fill.account)

    def files(self, day):
        """Each kind's header and rows."""
        book, habits, first = self.book, self.habits, day == self.book.market.days[0]
        held, fills = dict(book.positions[day]), book.fills[day]
        found = {}
        if habits.fills in ("file", "with ids"):
            count = 6 if habits.fills == "with ids" else 5
            header = "date,account,contract,quantity,price,commission" + ",id" * (count - 5)
            found["trades"] = [header, *((day, *fill[:count]) for fill in fills)]
        if habits.fills == "none":
            earlier = [key for days in book.positions if days < day for key in book.positions[days]]
            earlier += [row[1:3] for days in book.transfers for row in book.transfers[days]]
            held = {key: 0 for key in earlier if key[1] in book.market.contracts(day)} | held
        among = fills if habits.fills == "rows" else []
        for fill in among:
            held[fill[:2]] = held.get(fill[:2], 0) - fill.quantity
        found["positions"] = [
            "date,account,contract,quantity,trade_price",
            *((day, *key, lots, "") for key, lots in held.items() if lots or habits.fills == "none"),
            *((day, *fill[:4]) for fill in among),
        ]
        if habits.cash != "balances" and book.movements[day]:
            count = 5 if habits.fills == "with ids" else 4
            header = "date,account,amount,currency,kind" + ",reference" * (count - 4)
            found["cash"] = [header, *((day, *movement[:count]) for movement in book.movements[day])]
        if habits.cash != "movements" or first:
            found["collateral"] = ["date,account,amount,currency"]
            for (account, asset), amount in book.funds[day].items():
                today = book.gains[day][account] if asset == "USD" and habits.balances == "before" else 0
                if asset == "USD" and habits.balances == "before" and not habits.basic:
                    today -= sum(fill.commission for fill in fills if fill.account == account)
                    today += book.premiums[day][account]
                found["collateral"].append((day, account, amount - today, asset))
        # Some houses leave an expiry to be read from their positions.
        if book.exercises[day] and (habits.fills == "with ids" or day != book.market.days[-3]):
            found["exercises"] = [
                "date,account,contract,quantity,kind",
                *((day, *row) for row in book.exercises[day]),
            ]
        if book.transfers[day]:
            header = "date,from,to,contract,quantity,amount,currency"
            found["transfers"] = [header, *((day, *transfer) for transfer in book.transfers[day])]
        return found
