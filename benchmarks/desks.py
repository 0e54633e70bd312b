"""A desk's published VaR on books of real series, and what a night costs for many holdings.

  accuracy  99% one-day forecasts of `range` against `fhs`, on every day after the first 1,000
  speed     one more night with HOLDINGS rows in BOOKS books, less the same night with one row

The way that a book's spans are made was chosen on books of the first group of series, and on no other.
`--closes` adds a group from a file with a column of closes for each share.
"""

import argparse
import shutil
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from arch.data import sp500

from benchmarks.nights import show, timed_night
from benchmarks.series.panel import WINDOW, price_table, reference_folder
from riskjobs.margin.portfolios.book import Book, Published
from riskjobs.margin.portfolios.positions import Group, Holding, Position
from riskjobs.margin.portfolios.units import Prices
from riskjobs.market.returns import price_changes
from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.request import Request

LEVEL = 0.99
_GROUPS = {
    "ten US shares (design)": [
        f"stock_{name}" for name in ["BAC", "GE", "XOM", "PFE", "WMT", "BA", "AIG", "NEM", "DUK", "CAT"]
    ],
    "US funds and two shares": [
        *(f"etf_{name}" for name in ["SPY", "XLU", "XLV", "LQD", "HYG", "GLD", "GDX", "EMLC", "EWY"]),
        *("stock_AAPL", "stock_NVDA"),
    ],
    "share indices": [
        f"index_{name}" for name in ["FTSE", "DAX", "DJI", "STOXX50", "HSI", "NDX", "SENSEX", "SHANGHAI"]
    ],
}

Tables = dict[str, pd.DataFrame]


def books(tables: Tables, count: int, seed: int) -> Iterator[tuple[str, Book]]:
    """Books of 3 to 8 series at constant values. In every second one, every second position is short."""
    first = max(table.index[0] for table in tables.values())
    last = min(table.index[-1] for table in tables.values())
    series = {
        name: table[first:last].assign(change=lambda rows: price_changes(rows["price"], "log", "prices"))
        for name, table in tables.items()
    }
    prices, rng = Prices(series, last.date()), np.random.default_rng(seed)
    for number in range(count):
        names = rng.choice(list(series), rng.integers(3, 9), replace=False).tolist()
        sizes = rng.uniform(0.5, 1.5, len(names))
        sizes[::2] *= -1 if number % 2 else 1
        held = [Position(Holding(name, name), money=size) for name, size in zip(names, sizes, strict=True)]
        yield (
            "hedged" if number % 2 else "long",
            Book.of(last.date(), Group("", "", held), prices, Published()),
        )


def scores(book: Book) -> dict[str, float]:
    origins, found = np.arange(WINDOW - 1, len(book.series) - 1), {}
    for model in ("fhs", "range"):
        rows = roll(model, book.series, origins, Request(levels=(LEVEL,))).forecasts
        excess = (rows["loss"] - rows["var"]).to_numpy()
        found[model] = np.mean(excess * (LEVEL - (excess < 0)))
    breaches = 100 * np.mean(excess > 0)
    inside = 100.0 * (0.7 <= breaches <= 1.3)
    return {"pinball / fhs": found["range"] / found["fhs"], "breached, %": breaches, "in 0.7-1.3, %": inside}


def accuracy(count: int, closes: Path | None) -> None:
    folder = reference_folder() / "panel"
    groups = {
        group: {name: price_table(folder / f"{name}.csv") for name in names}
        for group, names in _GROUPS.items()
    }
    if closes:
        table = pd.read_csv(closes, index_col=0, parse_dates=True)[-4001:]
        groups[closes.name] = {
            str(name): closes_of.dropna().to_frame("price") for name, closes_of in table.items()
        }
    rows = pd.DataFrame(
        {"series": group, "books": kind} | scores(book)
        for seed, (group, tables) in enumerate(groups.items(), 100)
        for kind, book in books(tables, count, seed)
    )
    print(rows.groupby(["series", "books"], sort=False).mean().round(3).to_string(), end="\n\n")
    unseen = rows[rows["series"] != next(iter(_GROUPS))]
    for label, chosen in (("not designed on", unseen), ("in all", rows)):
        print(f"{len(chosen)} books {label}: {chosen.mean(numeric_only=True).round(3).to_dict()}")


def _write_prices(folder: Path, count: int, until: date) -> None:
    """Ten years of the S&P 500's moves, each instrument with a shifted copy added as its own part."""
    closes = sp500.load()["Adj Close"][-2521:]
    moves = np.diff(np.log(closes.to_numpy()))
    for number in range(count):
        prices = pd.Series(50 * np.exp(np.cumsum(0.8 * moves + np.roll(moves, 3 + number))), closes.index[1:])
        prices[: str(until)].round(4).rename("Close").to_csv(folder / f"inbox/S{number}.csv")


def _write_holdings(folder: Path, instruments: int, rows: int, books: int, night: int) -> None:
    """Every quantity changes from one night to the next."""
    sizes = np.random.default_rng(night).integers(-500, 1500, rows) * 2 + 1
    lines = [f"B{row * books // rows},S{row % instruments},{size}" for row, size in enumerate(sizes)]
    (folder / "inbox/holdings.csv").write_text("\n".join(["Book,Ticker,Shares", *lines]))


def speed(instruments: int, rows: int, count: int) -> None:
    """The instruments get only `ewma`, since their own time is taken off. The books get the defaults."""
    settings = "[holdings]\n" + "".join(
        f'[instruments.S{n}]\nfiles = "inbox/S{n}.csv"\nmodels = "ewma"\nchecks = {{ sigmas = 50 }}\n'
        for n in range(instruments)
    )
    found = {}
    with TemporaryDirectory() as scratch:
        for label, sizes in (("one holding", (1, 1)), (f"{rows:,} in {count} books", (rows, count))):
            folder = Path(scratch) / "desk"
            shutil.rmtree(folder, ignore_errors=True)
            (folder / "inbox").mkdir(parents=True)
            (folder / "riskjobs.toml").write_text(settings)
            for night, name in ((27, "first"), (28, "next")):
                _write_prices(folder, instruments, date(2018, 11, night))
                _write_holdings(folder, instruments, *sizes, night)
                found[f"{label}, {name}"] = timed_night(folder)
    show(found)
    few, many = (found[label] for label in found if label.endswith("next"))
    extra = {key: many[key] - few[key] for key in ("total", "CPU")}
    print(f"Beyond the instruments' own: {extra['total']:.1f} s, and {extra['CPU']:.1f} s of CPU time")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=("accuracy", "speed"))
    parser.add_argument("--each", type=int, default=20, help="books for each group of series")
    parser.add_argument("--closes", type=Path)
    parser.add_argument("--instruments", type=int, default=200)
    parser.add_argument("--holdings", type=int, default=2000)
    parser.add_argument("--books", type=int, default=100)
    given = parser.parse_args()
    if given.part == "accuracy":
        accuracy(given.each, given.closes)
    else:
        speed(given.instruments, given.holdings, given.books)


if __name__ == "__main__":
    main()
