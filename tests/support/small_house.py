"""A workspace with one contract and one account, and the days of a week in it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import riskjobs

SETTINGS = """
[risk]
models = ["ewma"]
window = 30
min_history = 30
backfill_days = 2
replicates = 0
levels = 0.99

[instruments.x]
files = "inbox/x.csv"

[contracts.X]
instrument = "x"
size = 100
currency = "USD"

[accounts]
currency = "USD"
trades = []
"""
MONDAY, TUESDAY, WEDNESDAY, THURSDAY = (f"2024-03-0{day}" for day in range(4, 8))
CLOSES = {MONDAY: 2000, TUESDAY: 2010, WEDNESDAY: 2050, THURSDAY: 2055}


@dataclass
class House:
    """The account holds ten lots of 100, so it makes 1,000 for each point."""

    root: Path

    @classmethod
    def on_monday(cls, root, settings=""):
        (root / "inbox").mkdir(parents=True)
        (root / "riskjobs.toml").write_text(SETTINGS + settings)
        days = pd.bdate_range(end="2024-03-01", periods=60, name="date")
        pd.Series(2000 + 15 * (np.arange(60) % 3 - 1), days, name="price").to_csv(root / "inbox" / "x.csv")
        house = cls(root)
        house.receive(MONDAY)
        return house

    def receive(self, day, contract="X", priced=True):
        """Put the day's files in the inbox. Each night's variation is paid into the next day's balance."""
        inbox = self.root / "inbox"
        if priced:
            with (inbox / "x.csv").open("a") as prices:
                prices.write(f"{day},{CLOSES[day]}\n")
        before = max((close for earlier, close in CLOSES.items() if earlier < day), default=2015)
        balance = 500_000 + 1000 * (before - 2015)
        (inbox / f"positions-{day}.csv").write_text(
            f"date,account,contract,quantity\n{day},A,{contract},10\n"
        )
        (inbox / f"collateral-{day}.csv").write_text(f"date,account,amount\n{day},A,{balance}\n")

    def run(self, *days):
        for day in days:
            self.receive(day)
            riskjobs.run(self.root, workers=1)

    @property
    def variations(self):
        rows = riskjobs.query("SELECT night::VARCHAR AS night, variation FROM accounts", self.root)
        return dict(zip(rows["night"], rows["variation"].astype(float), strict=True))
