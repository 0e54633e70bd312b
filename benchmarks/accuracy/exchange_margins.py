"""The preset `stepped` against CME's margins, and on other futures, through `riskjobs compare`.

    python -m benchmarks.accuracy.exchange_margins DATA [--model fhs] [--others]

DATA holds exchange_margins/CODE_prices.csv and CODE_margins.csv, and for --others panel/fut*.csv.
"""

import argparse
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from riskjobs.jobs.margins.policies.comparison import ComparisonRequest, compare_policies
from riskjobs.jobs.workspace import Workspace
from riskjobs.margin.evaluation.comparison import INCUMBENT

FEWER_BREACHES, MOST_CHANGES, LARGEST_RISE = 0.2, 7, 0.3
_TOTALS = {
    **dict.fromkeys(("breaches", "uncovered_sum", "scaled_breaches", "scaled_uncovered_sum"), "sum"),
    **dict.fromkeys(("mean_rate", "changes_a_year"), "mean"),
    **dict.fromkeys(("rise_1", "rise_30"), "max"),
}


def compare(prices: Path, margins: Path | None, model: str | None) -> pd.DataFrame:
    """Beside the exchange's record if there is one, and else beside the model's daily figure."""
    size = pd.read_csv(margins)["size"].iloc[-1] if margins else 10**6
    settings = f'[risk]\nmodels = ["{model}"]\n' if model else ""
    settings += '[instruments.product]\nfiles = "inbox/*.csv"\n'
    settings += f'[contracts.product]\nsize = {size}\ncurrency = "USD"\n'
    with TemporaryDirectory() as folder:
        root = Path(folder)
        (root / "inbox").mkdir()
        shutil.copy(prices, root / "inbox")
        (root / "riskjobs.toml").write_text(settings, encoding="utf-8")
        start = None if margins else pd.read_csv(prices, parse_dates=["date"])["date"].iloc[1000].date()
        question = ComparisonRequest("product", ["stepped", "margin"], start, incumbent=margins)
        table = compare_policies(Workspace.open(root), question, lambda *_: None).table
    breaches = table["long_breaches"] + table["short_breaches"]
    return table.assign(product=prices.stem.removesuffix("_prices"), breaches=breaches)


def show(tables: list[pd.DataFrame]) -> pd.DataFrame:
    every = pd.concat(tables)
    totals = every.groupby("policy").agg(_TOTALS)
    print(every.set_index(["product", "policy"])[["days", "scale", *_TOTALS]].round(2).to_string())
    print(totals.round(2).to_string())
    return totals


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--model", help="in place of a new workspace's default")
    parser.add_argument("--others", action="store_true", help="futures with no record of margins")
    given = parser.parse_args()
    if given.others:
        show([compare(path, None, given.model) for path in sorted(given.data.glob("panel/fut*.csv"))])
        return 0
    records = sorted(given.data.glob("exchange_margins/*_margins.csv"))
    prices = [path.with_name(path.name.replace("_margins", "_prices")) for path in records]
    totals = show([compare(*files, given.model) for files in zip(prices, records, strict=True)])
    ours, theirs = totals.loc["stepped"], totals.loc[INCUMBENT]
    targets = {
        "20% fewer breaches": ours["scaled_breaches"] <= (1 - FEWER_BREACHES) * theirs["breaches"],
        "less uncovered": ours["scaled_uncovered_sum"] < theirs["uncovered_sum"],
        "at most 7 changes a year": ours["changes_a_year"] <= MOST_CHANGES,
        "no rise over 30% in a day": ours["rise_1"] <= LARGEST_RISE,
    }
    for target, met in targets.items():
        print(f"{target}: {'met' if met else 'MISSED'}")
    return int(not all(targets.values()))


if __name__ == "__main__":
    raise SystemExit(main())
