"""A ledger of eight months: a night looks only at what is new, and still finds a change to an old day."""

import shutil
from decimal import Decimal as D

import numpy as np
import pandas as pd
import pytest

from riskjobs.jobs.margins.ledger import account_files
from riskjobs.jobs.margins.ledger.breaks import decide_breaks
from riskjobs.jobs.workspace import Workspace
from riskjobs.margin.ledger.prices import SettlementPrices
from tests.support.house import House

DAYS = pd.bdate_range(end="2024-03-08", periods=230).strftime("%Y-%m-%d").tolist()
OPENING, OLD, LAST, NEXT = DAYS[60], DAYS[70], DAYS[-3], DAYS[-2]
PRICES = pd.Series(2000 + 15 * (np.arange(len(DAYS)) % 3 - 1), DAYS)
EUROS = pd.Series(1.25 + 0.01 * (np.arange(len(DAYS)) % 2), DAYS).round(2)
SETTINGS = """
[risk]
models = ["ewma"]
window = 30
min_history = 30
backfill_days = 2
replicates = 0
[instruments.x]
files = "inbox/x.csv"
[instruments.euro]
files = "inbox/euro.csv"
[contracts.X]
instrument = "x"
size = 100
currency = "EUR"
[accounts]
currency = "USD"
trades = "inbox/trades.csv"
rates = { "EUR/USD" = "euro" }
"""


def fills(day):
    """B buys and sells at the close, four times, and so gains nothing."""
    return "".join(f"{day},B,X,{lots},{PRICES[day]}\n" for size in (1, 2, 3, 4) for lots in (size, -size))


def deliver(house, day, prices=PRICES, euros=EUROS, disputed=1):
    house.put("x.csv", prices[:day])
    house.put("euro.csv", euros[:day])
    days = [each for each in DAYS if OPENING <= each <= day]
    house.put("trades.csv", "date,account,contract,quantity,price\n" + "".join(map(fills, days[1:])))
    for each in days:  # From an old day on, the file says that C has one lot more than its trades give.
        rows = f"{each},A,X,10\n{each},C,X,{1 + disputed * (each >= OLD)}\n"
        house.put(f"positions-{each}.csv", f"date,account,contract,quantity\n{rows}")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    house = House(tmp_path_factory.mktemp("old"))
    (house.root / "inbox").mkdir()
    (house.root / "riskjobs.toml").write_text(SETTINGS)
    house.put(
        "collateral.csv", "date,account,amount\n" + "".join(f"{OPENING},{name},1e6\n" for name in "ABC")
    )
    for day in (OPENING, DAYS[71], DAYS[-4], LAST):
        deliver(house, day)
        house.night()
    return house.root


@pytest.fixture
def house(stored, tmp_path):
    return House(shutil.copytree(stored, tmp_path / "house"))


def variation(house, account, night=NEXT):
    return house.query(
        f"SELECT variation FROM accounts WHERE night = '{night}' AND account = '{account}'"
    ).iat[0, 0]


def move(day, prices=PRICES, euros=EUROS):
    return 100 * D(int(prices.diff()[day])) * D(str(euros[day]))


def test_without_a_break_no_old_day_is_priced_again(house, monkeypatch):
    deliver(house, NEXT, disputed=0)
    house.night()
    deliver(house, DAYS[-1], disputed=0)
    priced, settlement = [], SettlementPrices._settlement
    monkeypatch.setattr(
        SettlementPrices,
        "_settlement",
        lambda self, *key: priced.append(str(key[0])) or settlement(self, *key),
    )
    assert variation(house.night(), "A", DAYS[-1]) == 10 * move(DAYS[-1])
    assert set(priced) == {DAYS[-1]}


def test_an_old_break_stays_open_with_its_first_day(house):
    deliver(house, NEXT)
    problems = house.night().query(
        f"SELECT account, day::VARCHAR FROM account_problems WHERE night = '{NEXT}'"
    )
    assert problems.to_numpy().tolist() == [["C", OLD]]
    assert variation(house, "C") == move(NEXT)


@pytest.mark.parametrize("series", ["prices", "euros"])
def test_a_corrected_price_or_rate_of_an_old_day_is_posted(house, series):
    changed = {"prices": PRICES.copy(), "euros": EUROS.copy()}
    changed[series][OLD] += 5 if series == "prices" else 0.005
    changed["euros"] = changed["euros"].round(3)
    deliver(house, NEXT, **changed)
    owed = sum(move(day, **changed) - move(day) for day in DAYS[70:72])
    assert owed
    assert variation(house.night(), "A") == 10 * (move(NEXT) + owed)


@pytest.mark.parametrize(
    ("added", "is_read_whole", "gain"),
    [
        (f"{NEXT},B,X,1,{PRICES[NEXT] - 2}\n{NEXT},B,X,-1,{PRICES[NEXT]}\n", False, 200 * EUROS[NEXT]),
        (f"{OLD},B,X,7,{PRICES[OLD] - 1}\n{OLD},B,X,-7,{PRICES[OLD]}\n", False, 700 * EUROS[OLD]),
        (f'{NEXT},B,X,1,"{PRICES[NEXT] - 2:,}.00"\n{NEXT},B,X,-1,{PRICES[NEXT]}\n', True, 200 * EUROS[NEXT]),
    ],
)
def test_only_the_new_lines_of_a_long_file_of_trades_are_read(house, monkeypatch, added, is_read_whole, gain):
    deliver(house, NEXT)
    file, sizes, read = house.root / "inbox/trades.csv", [], account_files.read_file
    file.write_text(file.read_text() + added)

    def reading(kind, name, content, *more, **options):
        sizes.append(len(content) if kind == "trades" else 0)
        return read(kind, name, content, *more, **options)

    monkeypatch.setattr(account_files, "read_file", reading)
    assert float(variation(house.night(), "B")) == pytest.approx(gain)
    assert (max(sizes) == file.stat().st_size) == is_read_whole
    lines = house.query("SELECT line FROM live.account_rows WHERE kind = 'trades' ORDER BY line")["line"]
    assert list(lines) == list(range(2, file.read_text().count("\n") + 1))


def test_an_edit_above_the_new_lines_is_noticed(house):
    deliver(house, NEXT)
    file = house.root / "inbox/trades.csv"
    file.write_text(file.read_text().replace(f"{OLD},B,X,4,{PRICES[OLD]}", f"{OLD},B,X,4,{PRICES[OLD] - 1}"))
    assert float(variation(house.night(), "B")) == pytest.approx(400 * EUROS[OLD])


def test_a_decision_outlives_the_renaming_of_its_contract(house):
    (name,) = house.query(f"SELECT break_id FROM account_problems WHERE night = '{LAST}'")["break_id"]
    decide_breaks(Workspace.open(house.root), [name], "accept", "Confirmed", "risk", D(int(PRICES[OLD]) - 3))
    house.night()
    deliver(house, NEXT)
    house.edit("[contracts.X]", '[contracts.W]\naliases = ["X"]')
    assert variation(house.night(), "C") == 2 * move(NEXT)
    assert house.query(f"FROM account_problems WHERE night = '{NEXT}'").empty
