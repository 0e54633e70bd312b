"""Margining a large house: invented accounts of 10 positions each, in 200 contracts, and what-ifs on it.

The contracts' prices are crosses of the European Central Bank's reference rates. The night timed is the
second, on which a tenth of the positions trade. It is the whole of that night's commit, in a process of its
own: the contracts' margins, the ledger, and the accounts' margins, stresses and backtest.
Usage: python -m benchmarks.accounts [ACCOUNTS...]
"""

import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from datetime import date
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import psutil

import riskjobs
from benchmarks.books import FIRST_NIGHT, NEXT_NIGHT, crosses, fill_inbox
from benchmarks.memory import memory_with_workers
from riskjobs.jobs.night.commit import commit_night
from riskjobs.jobs.night.compute import compute_shard
from riskjobs.jobs.night.plan import plan_night
from riskjobs.jobs.night.snapshot import Snapshot
from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.workspace import SETTINGS_FILE, Workspace

CONTRACTS, HELD, ASKED = 200, 10, 2000
TARGETS = "10,000 accounts in 60 s and 2,000 MB; a what-if in 2 s, and 1,000 accounts a second in Python"


def open_house(folder: Path, count: int) -> None:
    """Pairs of accounts take opposite sides. The model is light: the accounts' cost does not depend on it."""
    prices, rng = crosses(CONTRACTS), np.random.default_rng(count)
    fill_inbox(folder, prices, NEXT_NIGHT, 'models = "ewma"\nreplicates = 0\nbackfill_days = 20')
    with (folder / SETTINGS_FILE).open("a") as settings:
        for name, series in prices.items():
            size = 10 ** round(5 - np.log10(series.iloc[-1]))
            settings.write(f'\n[contracts.{name}]\nsize = {size}\ncurrency = "USD"')
        settings.write('\n[accounts]\ncurrency = "USD"\nbalanced = true\n')

    def paired(lots: np.ndarray) -> np.ndarray:
        return np.stack([lots, -lots], axis=1).ravel()

    shape = (count // 2, HELD)
    chosen = np.array(list(prices))[rng.random((count // 2, CONTRACTS)).argsort(axis=1)[:, :HELD]]
    accounts = np.array([f"A{number:06}" for number in range(2 * len(chosen))])
    book = pd.DataFrame({"account": accounts.repeat(HELD), "contract": chosen.repeat(2, axis=0).ravel()})
    held = paired(rng.integers(10, 100, shape) * rng.choice([-1, 1], shape))
    traded = paired(rng.integers(1, 10, shape) * (rng.random(shape) < 0.1))
    paid = book["contract"].map(
        {name: series[FIRST_NIGHT:NEXT_NIGHT].mean() for name, series in prices.items()}
    )
    cash = pd.DataFrame({"account": accounts, "amount": rng.integers(100_000, 2_000_000, len(accounts))})
    files = {
        ("positions", FIRST_NIGHT): book.assign(quantity=held),
        ("positions", NEXT_NIGHT): book.assign(quantity=held + traded),
        ("trades", NEXT_NIGHT): book.assign(quantity=traded, price=paid)[traded != 0],
        ("collateral", FIRST_NIGHT): cash,
    }
    for (kind, night), rows in files.items():
        rows.assign(date=night).to_csv(
            folder / "inbox" / f"{kind}-{night}.csv", index=False, float_format="%.8g"
        )


def computed(folder: Path, night: str) -> Snapshot:
    workspace = Workspace.open(folder)
    ingest(workspace)
    snapshot = plan_night(workspace, date.fromisoformat(night))
    compute_shard(snapshot, 0, 1)
    return snapshot


def prepare(folder: Path, count: int) -> Snapshot:
    open_house(folder, count)
    commit_night(Workspace.open(folder), computed(folder, FIRST_NIGHT))
    return computed(folder, NEXT_NIGHT)


def measure_night(folder: Path, snapshot: Snapshot) -> dict[str, float]:
    """Time the commit on two workers. The memory is the peak of this process and its workers together."""
    process, peak, began = psutil.Process(), 0, time.perf_counter()
    used = sum(process.cpu_times()[:4])
    with ThreadPoolExecutor(1) as thread:
        night = thread.submit(commit_night, Workspace.open(folder), snapshot, 2)
        while wait([night], 0.5).not_done:
            peak = max(peak, memory_with_workers(process))
        night.result()
    times = {"seconds": time.perf_counter() - began, "CPU seconds": sum(process.cpu_times()[:4]) - used}
    stated = riskjobs.query(f"FROM accounts WHERE night = '{NEXT_NIGHT}'", folder)
    if not stated["complete"].all() or len(riskjobs.query("FROM account_problems", folder)):
        raise RuntimeError("every account should be complete, and the book should balance")
    return {"positions": stated["positions"].sum(), **times, "MB": peak / 1e6}


def measure_what_if(folder: Path) -> dict[str, float]:
    """The command for one trade, and Python for a trade in each of many accounts."""
    trades = pd.read_csv(folder / "inbox" / f"positions-{NEXT_NIGHT}.csv").drop(columns="date")[::HELD][
        :ASKED
    ]
    trades[:1].to_csv(folder / "trade.csv", index=False)
    command = [Path(sys.executable).with_name("riskjobs"), "what-if", folder / "trade.csv", "-w", folder]
    began = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
    spent = time.perf_counter() - began
    what_if, used = riskjobs.what_if, time.process_time()
    answered = len(what_if(trades, folder))
    return {"what-if, seconds": spent, "accounts a CPU second": answered / (time.process_time() - used)}


def main(sizes: tuple[int, ...] = (10_000,)) -> None:
    rows = {}
    with (
        TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
    ):
        for size in sizes:
            folder = Path(scratch) / str(size)
            snapshot = fresh.submit(prepare, folder, size).result()
            rows[size] = fresh.submit(measure_night, folder, snapshot).result() | measure_what_if(folder)
    print(pd.DataFrame(rows).T.rename_axis("accounts").round(1).to_string())
    print(f"Targets: {TARGETS}.")


if __name__ == "__main__":
    main(*([tuple(map(int, sys.argv[1:]))] if sys.argv[1:] else []))
