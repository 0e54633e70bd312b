"""500 day files of 2,000 rows loaded for 200 instruments, against pandas only parsing the same files."""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.workspace import SETTINGS_FILE, Workspace
from riskjobs.store.analysts import run_query

DAYS, ROWS, INSTRUMENTS = 500, 2000, 200


def write_day(folder: Path, day: pd.Timestamp, closes: np.ndarray, previous: np.ndarray) -> None:
    """In the layout of the NSE's older day files."""
    columns = {
        "SYMBOL": [f"SYM{number}" for number in range(ROWS)],
        "SERIES": "EQ",
        "OPEN": previous,
        "HIGH": np.maximum(closes, previous) + 0.5,
        "LOW": np.minimum(closes, previous) - 0.5,
        "CLOSE": closes,
        "LAST": closes,
        "PREVCLOSE": previous,
        "TOTTRDQTY": 1000 + np.arange(ROWS),
        "TIMESTAMP": f"{day:%d-%b-%Y}".upper(),
        "ISIN": [f"XX{number:010}" for number in range(ROWS)],
    }
    pd.DataFrame(columns).round(2).to_csv(folder / f"cm{day:%Y%m%d}bhav.csv", index=False)


def seconds(work: Callable[[], Any]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def main(days: int = DAYS) -> None:
    dates = pd.bdate_range("2022-01-03", periods=days + 1)
    closes = (500 * np.exp(np.random.default_rng(0).normal(0, 0.01, (days + 2, ROWS)).cumsum(axis=0))).round(
        2
    )
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        (inbox := root / "inbox").mkdir()
        for at, day in enumerate(dates[:-1]):
            write_day(inbox, day, closes[at + 1], closes[at])
        tables = (f'[instruments.S{n}]\nfiles = "inbox/cm*"\nsymbol = "SYM{n}"\n' for n in range(INSTRUMENTS))
        (root / SETTINGS_FILE).write_text("".join(tables))
        workspace = Workspace.open(root)
        peer = seconds(lambda: [pd.read_csv(path) for path in inbox.iterdir()])
        times = {
            "first load": seconds(lambda: ingest(workspace)),
            "no change": seconds(lambda: ingest(workspace)),
        }
        write_day(inbox, dates[-1], closes[-1], closes[-2])
        times["one more day"] = seconds(lambda: ingest(workspace))
        stored = run_query(workspace.store.published, "SELECT price FROM prices")["price"]
        np.testing.assert_allclose(np.sort(stored), np.sort(closes[1:, :INSTRUMENTS], axis=None))
    print(f"{days} files of {ROWS:,} rows, {INSTRUMENTS} instruments; pandas parses them in {peer:.1f} s")
    for name, taken in times.items():
        print(f"{name:<16}{taken:>8.1f} CPU s{taken / peer:>8.1f} x pandas")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
