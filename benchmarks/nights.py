"""Whole default nights through the command line, by stage and with peak memory.

The instruments are crosses of the European Central Bank's reference rates, 2009 to 2018.
Usage: python -m benchmarks.nights [SIZE...]
"""

import json
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import psutil

import riskjobs
from riskjobs.jobs.operations.demo import euro_rates

CURRENCIES = "EUR USD JPY GBP CHF SEK NOK CAD AUD NZD ZAR KRW SGD PLN HUF CZK TRY MXN BRL IDR THB PHP MYR"
# A night in the middle of a month, since warm-started models replay the month so far.
FIRST_NIGHT, NEXT_NIGHT = "2018-12-13", "2018-12-14"
LIGHT_MODELS = 'models = ["hs", "ewma", "garch-t", "fhs", "auto"]'


def crosses(count: int) -> dict[str, pd.Series]:
    rates = euro_rates().assign(EUR=1.0).loc["2008-12-15":]
    pairs = list(combinations(CURRENCIES.split(), 2))
    chosen = (pairs[i] for i in np.random.default_rng(0).permutation(len(pairs))[:count])
    return {base + quote: (rates[quote] / rates[base]).dropna() for base, quote in chosen}


def fill_inbox(folder: Path, prices: dict[str, pd.Series], until: str, risk: str = "") -> None:
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    for name, series in prices.items():
        known = series[series.index <= until].rename("price")
        known.to_csv(folder / "inbox" / f"{name}.csv", float_format="%.8g")
    tables = [f'[instruments.{name}]\nfiles = "inbox/{name}.csv"' for name in prices]
    (folder / "riskjobs.toml").write_text("\n".join(["[risk]", risk, *tables]))


def timed_night(folder: Path, workers: int = 2) -> dict[str, float]:
    """Seconds for each stage, and the highest memory of the run and its workers together."""
    command = [Path(sys.executable).with_name("riskjobs"), "run", "-w", folder, "--workers", str(workers)]
    began, peak = time.perf_counter(), 0
    with (folder / "run.log").open("w") as log:
        run = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        while run.poll() is None:
            with suppress(psutil.Error):
                family = [run, *run.children(recursive=True)]
                peak = max(peak, sum(_memory(process) for process in family))
            time.sleep(0.25)
    total = time.perf_counter() - began
    if run.returncode:
        sys.exit(f"the night ended with status {run.returncode}:\n{(folder / 'run.log').read_text()}")
    stages = json.loads(riskjobs.query("SELECT timings FROM runs ORDER BY run", folder)["timings"].iloc[-1])
    return stages | {"start-up, report": total - sum(stages.values()), "total": total, "MB": peak / 1e6}


def _memory(process: psutil.Process) -> int:
    """Pages that forked workers share are counted once, where the system can tell."""
    info = process.memory_full_info()
    return getattr(info, "pss", info.rss)


def sized(root: Path, size: int, compare_workers: bool) -> dict[str, dict[str, float]]:
    folder, prices = root / str(size), crosses(size)
    fill_inbox(folder, prices, FIRST_NIGHT)
    rows = {f"{size}, first run": timed_night(folder)}
    fill_inbox(folder, prices, NEXT_NIGHT)
    if compare_workers:
        alone = Path(shutil.copytree(folder, root / "alone"))
        rows[f"{size}, next night, 1 worker"] = timed_night(alone, workers=1)
    return rows | {f"{size}, next night": timed_night(folder)}


def aged(root: Path, nights: int) -> dict[str, dict[str, float]]:
    """Light models, so that any cost of the store's size would stand out."""
    folder, prices, risk = root / f"aged-{nights}", crosses(20), f"{LIGHT_MODELS}\nbackfill_days = {nights}"
    fill_inbox(folder, prices, FIRST_NIGHT, risk)
    timed_night(folder)
    fill_inbox(folder, prices, NEXT_NIGHT, risk)
    return {f"20 light, {nights} nights stored": timed_night(folder)}


def main(sizes: tuple[int, ...] = (20, 200)) -> None:
    subprocess.run([sys.executable, "-m", "riskjobs.jobs.kernels"], check=True)
    with TemporaryDirectory() as scratch:
        root = Path(scratch)
        rows = aged(root, 500) | aged(root, 2000)
        for size in sizes:
            rows |= sized(root, size, compare_workers=size == sizes[0])
            print(pd.DataFrame(rows).T.round(1).to_string(), end="\n\n", flush=True)


if __name__ == "__main__":
    main(tuple(map(int, sys.argv[1:])) or (20, 200))
