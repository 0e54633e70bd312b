"""The report and email of a large workspace: their time, memory and size.

One default night is run on the S&P 500, and its rows are then copied under other names.
Usage: python -m benchmarks.report [INSTRUMENTS [ACCOUNTS]]
"""

import json
import multiprocessing
import resource
import sys
import time
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

import riskjobs
from riskjobs.jobs.publishing.reporting import publish_night
from riskjobs.jobs.workspace import Workspace

NIGHT = date(2018, 12, 31)
POSITIONS_AN_ACCOUNT = 10
SETTINGS = """
[instruments.index]
files = "inbox/index.csv"
[contracts.index]
size = 50
currency = "USD"
[accounts]
currency = "USD"
"""


def one_night(folder: Path) -> None:
    from arch.data import sp500

    inbox = folder / "inbox"
    inbox.mkdir(parents=True)
    sp500.load()["Adj Close"].to_csv(inbox / "index.csv")
    (inbox / "positions.csv").write_text(f"date,account,contract,quantity\n{NIGHT},A,index,10\n")
    (inbox / "collateral.csv").write_text(f"date,account,currency,amount\n{NIGHT},A,USD,250000\n")
    (folder / "riskjobs.toml").write_text(SETTINGS)
    riskjobs.run(folder, workers=1)


def multiply(folder: Path, instruments: int, accounts: int) -> None:
    with duckdb.connect(Workspace.open(folder).store.private) as store:
        columns = "SELECT table_name, list(column_name) FROM duckdb_columns() WHERE schema_name = 'history'"
        for table, names in store.sql(f"{columns} GROUP BY table_name").fetchall():
            keys = {"account"} & set(names) or {"instrument", "contract"} & set(names)
            if keys:
                copies = accounts if "account" in keys else instruments
                each = POSITIONS_AN_ACCOUNT if table == "positions" else 1
                renamed = ", ".join(f"{key} || copies.n AS {key}" for key in keys)
                store.execute(
                    f"INSERT INTO history.{table} SELECT own.* REPLACE ({renamed}) "
                    f"FROM range(1, {copies}) AS copies (n), range({each}), history.{table} AS own"
                )
        settings = json.loads(store.sql("SELECT max(settings) FROM history.runs").fetchall()[0][0])
        for table in ("instruments", "contracts"):
            settings[table] |= {f"index{n}": settings[table]["index"] for n in range(1, instruments)}
        store.execute("UPDATE history.runs SET settings = ?", [json.dumps(settings)])


def timed(folder: Path) -> dict[str, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    report = publish_night(Workspace.open(folder), NIGHT).report
    return {
        "seconds": time.perf_counter() - wall,
        "CPU seconds": time.process_time() - cpu,
        "peak memory, MB": _peak_memory(),
        "on disk, MB": sum(path.stat().st_size for path in report.parent.iterdir()) / 1e6,
    }


def _peak_memory() -> float:
    """Linux hands `ru_maxrss` down from the parent, so its own count is read where there is one."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main(instruments: int = 200, accounts: int = 10_000) -> None:
    with TemporaryDirectory() as scratch, multiprocessing.get_context("spawn").Pool(1) as fresh:
        folder = Path(scratch)
        one_night(folder)
        multiply(folder, instruments, accounts)
        figures = fresh.apply(timed, (folder,))
    print(f"Report and email of {instruments} instruments and {accounts:,} accounts")
    for name, figure in figures.items():
        print(f"  {name}: {figure:.1f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
