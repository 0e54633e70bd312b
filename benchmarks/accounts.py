"""Margining a large house: invented accounts of 10 positions each, in 200 contracts.

The contracts' prices are crosses of the European Central Bank's reference rates. Each size is timed in a
process of its own, from reading the files to committing the rows. The memory is that whole process's.
Usage: python -m benchmarks.accounts [ACCOUNTS...]
"""

import resource
import shutil
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.nights import NEXT_NIGHT, crosses, fill_inbox
from riskjobs.jobs.margins.accounts import margin_accounts
from riskjobs.jobs.margins.backtests import backtest_margins
from riskjobs.jobs.margins.contracts import set_margins
from riskjobs.jobs.margins.market_state import MarketState
from riskjobs.jobs.night.commit import commit_night
from riskjobs.jobs.night.compute import compute_shard
from riskjobs.jobs.night.plan import plan_night
from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.workspace import SETTINGS_FILE, Workspace

CONTRACTS, HELD = 200, 10
TARGET_ACCOUNTS, TARGET_SECONDS, TARGET_MB = 10_000, 60, 2000
NIGHT = date.fromisoformat(NEXT_NIGHT)


def build_house(folder: Path) -> None:
    """One night of contract margins, by a light model: the accounts' cost does not depend on which."""
    prices = crosses(CONTRACTS)
    fill_inbox(folder, prices, NEXT_NIGHT, 'models = "ewma"\nreplicates = 0\nbackfill_days = 250')
    with (folder / SETTINGS_FILE).open("a") as settings:
        for name, series in prices.items():
            size = 10 ** round(5 - np.log10(series.iloc[-1]))
            settings.write(f'\n[contracts.{name}]\nsize = {size}\ncurrency = "USD"')
    workspace = Workspace.open(folder)
    ingest(workspace)
    snapshot = plan_night(workspace)
    compute_shard(snapshot, 0, 1)
    commit_night(workspace, snapshot)
    snapshot.discard()


def open_accounts(folder: Path, count: int) -> None:
    """Pairs of accounts take opposite sides, so that the market is closed."""
    rng, names = np.random.default_rng(count), np.array(list(Workspace.open(folder).settings.contracts))
    contracts = names[rng.random((count // 2, len(names))).argsort(axis=1)[:, :HELD]].repeat(2, axis=0)
    lots = rng.integers(1, 100, (count // 2, HELD)) * rng.choice([-1, 1], (count // 2, HELD))
    quantities = np.stack([lots, -lots], axis=1).ravel()
    accounts = np.array([f"A{number:06}" for number in range(len(contracts))])
    positions = {"account": accounts.repeat(HELD), "contract": contracts.ravel(), "quantity": quantities}
    collateral = {"account": accounts, "amount": rng.integers(100_000, 2_000_000, len(accounts))}
    for name, columns in (("positions", positions), ("collateral", collateral)):
        pd.DataFrame({"date": NEXT_NIGHT} | columns).to_csv(folder / "inbox" / f"{name}.csv", index=False)
    with (folder / SETTINGS_FILE).open("a") as settings:
        settings.write('\n[accounts]\ncurrency = "USD"\n')


def measure(folder: Path) -> dict[str, float]:
    workspace = Workspace.open(folder)
    began, used = time.perf_counter(), time.process_time()
    with workspace.store.writing("night", workspace.settings.as_json(), NIGHT) as store:
        state = MarketState.read(store, workspace.settings, NIGHT)
        set_margins(store, state, None)
        backtest_margins(store, state)
        contracts = time.process_time() - used
        margin_accounts(store, state, folder)
        stated = store.read("accounts/statements", night=NIGHT)
    if not stated["complete"].all() or stated["variation"].sum() != 0:
        raise RuntimeError("every account should be complete, and the variation margin should sum to zero")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return {
        "positions": stated["positions"].sum(),
        "seconds": time.perf_counter() - began,
        "CPU seconds": time.process_time() - used,
        "of which contracts": contracts,
        "MB": peak,
    }


def main(sizes: tuple[int, ...] = (2500, 5000, 10_000, 20_000)) -> None:
    rows = {}
    with (
        TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
    ):
        fresh.submit(build_house, Path(scratch) / "house").result()
        for size in sizes:
            folder = Path(shutil.copytree(Path(scratch) / "house", Path(scratch) / str(size)))
            open_accounts(folder, size)
            rows[size] = fresh.submit(measure, folder).result()
    print(pd.DataFrame(rows).T.rename_axis("accounts").round(1).to_string())
    print(f"Target: {TARGET_ACCOUNTS:,} accounts in {TARGET_SECONDS} s and {TARGET_MB:,} MB.")


if __name__ == "__main__":
    main(*([tuple(map(int, sys.argv[1:]))] if sys.argv[1:] else []))
