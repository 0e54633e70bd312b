"""Margining a large house with options: 10,000 invented accounts in 5,000 American series, and a what-if.

Ten invented futures each have 5 expiries of 50 strikes, with a year of settlements. The night timed is the
whole commit of the second night, in a process of its own. Usage: python -m benchmarks.option_house [ACCOUNTS]
"""

import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.accounts import computed, measure_night
from benchmarks.books import FIRST_NIGHT, NEXT_NIGHT
from riskjobs.jobs.night.commit import commit_night
from riskjobs.jobs.night.snapshot import Snapshot
from riskjobs.jobs.workspace import SETTINGS_FILE, Workspace
from riskjobs.margin.valuation.pricing import Pricing, price

PRODUCTS, HELD, DAYS, QUOTED, RATE = 10, 10, 1100, 250, 0.04
EXPIRIES = pd.date_range("2019-01-18", periods=5, freq="8W-FRI")
STRIKES = np.arange(75, 125)
TABLES = """
[instruments.{name}]
files = "inbox/{name}.csv"
futures = true
options = "inbox/options-{name}.csv"
option_terms = {{ interest_rate = {rate} }}

[contracts.{name}]
size = 100
currency = "USD"
"""


def write_market(inbox: Path, name: str, rng: np.random.Generator) -> pd.DataFrame:
    """Return the series that are listed."""
    days, shocks = pd.bdate_range(end=NEXT_NIGHT, periods=DAYS), rng.standard_t(6, DAYS)
    level = np.cumsum(0.01 * shocks)
    spreads = 0.02 * rng.normal(size=(DAYS, len(EXPIRIES))).cumsum(axis=0).cumsum(axis=1)
    curve = (100 * np.exp(level - level[-1])[:, None] + spreads - spreads[-1]).round(2)
    futures = (
        pd.DataFrame(curve, days.rename("date"), EXPIRIES.rename("expiry")).stack().reset_index(name="settle")
    )
    futures.assign(contract=name + futures["expiry"].dt.strftime("%Y%m")).to_csv(
        inbox / f"{name}.csv", index=False
    )
    volatility = pd.Series(0.2 * np.exp(0.005 * (rng.normal(size=DAYS) - shocks).cumsum()), days)
    series = pd.DataFrame({"strike": STRIKES}).merge(pd.DataFrame({"right": ["C", "P"]}), "cross")
    rows = futures[futures["date"] >= days[-QUOTED]].merge(series, "cross")
    smile = rows["date"].map(volatility) * (1 - 0.3 * np.log(rows["strike"] / rows["settle"]))
    sign, years = np.where(rows["right"] == "C", 1, -1), (rows["expiry"] - rows["date"]).dt.days / 365
    paid = price(Pricing(False, True, RATE), sign, rows["settle"], rows["strike"], smile, years)
    rows = rows.drop(columns="settle").assign(settlement=paid.round(2).clip(0.01))
    rows.to_csv(inbox / f"options-{name}.csv", index=False)
    return rows[["expiry", "strike", "right"]].drop_duplicates().assign(contract=name)


def prepare(folder: Path, count: int) -> Snapshot:
    """Each account holds ten series of two products, and the next account has the other side."""
    inbox, rng = folder / "inbox", np.random.default_rng(count)
    inbox.mkdir(parents=True)
    names = [f"P{letter}" for letter in "ABCDEFGHIJ"[:PRODUCTS]]
    listed = pd.concat([write_market(inbox, name, rng) for name in names], ignore_index=True)
    settings = ['[risk]\nmodels = "ewma"\nreplicates = 0\nbackfill_days = 20\n[accounts]\ncurrency = "USD"']
    (folder / SETTINGS_FILE).write_text(
        "".join(settings + [TABLES.format(name=product, rate=RATE) for product in names])
    )
    span = 2 * len(listed) // PRODUCTS
    places = [(rng.integers(PRODUCTS) * span // 2 + rng.choice(span, HELD, False)) for _ in range(count // 2)]
    book = listed.iloc[np.repeat(places, 2, axis=0).ravel() % len(listed)]
    lots = rng.integers(1, 50, (count // 2, HELD)) * rng.choice([-1, 1], (count // 2, HELD))
    accounts = np.array([f"A{number:06}" for number in range(2 * len(lots))])
    book = book.assign(account=accounts.repeat(HELD), quantity=np.stack([lots, -lots], axis=1).ravel())
    for night in (FIRST_NIGHT, NEXT_NIGHT):
        book.assign(date=night).to_csv(inbox / f"positions-{night}.csv", index=False)
    pd.DataFrame({"date": FIRST_NIGHT, "account": accounts, "amount": 200_000}).to_csv(
        inbox / "collateral.csv", index=False
    )
    book[:1].to_csv(folder / "trade.csv", index=False)
    commit_night(Workspace.open(folder), computed(folder, FIRST_NIGHT))
    return computed(folder, NEXT_NIGHT)


def main(count: int = 10_000) -> None:
    with (
        TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
    ):
        folder = Path(scratch)
        found = fresh.submit(measure_night, folder, fresh.submit(prepare, folder, count).result()).result()
        began = time.perf_counter()
        command = [Path(sys.executable).with_name("riskjobs"), "what-if", folder / "trade.csv", "-w", folder]
        subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
        found["what-if, seconds"] = time.perf_counter() - began
    print(pd.Series(found).round(1).to_string())
    print("Targets: 10,000 accounts in 60 s and 2,000 MB; a what-if in 2 s.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
