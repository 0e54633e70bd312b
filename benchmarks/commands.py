"""Every command and public Python function, on a small and on a large input, as a Markdown table.

The times are CPU seconds, with those of any workers, so that two sessions can run side by side. A command
runs in a process of its own, and its time includes the start-up. A function is timed after a first call.
`riskjobs airflow` is left to `benchmarks.airflow_night`.
"""

import io
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import psutil
import typer

import riskjobs
from benchmarks.books import fill_inbox
from riskjobs.cli.main import app
from tests.support import span_files

_RISKJOBS = str(Path(sys.executable).with_name("riskjobs"))
_LAST_DAY, _HELD, _WINDOW = "2021-06-17", 5, 1000


class Size(NamedTuple):
    """`days` is the length of a plain file, and `tested` how many of them a paper tests."""

    instruments: int
    accounts: int
    days: int
    tested: int

    def __str__(self) -> str:
        return f"{self.instruments} instruments, {self.accounts:,} accounts, files of {self.days:,} days"


SIZES = {"small": Size(3, 4, 1_300, 20), "large": Size(12, 1_000, 10_000, 100)}


def cpu_seconds() -> float:
    return sum(psutil.Process().cpu_times()[:4])


def simulated(name: str, days: int) -> pd.Series:
    """Return the prices of a GJR process with Student shocks, which no other benchmark or test uses."""
    shocks = np.random.default_rng(list(name.encode())).standard_t(7, days) * np.sqrt(5 / 7)
    variance, returns = 1.0, []
    for shock in shocks.tolist():
        returns.append(shock * variance**0.5)
        variance = 0.03 + (0.03 + 0.08 * (shock < 0)) * returns[-1] ** 2 + 0.9 * variance
    index = pd.bdate_range(end=_LAST_DAY, periods=days, name="date")
    return pd.Series(100 * np.exp(np.cumsum(returns) / 100), index, name="price").round(6)


@dataclass
class Session:
    """The commands of one size, run in `folder`, and the seconds that each took."""

    folder: Path
    size: Size
    seconds: dict[str, float] = field(default_factory=dict)

    def command(self, label: str, arguments: str = "", status: tuple[int, ...] = (0,)) -> str:
        """Run the words of `label` up to a comma, and then the `arguments`. Return what it printed."""
        words = shlex.split(f"{label.partition(',')[0]} {arguments}")
        began = cpu_seconds()
        done = subprocess.run([_RISKJOBS, *words], cwd=self.folder, capture_output=True, text=True)
        self.seconds.setdefault(label, cpu_seconds() - began)
        print(f"{label}: {self.seconds[label]:.2f} s", file=sys.stderr)
        if done.returncode not in status:
            raise RuntimeError(f"riskjobs {shlex.join(words)} ended with {done.returncode}:\n{done.stderr}")
        return done.stdout

    def function(self, name: str, *arguments: Any, **keywords: Any) -> Any:
        for _ in range(2):
            began = cpu_seconds()
            result = getattr(riskjobs, name)(*arguments, **keywords)
            self.seconds[f"riskjobs.{name}()"] = cpu_seconds() - began
        return result


def on_plain_files(session: Session) -> None:
    folder, size, command = session.folder, session.size, session.command
    for name in "ab":
        simulated(name, size.days).to_csv(folder / f"{name}.csv")
    prices = session.function("read", folder / "a.csv")
    start = f"{prices.index[_WINDOW + 1]:%Y-%m-%d}"
    session.function("fit", prices, "gjr-t")
    session.function("backtest_forecasts", session.function("forecast", prices, "auto", start=start))
    command("read", "a.csv")
    command("fit", "a.csv --model gjr-t")
    (folder / "var.csv").write_text(command("forecast, every day", f"a.csv --model auto --start {start}"))
    command("backtest", "var.csv")
    days = f"--window {_WINDOW} --days {size.tested}"
    for paper in ("margin-garch", "margin-evt"):
        command(f"paper {paper}", f"a.csv {days}")
    command("paper regimes, 19 replicates", f"a.csv {days} --bootstrap 19")
    command("paper jumps", f"a.csv --driver b.csv {days}")
    command("paper copula", f"a.csv b.csv {days}")
    _write_span(folder, size)
    command("span", "risk.spn span.csv")


def _write_span(folder: Path, size: Size) -> None:
    months = {202400 + month: 20240020 + 100 * month for month in range(3, 13)}
    numbers, rng = range(1, 10 * size.instruments), np.random.default_rng(0)
    families = "".join(span_files.futures(n, f"P{n}", 90 + n, months) for n in numbers)
    commodities = "".join(span_files.commodity(f"C{n}", [n]) for n in numbers)
    (folder / "risk.spn").write_text(span_files.span_file(20240228, families, commodities))
    rows = (
        f"A{account},P{product},{rng.choice(list(months))},F,,{rng.integers(1, 50)}"
        for account in range(size.accounts)
        for product in rng.choice(numbers, _HELD, replace=False)
    )
    (folder / "span.csv").write_text("\n".join(["account,product,period,right,strike,quantity", *rows]))


def _write_house(folder: Path, size: Size, prices: dict[str, pd.Series], day: str) -> pd.DataFrame:
    """Write the prices and settings of a house that also has a desk, and return the accounts' positions."""
    fill_inbox(folder, prices, day)
    contracts = "".join(f'[contracts.{name}]\nsize = 100\ncurrency = "USD"\n' for name in prices)
    with (folder / "riskjobs.toml").open("a") as settings:
        settings.write(f'\n{contracts}[accounts]\ncurrency = "USD"\n')
        settings.write('[approval]\nrole = "risk"\n[holdings]\ncurrency = "USD"\n')
    desks = (f"Desk {number % 3},{name},{100 + number}" for number, name in enumerate(prices))
    (folder / "inbox/holdings.csv").write_text("\n".join(["Book,Ticker,Shares", *desks]))
    rng, held = np.random.default_rng(1), min(_HELD, len(prices))
    rows = [
        (day, f"A{account}", name, rng.integers(1, 40) * rng.choice([-1, 1]))
        for account in range(size.accounts)
        for name in rng.choice(list(prices), held, replace=False)
    ]
    positions = pd.DataFrame(rows, columns=["date", "account", "contract", "quantity"])
    positions.to_csv(folder / f"inbox/positions-{day}.csv", index=False)
    return positions


def in_a_workspace(session: Session) -> None:
    folder, size, command = session.folder, session.size, session.command
    prices = {f"X{number}": simulated(f"X{number}", 2_000) for number in range(size.instruments)}
    first, second, third = (f"{day:%Y-%m-%d}" for day in prices["X0"].index[-3:])
    positions = _write_house(folder, size, prices, first)
    cash = positions[["date", "account"]].drop_duplicates().assign(amount=60_000)
    cash.to_csv(folder / "inbox/collateral.csv", index=False)
    command("init", "new " + " ".join(f"inbox/{name}.csv" for name in prices))
    command("run, the first night")
    command("backup", "backup.zip")
    _write_house(folder, size, prices, second)
    command("run, the next night")
    command("run, with nothing new")
    command("release", "--by Ada")
    for label in ("settle", "margins", "accounts", "report", "prune"):
        command(label, "--by Ada" * (label == "settle"))
    command("statement, of every account", "--output statements")
    command("health", status=(0, 1, 3))
    sql = "SELECT instrument, count(*) FROM forecasts WHERE loss > var GROUP BY ALL"
    command("query", shlex.quote(sql))
    trades = positions.drop(columns="date").drop_duplicates("account")
    trades.to_csv(folder / "proposed.csv", index=False)
    command("what-if, a trade in every account", "proposed.csv", (0, 3))
    (folder / "proposed.toml").write_text(
        (folder / "riskjobs.toml").read_text() + "[margin]\nlevel = 0.995\n"
    )
    command("preview", "proposed.toml")
    command("compare", "X0")
    command("validate, two months", f"--from {prices['X0'].index[-42]:%Y-%m-%d}")
    session.function("query", sql, folder)
    session.function("what_if", trades, folder)
    session.function("run", folder)
    command("restore", "backup.zip restored")
    shutil.copytree(folder / "inbox", folder / "restored/inbox", dirs_exist_ok=True)
    command("recover, one night", f"--workspace restored --until {second}")
    command("run, too early", f"--workspace restored --as-of {third}", (3,))
    command("cancel-night", f"{third} --workspace restored")
    _decide(session, prices, third)


def _decide(session: Session, prices: dict[str, pd.Series], day: str) -> None:
    """Decide on a night that has a slip in one price, a rebased history, and breaks in the accounts."""
    folder, command, why = session.folder, session.command, "--reason Checked --by Ada"
    slipped = prices["X0"].mask(prices["X0"].index == day, 10 * prices["X0"])
    positions = _write_house(folder, session.size, prices | {"X0": slipped, "X1": prices["X1"] / 2}, day)
    positions.loc[::7, "quantity"] *= 2
    positions.to_csv(folder / f"inbox/positions-{day}.csv", index=False)
    command("run, with held prices and breaks", status=(3,))
    for decision, value in (("reject", ""), ("splice", ""), ("adjust", 10), ("correct", prices["X0"][day])):
        command(f"price {decision}", f"X0 {day} {value} {why}")
    command("price undo", f"X0 {day} {why}")
    command("price accept", f"X0 {day} {why}")
    command("price rebase", f"X1 {prices['X1'].index[0]:%Y-%m-%d} {why}")
    breaks = pd.read_csv(io.StringIO(command("break list", status=(0, 3))), dtype=str)["break_id"]
    for decision in ("accept", "undo", "reject"):
        command(f"break {decision}", f"{' '.join(breaks)} {why}")
    # Only a break about repeated rows can be replaced, so this is the time to a refusal.
    command("break replace, refused", f"{breaks[0]} {why}", (2,))


def _names(group: Any) -> Iterator[str]:
    for name, command in group.commands.items():
        yield from [f"{name} {part}" for part in _names(command)] if hasattr(command, "commands") else [name]


def demo(session: Session) -> None:
    session.command("demo")


def _timed(part: Callable[[Session], None], size: str) -> dict[str, float]:
    with TemporaryDirectory() as folder:
        part(session := Session(Path(folder), SIZES[size]))
    return session.seconds


def main() -> None:
    parts = [(part, size) for part in (in_a_workspace, on_plain_files) for size in reversed(SIZES)]
    parts.append((demo, "small"))
    columns: dict[str, dict[str, float]] = {size: {} for size in SIZES}
    with ProcessPoolExecutor(2) as pool:
        for (_, size), seconds in zip(parts, pool.map(_timed, *zip(*parts, strict=True)), strict=True):
            columns[size] |= seconds
    table = pd.DataFrame(columns).rename(columns=lambda size: f"{size.capitalize()}: {SIZES[size]}")
    print("| CPU seconds | " + " | ".join(table) + " |\n" + "| --- " * (len(columns) + 1) + "|")
    for label, row in table.iterrows():
        code, comma, remark = str(label).partition(",")
        cells = ("" if np.isnan(seconds) else f"{seconds:.2f}" for seconds in row)
        print(f"| `{code}`{comma}{remark} | " + " | ".join(cells) + " |")
    functions = (f"riskjobs.{name}()" for name in riskjobs.__all__ if name.islower())
    timed = {str(label).partition(",")[0] for label in table.index} | {"airflow", "demo"}
    if missing := {*_names(typer.main.get_command(app)), *functions} - timed:
        sys.exit(f"these were not timed: {', '.join(sorted(missing))}")


if __name__ == "__main__":
    main()
