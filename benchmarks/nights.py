"""Whole default nights through the command line, on 2 workers, with intervals, ledger, report and email.

Each instrument has a contract, an account and a file with ten years of prices. The first 200 are crosses of
the European Central Bank's reference rates, and the others are simulated, each from its own seed. The parts:

  small  one more night for one instrument inside Python; a rerun with nothing new, `query` and `margins`
  first  the first night for 200
  next   one more night for 200 and for LARGE: time, memory, and what one more instrument costs
  year   NIGHTS more nights for 200: the bytes that a night adds, and so a year

Every night is run in full. To shorten the preparation, instruments beyond the first 1,000 begin with a month
of published days in place of a year. With `--large 10000` it still takes half an hour, so give `--keep`.
"""

import argparse
import json
import shutil
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
import pandas as pd
import psutil
from arch.data import sp500

import riskjobs
from benchmarks.books import FIRST_NIGHT, NEXT_NIGHT, crosses, fill_contracts, fill_house, market
from benchmarks.memory import memory_with_workers
from benchmarks.refits import arch_fit
from riskjobs.jobs.night.commit import commit_night
from riskjobs.jobs.night.plan import plan_night
from riskjobs.jobs.night.run import store_night
from riskjobs.jobs.night.snapshot import Snapshot
from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.workspace import Workspace
from riskjobs.store.database import Store

PARTS = ("small", "first", "next", "year")
SIZE, _STEP = 200, 1000
NIGHTS_A_YEAR = 252
_RISKJOBS = str(Path(sys.executable).with_name("riskjobs"))

Prices = dict[str, pd.Series]


def timed_night(folder: Path, workers: int = 2, expected: int = 0) -> dict[str, float]:
    """Seconds for each stage and in all, CPU seconds, and the peak memory of the run and its workers.

    `main %` is the share of the CPU time that the main process took: the work that is not spread.
    """
    command = [_RISKJOBS, "run", "-w", str(folder), "--workers", str(workers)]
    began, peak = time.perf_counter(), 0
    with (folder / "run.log").open("w") as log:
        run = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        used, ended = run.cpu_times(), False
        while not ended:
            time.sleep(0.25 + peak / 4e9)  # Reading a large process's memory takes time of its own.
            # Until it is waited for, a process that has ended still shows its times.
            ended = run.status() == psutil.STATUS_ZOMBIE
            with suppress(psutil.Error):
                used = run.cpu_times()
                peak = max(peak, memory_with_workers(run))
    total = time.perf_counter() - began
    if (status := run.wait()) != expected:
        sys.exit(f"the night ended with status {status}:\n{(folder / 'run.log').read_text()}")
    stages = json.loads(riskjobs.query("SELECT timings FROM runs ORDER BY run", folder)["timings"].iloc[-1])
    main_cpu = used.user + used.system
    cpu = main_cpu + used.children_user + used.children_system
    whole = {"total": total, "CPU": cpu, "main %": 100 * main_cpu / cpu, "MB": peak / 1e6}
    return stages | {"report, rest": total - sum(stages.values())} | whole


def show(rows: dict[str, dict[str, float]]) -> None:
    print(pd.DataFrame(rows).T.round(1).to_string(), end="\n\n", flush=True)


def quick_commands(folder: Path, size: int) -> None:
    medians = []
    for name, *more in (["run"], ["query", "SELECT count(*) FROM margins"], ["margins"]):
        times = []
        for _ in range(5):
            began = time.perf_counter()
            subprocess.run([_RISKJOBS, name, *more, "-w", str(folder)], capture_output=True, check=True)
            times.append(time.perf_counter() - began)
        medians.append(f"{name} {np.median(times):.2f} s")
    print(f"{size} instruments, nothing new, median of 5: {', '.join(medians)}\n", flush=True)


def arch_fit_seconds() -> float:
    """The CPU time of a zero-mean GARCH(1,1) fit to 1,000 returns, started from the day before's."""
    returns = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
    first, *windows = np.lib.stride_tricks.sliding_window_view(returns, 1000)[-101:]
    fit, began = arch_fit("garch-n", "zero", first), time.process_time()
    for window in windows:
        fit = arch_fit("garch-n", "zero", window, fit.params.to_numpy())
    return (time.process_time() - began) / len(windows)


def small_nights(folder: Path) -> None:
    prices, times = crosses(1), []
    for day in next(iter(prices.values())).loc[FIRST_NIGHT:].index[:7].strftime("%Y-%m-%d"):
        fill_house(folder, prices, day)
        began = time.perf_counter()
        riskjobs.run(folder)
        times.append(time.perf_counter() - began)
    print(f"one more night for one instrument inside Python, median of 5: {np.median(times[2:]):.2f} s")
    quick_commands(folder, 1)


def backfill(folder: Path, prices: Prices, workers: int = 2) -> None:
    """Store the history of many instruments, a thousand at a time. It goes on from where it was stopped."""
    done = folder / "backfilled"
    for count in range(int(done.read_text()) if done.exists() else 0, len(prices), _STEP):
        shutil.rmtree(folder / "inbox", ignore_errors=True)
        risk = "replicates = 0" + ("\nbackfill_days = 20" if count else "")
        fill_contracts(folder, dict(islice(prices.items(), count, count + _STEP)), FIRST_NIGHT, risk)
        ingest(workspace := Workspace.open(folder), workers=workers, publish=False)
        store_night(workspace, date.fromisoformat(FIRST_NIGHT), workers)
        done.write_text(str(count + _STEP))


def opened(folder: Path, prices: Prices) -> Path:
    """A workspace after its first night with accounts. A large one's forecasts are not made again for it."""
    if not (folder / "opened").exists():
        if len(prices) > SIZE:
            backfill(folder, prices)
        fill_house(folder, prices, FIRST_NIGHT)
        if len(prices) > SIZE:
            ingest(workspace := Workspace.open(folder), workers=None, publish=False)
            planned = plan_night(workspace)
            planned.put_plan(planned.plan.model_copy(update={"tasks": ()}))
            commit_night(workspace, Snapshot(planned.folder), workers=None)
            planned.discard()
        else:
            show({f"{len(prices)}, first night": timed_night(folder)})
        (folder / "opened").touch()
    return folder


def next_nights(firsts: Mapping[Path, Prices]) -> None:
    rows, fits = {}, []
    for first, prices in firsts.items():
        folder = _copied(first, "next")
        fill_house(folder, prices, NEXT_NIGHT)
        fits.append(arch_fit_seconds())
        rows[f"{len(prices)}, next night"] = timed_night(folder)
        fits.append(arch_fit_seconds())
    show(rows)
    (small, large), added, fit = rows.values(), len(prices) - SIZE, np.median(fits)
    cpu, megabytes = ((large[column] - small[column]) / added for column in ("CPU", "MB"))
    main = (large["CPU"] * large["main %"] - small["CPU"] * small["main %"]) / 100 / added
    print(
        f"one more instrument: {cpu:.3f} CPU s = {cpu / fit:.1f} arch fits of {1e3 * fit:.1f} ms, "
        f"of which {main:.3f} s in the main process; {megabytes:.2f} MB"
    )
    quick_commands(folder, len(prices))


def _copied(first: Path, name: str) -> Path:
    """A copy that keeps the files' times, by which the store knows its published copy."""
    shutil.rmtree(first.with_name(name), ignore_errors=True)
    return Path(shutil.copytree(first, first.with_name(name)))


def year(first: Path, prices: Prices, nights: int) -> None:
    """The store's growth is that of its used blocks, since the file also has free ones, which it reuses."""
    folder = _copied(first, "year")
    days = next(iter(prices.values())).loc[NEXT_NIGHT:].index[:nights].strftime("%Y-%m-%d")
    start, stored, rows = _bytes(folder) - _bytes(folder / "inbox"), [_used_bytes(folder)], {}
    for day in days:
        fill_house(folder, prices, day)
        rows[f"{len(prices)}, {day}"] = timed_night(folder)
        stored.append(_used_bytes(folder))
    show(rows)
    nightly = {
        "store and its copy": 2 * np.polyfit(range(len(stored)), stored, 1)[0],
        "report": _bytes(folder / "reports" / days[-1]),
        "email": _bytes(folder / "outbox") / (len(days) + 1),
    }
    total = start + NIGHTS_A_YEAR * sum(nightly.values())
    print("a night adds, in MB: " + ", ".join(f"{name} {size / 1e6:.2f}" for name, size in nightly.items()))
    print(f"the workspace at first: {start / 1e6:.0f} MB")
    print(f"{NIGHTS_A_YEAR} nights, worked out from these {len(days)}: {total / 1e9:.2f} GB\n", flush=True)


def _bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def _used_bytes(folder: Path) -> int:
    with duckdb.connect(Store(folder).published, read_only=True) as store:
        return store.sql("SELECT used_blocks * block_size FROM pragma_database_size()").fetchall()[0][0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="by default, all")
    parser.add_argument("--large", type=int, default=1000, help="by default 1,000")
    parser.add_argument("--nights", type=int, default=5, help="by default 5")
    parser.add_argument("--keep", type=Path, help="a folder to work in, whose first night is used again")
    asked = parser.parse_args()
    if unknown := (parts := set(asked.parts or PARTS)) - set(PARTS):
        parser.error(f"no part {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    subprocess.run([sys.executable, "-m", "riskjobs.jobs.kernels"], check=True)
    with TemporaryDirectory() as scratch:
        root, prices = Path(asked.keep or scratch), market(SIZE)
        first = root / str(SIZE) / "first"
        if "small" in parts:
            small_nights(Path(scratch, "small"))
        if "first" in parts:
            shutil.rmtree(first, ignore_errors=True)
        if parts - {"small"}:
            opened(first, prices)
        if "next" in parts:
            many = market(asked.large)
            next_nights({first: prices, opened(root / str(asked.large) / "first", many): many})
        if "year" in parts:
            year(first, prices, asked.nights)


if __name__ == "__main__":
    main()
