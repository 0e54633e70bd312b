"""The account margin of outrights, spreads, butterflies and hedges, through `riskjobs validate --accounts`.

    python -m benchmarks.accuracy.standard_portfolios DATA [MARKET...] [--every N] [--accounts TOML]

DATA holds futures/wti_contracts.csv, mcx_gold_contracts.csv and ten_commodities_1995_2010.csv.gz. The markets
are wti, gold and ten. `--accounts` adds lines to [accounts], such as "add_ons.expiry_days = 5".
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.accuracy.holds import products
from riskjobs.jobs.night.run import run_night
from riskjobs.jobs.validation.run import Scope, run_validation
from riskjobs.jobs.workspace import SETTINGS_FILE, Workspace

# Money for a point of the quoted price.
TEN = {
    **dict.fromkeys(("corn", "soybean", "wheat"), 50),
    **{"coffee": 375, "copper": 250, "heating.oil": 420, "live.cattle": 400},
    **{"lumber": 110, "soybean.meal": 100, "soybean.oil": 600},
}
# The contracts and their currency.
MARKETS = {"wti": ({"wti": 1000}, "USD"), "gold": ({"mcx gold": 100}, "INR"), "ten": (TEN, "USD")}
RISK = '[risk]\nmodels = "garch-t"\nbackfill_days = 1\nreplicates = 0\n'


def validated(data: Path, root: Path, market: str, every: int | None, accounts: str) -> pd.DataFrame:
    sizes, currency = MARKETS[market]
    (root / "inbox").mkdir(parents=True)
    settings = [RISK, f'[accounts]\ncurrency = "{currency}"\n{accounts}\n']
    for product, rows in products(data / "futures"):
        if product in sizes:
            name = product.replace(".", "_").replace(" ", "_")
            rows[rows["settle"] != 0].to_csv(root / "inbox" / f"{name}.csv", index=False)
            settings.append(f'[instruments.{name}]\nfiles = "inbox/{name}.csv"\nfutures = true\n')
            settings.append(f'[contracts.{name}]\nsize = {sizes[product]}\ncurrency = "{currency}"\n')
    (root / SETTINGS_FILE).write_text("\n".join(settings))
    workspace = Workspace.open(root)
    for row in run_night(workspace, workers=1, send=False).troubled.itertuples():
        print(f"{row.instrument} is {row.state}: {row.reason}")
    scope = Scope(every=every, models=False)
    found = run_validation(workspace, None, scope, 1, lambda *_: None)
    for row in found.failures.itertuples():
        print(f"{row.instrument}: {row.failure}")
    return found.portfolios


def pooled(rows: pd.DataFrame) -> pd.Series:
    """Both sides, and all the market's contracts. `margin_to_loss` is the median of the rows' ratios."""
    worst = rows.loc[rows["peak_uncovered"].idxmax()]
    return pd.Series(
        {
            "observations": rows["observations"].sum(),
            "breaches": rows["breaches"].sum(),
            "coverage": round(100 - 100 * rows["breaches"].sum() / rows["observations"].sum(), 2),
            "margin_to_loss": round((rows["mean_initial"] / rows["loss_quantile"]).median(), 2),
            "worst_coverage": round(100 * rows["coverage"].min(), 2),
            "peak_uncovered": round(worst["peak_uncovered"]),
            "of": worst["contracts"],
            "on": worst["peak_night"],
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("markets", nargs="*", default=list(MARKETS))
    parser.add_argument("--every", type=int)
    parser.add_argument("--accounts", default="")
    asked = parser.parse_args()
    for market in asked.markets:
        began = time.process_time()
        with TemporaryDirectory() as scratch:
            found = validated(asked.data, Path(scratch), market, asked.every, asked.accounts)
        span = f"{found['first_night'].min():%Y-%m-%d} to {found['last_night'].max():%Y-%m-%d}"
        print(f"\n{market}, {span}, {time.process_time() - began:.0f} CPU seconds: {set(found['contracts'])}")
        print(found.groupby("portfolio").apply(pooled).to_string(), flush=True)


if __name__ == "__main__":
    main()
