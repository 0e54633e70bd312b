"""Both examples through two weeks of real prices and mishaps, against totals worked from the raw files."""

import json
from collections import Counter
from dataclasses import dataclass
from datetime import date
from decimal import Decimal as D
from pathlib import Path

import pandas as pd
import pytest

from riskjobs.jobs.prices.decide import decide
from riskjobs.jobs.workspace import Workspace

EXAMPLES = Path(__file__).parents[2] / "examples"
LIGHT = '[risk]\nmodels = ["ewma"]\nreplicates = 0\nbackfill_days = 1\n[models]\ndraws = 1024\n'


@dataclass
class Desk:
    """`prices` has a row for each maturity and day. "Other" takes the other side of each of the `trades`."""

    house: object
    prefix: str
    prices: pd.DataFrame
    size: int
    trades: list[tuple[str, str, str, int, str]]

    def send(self, day, *, late=False, typo=None, cut=None):
        fills = [own for row in self.trades for own in (row, (row[0], "Other", row[2], -row[3], row[4]))]
        prices, held = self.prices[self.prices["date"] <= day], Counter()
        listed = set(prices.loc[prices["date"] == day, "contract"])
        for when, account, contract, lots, _ in fills:
            held[account, contract] += lots * (when <= day and contract in listed)
        if typo:
            prices = prices.replace({"settle": typo})
        if not late:
            columns = prices if "expiry" in prices else prices[["date", "settle"]]
            self.house.put(f"{self.prefix}.csv", columns.to_csv(index=False))
        files = {
            "positions": ("contract,quantity", [(day, *key, n) for key, n in held.items() if n][:cut]),
            "trades": ("contract,quantity,price", [row for row in fills if row[0] == day]),
            "collateral": (
                "amount",
                [(fills[0][0], name, 70 * self.size) for name in {row[1] for row in fills}],
            ),
        }
        for kind, (header, rows) in files.items():
            lines = [f"date,account,{header}", *(",".join(map(str, row)) for row in rows)]
            self.house.put(
                "collateral.csv" if kind == "collateral" else f"{kind}-{day}.csv", "\n".join(lines)
            )

    def night(self, day, **mishap):
        self.send(day, **mishap)
        stated = self.house.night(day).query(f"FROM accounts WHERE night = '{day}'").set_index("account")
        assert stated["variation"].sum() == 0
        return stated

    def published(self):
        return dict(self.house.query("SELECT account, sum(variation) FROM accounts GROUP BY 1").values)

    def made(self, day):
        last = self.prices[self.prices["date"] <= day].groupby("contract")["settle"].last()
        found = Counter()
        for when, account, contract, lots, paid in self.trades:
            gain = self.size * lots * (D(last[contract]) - D(paid)) * (when <= day)
            found.update({account: gain, "Other": -gain})
        return dict(found)


@pytest.fixture
def example(tmp_path, write_workspace, house):
    def opened(name, more=""):
        return house(
            write_workspace(tmp_path, LIGHT + (EXAMPLES / name / "riskjobs.toml").read_text() + more)
        )

    return opened


@pytest.fixture(scope="module")
def wti(reference):
    return pd.read_csv(reference / "futures/wti_contracts.csv", dtype=str).query("date >= '2018-06-01'")


def test_wti_through_the_crash_of_march_2020(example, wti):
    trades = [
        ("2020-03-02", "Long", "CLK2020", 10, "45.00"),
        ("2020-03-02", "Spread", "CLJ2020", 5, "45.20"),
        ("2020-03-02", "Spread", "CLK2020", -5, "45.40"),
        *[("2020-03-03", "Long", "CLM2020", 2, "47.50")] * 2,
        ("2020-03-06", "Long", "CLK2020", -3, "43.10"),
        ("2020-03-09", "Long", "CLK2020", 1, "28.00"),
    ]
    desk = Desk(example("wti-futures"), "wti", wti, 1000, trades)
    desk.night("2020-03-02")
    desk.send("2020-03-03")
    assert not desk.night("2020-03-04", late=True)["excess"].any()
    desk.night("2020-03-05")
    desk.send("2020-03-06")
    crash = desk.night("2020-03-09")
    assert crash["status"].to_dict() == {"Long": "call", "Other": "ok", "Spread": "ok"}
    assert crash.loc["Long", "variation"] == -164_620
    assert desk.published() == desk.made("2020-03-09")
    assert not desk.night("2020-03-10", cut=2)["excess"].any()
    assert desk.published() == desk.made("2020-03-10")
    assert set(desk.night("2020-03-11", typo={"33.86": "38.86"}).query("complete").index) == {"Spread"}
    desk.send("2020-03-12")
    desk.night("2020-03-13")
    assert desk.night("2020-03-13")["complete"].all()
    assert desk.published() == desk.made("2020-03-13")


def test_wti_through_the_negative_price_of_april_2020(example, wti):
    trades = [
        ("2020-04-17", "Long", "CLN2020", 2, "29.50"),
        ("2020-04-17", "Spread", "CLK2020", 5, "19.00"),
        ("2020-04-17", "Spread", "CLM2020", -5, "25.00"),
        ("2020-04-20", "Spread", "CLK2020", -2, "-11.00"),
    ]
    desk = Desk(example("wti-futures"), "wti", wti, 1000, trades)
    desk.night("2020-04-17")
    held = desk.night("2020-04-20").loc["Spread"]
    assert (held["variation"], held["provisional_variation"], held["excess"]) == (23_000, -203_240, 0)
    assert held["provisional_call"] == held["initial"] + 203_240 - held["collateral"]
    desk.send("2020-04-21")
    assert desk.night("2020-04-22").loc["Long", "initial"] < 2 * 20_690 / 2
    for day in (20, 21):
        decide(Workspace.open(desk.house.root), "wti", date(2020, 4, day), "accept", "A squeeze", "Ada")
    assert desk.night("2020-04-22")["complete"].all()
    assert desk.published() == desk.made("2020-04-22")


def test_the_gold_coin_through_two_weeks(example, reference):
    rows = json.loads((reference / "series/coin_emami_tgju.json").read_text(encoding="utf-8"))["data"]
    closes = sorted((row[6].replace("/", "-"), "GC", row[3].replace(",", "")) for row in rows)
    prices = pd.DataFrame(closes, columns=["date", "contract", "settle"]).query("'2021' < date < '2023-02'")
    days, close = list(prices["date"][-12:]), list(prices["settle"][-12:])
    trades = [
        (days[0], "Long", "GC", 7, close[0]),
        (days[2], "Long", "GC", -2, close[1]),
        (days[6], "Long", "GC", -9, close[5]),
    ]
    desk = Desk(example("gold-coin", '[accounts]\ncurrency = "IRR"\n'), "coin", prices, 10, trades)
    mishaps = {0: {}, 2: {"late": True}, 5: {"cut": 1}, 6: {"typo": {close[6]: close[6] + "0"}}, 11: {}}
    for at, day in enumerate(days):
        if at in mishaps:
            assert desk.night(day, **mishaps[at])["complete"].all() == (not mishaps[at])
        else:
            desk.send(day)
    assert desk.published() == desk.made(days[-1])
