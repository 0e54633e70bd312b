"""Those who send the files, and what goes wrong at their end. Each mishap is mended within three nights."""

from collections import defaultdict

from tests.simulation.world import HISTORY, MATURITIES

SERIES = {"stk": ("STK",), "bund": ("BUND",), "eur": ("EUR",), "fut": MATURITIES}


class Sender:
    """`unnoticed` are the faults that no check can tell from the truth, for as long as they stand."""

    def __init__(self, inbox, days, random, log):
        self.inbox, self.days, self.random, self.log = inbox, days, random, log
        self.repairs, self.unnoticed = defaultdict(list), set()

    def write(self, name, header, rows):
        (self.inbox / f"{name}.csv").write_text(
            "".join(",".join(map(str, row)) + "\n" for row in [[header], *rows])
        )

    def mend_later(self, number, mishap, repair, unnoticed=False):
        self.log.append(f"{self.days[number]}: {mishap}")
        self.unnoticed |= {(number, mishap)} if unnoticed else set()
        self.repairs[min(number + self.random.randint(1, 3), len(self.days) - 1)].append(
            (number, mishap, repair)
        )

    def lacks(self, kind):
        return any(kind in mishap for due in self.repairs.values() for _, mishap, _ in due)

    def mend(self, due):
        for number, mishap, repair in self.repairs.pop(due, ()):
            self.log.append(f"  mended: {mishap} of {self.days[number]}")
            self.unnoticed.discard((number, mishap))
            repair()


class Exchange(Sender):
    MISHAPS = ("late price", "bad tick", "small error")

    def __init__(self, inbox, market, log):
        super().__init__(inbox, market.days, market.random, log)
        self.market = market
        for name in SERIES:
            self.send(name, market.calendar[:HISTORY], "0-history")

    def send(self, name, days, label, slips=()):
        rows = []
        for day in days:
            for code in (code for code in SERIES[name] if day in self.market.prices[code]):
                price = self.market.prices[code][day]
                price = f"{float(price) * slips[code]:.4f}" if code in slips else price
                rows.append((day, code, self.market.expiry[code], price) if name == "fut" else (day, price))
        self.write(f"{name}-{label}", "date,contract,expiry,settle" if name == "fut" else "date,close", rows)

    def deliver(self, number, mishap):
        day = self.days[number]
        for name in SERIES:
            self.send(name, [day], day)
        if mishap:
            # A person can only adjust a split whose own price, and the one before, are there and right.
            near_split = self.market.split in self.days[number : number + 2]
            name = self.random.choice([name for name in SERIES if name != "stk" or not near_split])
            code = self.random.choice([code for code in SERIES[name] if day in self.market.prices[code]])
            self.send(name, [day], day, {code: 10 if mishap == "bad tick" else 1.003})
            if mishap == "late price":
                (self.inbox / f"{name}-{day}.csv").unlink()
            self.mend_later(
                number, f"{mishap} in {code}", lambda: self.send(name, [day], day), mishap == "small error"
            )


class BackOffice(Sender):
    """One member's. Its `fills` go in a file of their own, or as rows among the positions."""

    MISHAPS = (
        "late positions",
        "short positions",
        "wrong quantity",
        "late trades",
        "wrong trade price",
        "short collateral",
    )

    def __init__(self, inbox, member, log, fills):
        super().__init__(inbox, member.market.days, member.random, log)
        self.member, self.fills = member, fills
        self.collateral = {account: 10_000 * size**2 for size, account in enumerate(member.accounts, 1)}

    def name(self, kind, day):
        return f"{kind}-{self.member.name}-{day}"

    def deliver(self, number, mishap=None):
        day = self.days[number]
        self.send_book(day, mishap)
        self.send_collateral(day)
        if not mishap or (mishap == "late trades" and self.fills == "rows"):
            return
        kind = mishap.split()[1]
        path = self.inbox / f"{self.name(kind, day)}.csv"
        if mishap.startswith("late"):
            path.unlink()
        elif mishap.startswith("short"):
            lines = path.read_text().splitlines(keepends=True)
            kept = self.random.randint(1, max(len(lines) - 1, 1))
            path.write_text("".join(lines[:kept]) + "".join(lines[kept:])[: self.random.choice([0, 14])])
        repair = self.send_collateral if kind == "collateral" else self.send_book
        # Missing trades that leave a position as it was cannot be missed.
        lost_trades = kind == "trades" or (kind == "positions" and self.fills == "rows")
        self.mend_later(number, f"{self.member.name}: {mishap}", lambda: repair(day), lost_trades)

    def send_book(self, day, mishap=None):
        held, fills = dict(self.member.positions[day]), list(self.member.trades[day])
        if mishap == "wrong quantity" and held:
            held[self.random.choice(list(held))] *= 10
        if mishap == "wrong trade price" and fills:
            *rest, price = fills[at := self.random.randrange(len(fills))]
            fills[at] = (*rest, f"{float(price) * self.random.choice([0.1, 10]):.3f}")
        if self.fills == "file":
            self.write(
                self.name("trades", day), "date,account,contract,quantity,price", [(day, *f) for f in fills]
            )
            fills = []
        for account, code, quantity, _ in fills:
            held[account, code] = held.get((account, code), 0) - quantity
        rows = [(day, *key, quantity, "") for key, quantity in held.items() if quantity] + [
            (day, *f) for f in fills
        ]
        self.write(self.name("positions", day), "date,account,contract,quantity,trade_price", rows)

    def send_collateral(self, day):
        self.write(
            self.name("collateral", day),
            "date,account,amount",
            [(day, *row) for row in self.collateral.items()],
        )
