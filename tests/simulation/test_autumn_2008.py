"""29 September to 10 October 2008 in corn, soybeans, heating oil and copper, from an opening balance.

The margins are fixed by overrides, with no offsets, so that every figure can be worked on paper.
"""

from decimal import Decimal as D

import pandas as pd

from tests.simulation.audit import UNMET
from tests.simulation.workspace_house import command, published_nights

EVE, *DAYS = pd.bdate_range("2008-09-26", "2008-10-10").strftime("%Y-%m-%d")
# Each maturity's commodity, the dollars that it gains for a cent, and its initial margin.
TERMS = {
    "CZ08": ("corn", 50, 1500),
    "SX08": ("soybean", 50, 4000),
    "HOZ08": ("heating.oil", 420, 9000),
    "HGZ08": ("copper", 250, 7000),
}
OPENING = {"Mill": 60_000, "Fund": 110_000, "Refiner": 5_000, "Crusher": 60_000}
CARRIED = {
    "Mill": {"CZ08": 20},
    "Fund": {"HGZ08": 5, "HOZ08": 2},
    "Refiner": {"HOZ08": -3},
    "Crusher": {"SX08": 8, "CZ08": -5},
}
TRADES = [
    ("2008-10-03", "Mill", "CZ08", -10, D(456), D(25)),
    ("2008-10-06", "Refiner", "HOZ08", -1, D("255.10"), D("2.50")),
    ("2008-10-08", "Fund", "HGZ08", -2, D("240.05"), D(5)),
    ("2008-10-09", "Crusher", "SX08", 2, D("971.25"), D(5)),
]
CASH = [
    ("2008-10-01", "Mill", 10_000, "deposit"),
    ("2008-10-02", "Mill", 19_000, "deposit"),
    ("2008-10-03", "Mill", 30_000, "deposit"),
    ("2008-10-09", "Mill", -2_000, "withdrawal"),
    ("2008-10-01", "Fund", -150, "fee"),
    ("2008-10-07", "Fund", 40_000, "deposit"),
    ("2008-10-07", "Refiner", -30_000, "withdrawal"),
    ("2008-10-01", "Crusher", 35, "interest"),
    ("2008-10-03", "Crusher", 15_000, "deposit"),
]
# Mill's equity and open calls, worked on paper from corn's settlements.
MILL = [
    (30_000, {}),
    (4_500, {"2008-09-30": 25_500}),
    (11_000, {"2008-09-30": 15_500, "2008-10-01": 3_500}),
    (0, {"2008-10-02": 30_000}),
    *((equity, {}) for equity in (30_975, 15_975, 12_475, 17_725, 21_100)),
    (6_100, {"2008-10-10": 8_900}),
]
SETTINGS = """
[risk]
models = ["hs"]
window = 100
min_history = 100
backfill_days = 1
replicates = 0

[accounts]
currency = "USD"
offset_cap = 0
"""
CONTRACT = """
[instruments.{name}]
files = "inbox/{name}.csv"
calendar = "CME"
futures = true

[contracts.{name}]
instrument = "{name}"
size = {size}
currency = "USD"

[[overrides]]
contract = "{code}"
start = 2008-09-01
end = 2008-10-31
amount = {margin}
reason = "The exchange's"
"""


def worked(account, prices):
    """Each night's positions, equity, and what is outstanding by the night that called it."""
    held, equity, calls = dict(CARRIED[account]), D(OPENING[account]), {}
    for eve, day in zip([EVE, *DAYS], DAYS, strict=False):
        equity += sum(
            n * TERMS[code][1] * (prices[code, day] - prices[code, eve]) for code, n in held.items()
        )
        for _, _, code, lots, price, commission in (row for row in TRADES if row[:2] == (day, account)):
            held[code] += lots
            equity += lots * TERMS[code][1] * (prices[code, day] - price) - commission
        moved = [row[2:] for row in CASH if row[:2] == (day, account)]
        equity += sum(amount for amount, _ in moved)
        paid = sum(amount for amount, kind in moved if kind == "deposit")
        for issued, owed in calls.items():
            calls[issued], paid = max(owed - paid, 0), max(paid - owed, 0)
        initial = sum(abs(lots) * TERMS[code][2] for code, lots in held.items())
        if equity < initial * D("0.75"):
            calls[day] = initial - equity - sum(calls.values())
        calls = {issued: owed for issued, owed in calls.items() if owed > 0 and equity < initial}
        yield dict(held), equity, dict(calls)


def write(folder, name, header, rows):
    pd.DataFrame(rows, columns=header.split()).to_csv(folder / "inbox" / f"{name}.csv", index=False)


def test_equity_and_open_calls_are_those_worked_by_hand(reference, tmp_path):
    ten = pd.read_csv(reference / "futures/ten_commodities_1995_2010.csv.gz", dtype=str)
    ten = ten[ten["date"].between("2008-04-01", DAYS[-1])]
    prices = {(row.contract, row.date): D(row.price) for row in ten.itertuples()}
    expected = {account: list(worked(account, prices)) for account in OPENING}
    assert [night[1:] for night in expected["Mill"]] == MILL

    names = {code: commodity.replace(".", "_") for code, (commodity, _, _) in TERMS.items()}
    contracts = (CONTRACT.format(name=names[c], code=c, size=t[1], margin=t[2]) for c, t in TERMS.items())
    (tmp_path / "riskjobs.toml").write_text(SETTINGS + "".join(contracts))
    (tmp_path / "inbox").mkdir()
    write(tmp_path, "collateral", "date account amount", [(DAYS[0], *row) for row in OPENING.items()])
    for number, day in enumerate(DAYS):
        for code, (commodity, _, _) in TERMS.items():
            known = ten[(ten["commodity"] == commodity) & (ten["date"] <= day)]
            rows = known[["date", "contract", "last_trade", "price"]].to_numpy()
            write(tmp_path, names[code], "date contract expiry settle", rows)
        held = [(day, name, *row) for name, own in expected.items() for row in own[number][0].items()]
        write(tmp_path, f"positions-{day}", "date account contract quantity", held)
        fills = [row for row in TRADES if row[0] == day]
        write(tmp_path, f"trades-{day}", "date account contract quantity price commission", fills)
        write(tmp_path, "cash", "date account amount kind", sorted(row for row in CASH if row[0] <= day))
        status, said = command("run", "--workspace", tmp_path, "--workers", 1)
        assert status == 0, said

    nights = [night for _, night in sorted(published_nights(tmp_path).items())]
    for account, own in expected.items():
        found = [
            (
                night.positions[account],
                night.accounts[account].collateral + night.accounts[account].variation,
                {
                    str(c.issued): c.outstanding
                    for c in night.calls
                    if c.account == account and c.status in UNMET
                },
            )
            for night in nights
        ]
        assert found == own, account
    statuses = {call.status for night in nights for call in night.calls}
    assert statuses == {"open", "overdue", "paid", "covered"}
