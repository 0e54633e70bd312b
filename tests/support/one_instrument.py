"""A workspace with one instrument, and what an operator does with it."""

import os

import numpy as np
import pandas as pd

from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.workspace import Workspace

DAYS = pd.bdate_range("2021-01-04", periods=130, name="date")
CALM = pd.Series(
    100 * np.exp(np.random.default_rng(1).normal(0, 0.01, 130).cumsum()), DAYS, name="price"
).round(2)
LAST = f"{DAYS[-1]:%Y-%m-%d}"
RISK = '[risk]\nmodels = ["ewma"]\nwindow = 20\nmin_history = 20\n'
RISK += "backfill_days = 100\nreplicates = 0\nlevels = 0.99\n"


class Desk:
    """A workspace with the instrument "gold"."""

    def __init__(self, root, command):
        self.root, self.command, self.clock = root, command, 10**9
        (root / "inbox").mkdir()
        self.configure()

    def configure(self, gold='files = "inbox/*.csv"'):
        (self.root / "riskjobs.toml").write_text(f"{RISK}[instruments.gold]\n{gold}\n")

    def drop(self, prices, name="gold.csv", more=""):
        path = self.root / "inbox" / name
        path.write_text(prices.to_csv(index=isinstance(prices, pd.Series)) + more)
        self.clock += 1
        os.utime(path, (self.clock, self.clock))

    def load(self, prices=None, **file):
        if prices is not None:
            self.drop(prices, **file)
        return ingest(Workspace.open(self.root))

    def do(self, *arguments):
        return self.command(*arguments, "--workspace", self.root)

    def query(self, sql):
        return self.do("query", sql).table

    @property
    def prices(self):
        return self.query("FROM prices WHERE instrument = 'gold' ORDER BY date").set_index("date")

    def findings(self, severity):
        return self.query(f"FROM findings WHERE severity = '{severity}'")["message"].tolist()
