"""The account margin of the standard option portfolios on every night, through `riskjobs validate
--accounts`.

    python -m benchmarks.accuracy.option_coverage DATA [MARKET...] [--every N]

DATA holds the folder options. The market txo is Taiwan's index options, on their real settlements. The
markets cl and es are options on WTI and on the E-mini, priced here from each day's published smile.
"""

import argparse
import time
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from riskjobs.jobs.night.run import run_night
from riskjobs.jobs.validation.run import Scope, run_validation
from riskjobs.jobs.workspace import SETTINGS_FILE, Workspace
from riskjobs.margin.valuation.pricing import Pricing, price

SETTINGS = """
[risk]
backfill_days = 1
replicates = 0

[instruments.x]
files = "inbox/futures.csv"
futures = true
options = "inbox/options.csv"
checks = { sigmas = 100, percent = 100 }  # the crashes are true

[contracts.X]
instrument = "x"
size = 1
currency = "USD"

[accounts]
currency = "USD"
"""
# The trial's name for each portfolio, in txo_trial_results.csv.
TRIAL = {"put10": "far put", "call10": "far call"}
STRIKE_STEPS, FIRST_DAY = {"cl": 0.5, "es": 10.0}, "2016-01-01"


def taiwan(data: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    futures = pd.read_csv(data / "txo_forwards.csv").rename(columns={"settlement": "settle"})
    futures["contract"] = "TX" + futures["expiry"].str[:7].str.replace("-", "")
    options = pd.read_csv(data / "txo_options.csv.gz")
    return futures[["date", "contract", "expiry", "settle"]], options.iloc[:, :5]


def from_smiles(data: Path, market: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The source follows one contract at a time, so on the day of a roll nothing has a change."""
    days = pd.read_csv(data / f"smiles_{market.upper()}.csv.gz", parse_dates=["date"])
    days = days[days["date"] >= FIRST_DAY].dropna(subset=["future", "iv_100"])
    days["expiry"] = days["date"] + pd.to_timedelta(days["days_to_expiry"], "D")
    days["expiry"] = days.groupby("contract")["expiry"].transform("last")
    columns, step, chains = [name for name in days if name.startswith("iv_")], STRIKE_STEPS[market], []
    for _, day in days.iterrows():
        smile = day[columns].astype(float).dropna()
        known = smile.index.str[3:].astype(float).to_numpy() * day["future"] / 100
        strikes = step * np.arange(np.ceil(known[0] / step), known[-1] / step)
        volatility, years = np.interp(strikes, known, smile), (day["expiry"] - day["date"]).days / 365
        for right, sign in (("C", 1), ("P", -1)):
            paid = price(Pricing(), sign, day["future"], strikes, volatility, years).round(2)
            row = {"date": day["date"], "expiry": day["expiry"], "strike": strikes, "right": right}
            chains.append(pd.DataFrame(row | {"settlement": paid}))
    futures = days[["date", "contract", "expiry", "future"]].rename(columns={"future": "settle"})
    return futures, pd.concat(chains)


def validated(futures: pd.DataFrame, options: pd.DataFrame, every: int, start: date | None) -> pd.DataFrame:
    with TemporaryDirectory() as scratch:
        root = Path(scratch)
        (root / "inbox").mkdir()
        futures.to_csv(root / "inbox" / "futures.csv", index=False)
        options.to_csv(root / "inbox" / "options.csv", index=False)
        (root / SETTINGS_FILE).write_text(SETTINGS)
        workspace = Workspace.open(root)
        for row in run_night(workspace, workers=1, send=False).troubled.itertuples():
            print(f"{row.instrument} is {row.state}: {row.reason}")
        found = run_validation(workspace, None, Scope(start, every, models=False), 1, lambda *_: None)
    for row in found.failures.itertuples():
        print(f"{row.instrument}: {row.failure}")
    rows = found.portfolios[~found.portfolios["portfolio"].str.contains(r"\d")].set_index("portfolio")
    level = futures.groupby("date")["settle"].first()
    mean_price = level[pd.to_datetime(level.index) >= rows["first_night"].min()].mean()
    return rows[["observations", "breaches", "peak_uncovered", "peak_night"]].assign(
        breached=100 * (1 - rows["coverage"]), margin=100 * rows["mean_initial"] / mean_price
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("markets", nargs="*", default=["txo", "cl", "es"])
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--start", type=date.fromisoformat)
    asked = parser.parse_args()
    folder = asked.data / "options"
    for market in asked.markets:
        began = time.process_time()
        prices = taiwan(folder) if market == "txo" else from_smiles(folder, market)
        found = validated(*prices, asked.every, asked.start)
        if market == "txo":
            trial = pd.read_csv(folder / "txo_trial_results.csv").query("method == 'FHS + SOM 10%'")
            found["to_trial"] = found["margin"] / trial.set_index("portfolio")["mean_margin"].rename(TRIAL)
        share = found["breaches"].sum() / found["observations"].sum()
        print(f"\n{market}: {share:.2%} breached; {time.process_time() - began:.0f} CPU seconds")
        print(found.to_string(float_format="%.3f"), flush=True)


if __name__ == "__main__":
    main()
