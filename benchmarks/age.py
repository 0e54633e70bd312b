"""One more night in a workspace that is five years old, against one that is a month old.

Both have the same instruments, prices and accounts. Each has had a snapshot of positions on every day, a file
of trades that has grown all that time, and a break that has been open since its first week. The old one
also has the Swiss franc's leap of January 2015 among its prices, which is held and never decided.

To save time, the old workspace really runs one night in sixty and the last five; each settles and forecasts
all the days since the one before. The tables that hold only one night's results, and the report, are then
copied to the days between. Usage: python -m benchmarks.age [INSTRUMENTS [FOLDER]]
"""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
import pandas as pd

import riskjobs
from benchmarks.books import NEXT_NIGHT, fill_house, market
from benchmarks.nights import Prices, show, timed_night
from riskjobs.cli.workspace.night import NEEDS_ATTENTION
from riskjobs.store.database import CONFIG, Store

AGES = {"a month": 21, "five years": 1260}
_BY_NIGHT = ("states", "marks", "positions", "account_margins", "house_stress", "margin_backtests")
_BY_DAY = ("intervals", "backtests", "cross_checks", "diagnostics", "parameters")
_BREAK_FROM, _REPEATS = 3, 3


class House:
    """Writes the accounts' files day by day. Each account trades one lot of one of its contracts a day."""

    def __init__(self, folder: Path, prices: Prices, days: list[str]) -> None:
        self.folder, self.prices, self.days, self.written = folder, prices, days, 1
        fill_house(folder, prices, days[0])
        self.settings = (folder / "riskjobs.toml").read_text() + 'trades = "inbox/trades.csv"\n'
        self.held = pd.read_csv(folder / "inbox" / f"positions-{days[0]}.csv").drop(columns="date")
        (folder / "inbox" / "trades.csv").write_text("date,account,contract,quantity,price\n")

    def reach(self, last: int) -> None:
        inbox, table = self.folder / "inbox", pd.DataFrame(self.prices)
        for number in range(self.written, last + 1):
            day, rng = self.days[number], np.random.default_rng(number)
            traded = self.held.groupby("account").nth(number % 10)
            lots = rng.choice([-1, 1], len(traded) // 2).repeat(2) * np.resize([1, -1], len(traded))
            self.held.loc[traded.index, "quantity"] += lots
            fills = traded.assign(quantity=lots, price=table.loc[day, traded["contract"]].to_numpy())
            fills.set_axis([day] * len(fills)).to_csv(
                inbox / "trades.csv", mode="a", header=False, float_format="%.8g"
            )
            stated = self.held.assign(date=day)
            stated.loc[0, "quantity"] += number >= _BREAK_FROM
            stated.to_csv(inbox / f"positions-{day}.csv", index=False)
        self.written = last + 1
        for name, series in self.prices.items():
            series[: self.days[last]].rename("price").to_csv(inbox / f"{name}.csv", float_format="%.8g")
        (self.folder / "riskjobs.toml").write_text(self.settings)


def aged(folder: Path, prices: Prices, age: int) -> House:
    """A workspace whose last night is the one before those that are timed."""
    days = next(iter(prices.values()))[:NEXT_NIGHT].index[-age - _REPEATS :].strftime("%Y-%m-%d").tolist()
    house, run = House(folder, prices, days), sorted({*range(0, age, 60), *range(age - 5, age)})
    for number in run:
        house.reach(number)
        riskjobs.run(folder)
    _copy_night(folder, days[age - 1], [day for number, day in enumerate(days[:age]) if number not in run])
    return house


def _copy_night(folder: Path, night: str, days: list[str]) -> None:
    store = Store(folder)
    with duckdb.connect(store.private, config=CONFIG) as connection:
        for column, tables in (("night", _BY_NIGHT), ("as_of", _BY_DAY)):
            for table in tables:
                connection.execute(
                    f"INSERT INTO history.{table} SELECT rows.* REPLACE (days.day AS {column}) "
                    f"FROM history.{table} AS rows, (SELECT unnest($days::DATE[]) AS day) AS days "
                    f"WHERE {column} = $night ORDER BY days.day",
                    {"days": days, "night": night},
                )
    store.published.unlink()
    store.publish()
    for day in days:
        shutil.copytree(folder / "reports" / night, folder / "reports" / day, copy_function=_linked)


def _linked(source: str, target: str) -> None:
    Path(target).hardlink_to(source)


def main(count: int, keep: str | None = None) -> None:
    with TemporaryDirectory() as scratch:
        root, prices = Path(keep or scratch), market(count)
        houses = {name: aged(root / str(age), prices, age) for name, age in AGES.items()}
        rows: dict[str, list[dict[str, float]]] = {name: [] for name in AGES}
        for repeat in range(_REPEATS):
            for name, house in houses.items():
                house.reach(AGES[name] + repeat)
                rows[name].append(timed_night(house.folder, expected=NEEDS_ATTENTION))
        medians = {name: pd.DataFrame(found).median().to_dict() for name, found in rows.items()}
    show(medians)
    young, old = medians.values()
    print(
        "five years over a month: "
        + ", ".join(f"{key} {old[key] / young[key]:.2f}" for key in ("total", "MB"))
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 30, *sys.argv[2:3])
