"""Read back what a night published."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.settings.location import workspace_root
from riskjobs.store.access import Reader
from riskjobs.store.database import Store


def published(folder: Path, night: date | None, *queries: str) -> list[pd.DataFrame]:
    """The results of `queries` as they stood after the night's latest run; the latest night's by default."""
    with as_published(folder, night) as (store, run):
        return [store.read(query, night=run["as_of"].date()) for query in queries]


def published_notice(folder: Path, night: date | None) -> pd.DataFrame:
    from riskjobs.jobs.margins.notice import read_notice  # the settings are slow to import
    from riskjobs.settings.root import Settings

    with as_published(folder, night) as (store, run):
        day = run["as_of"].date()
        return read_notice(store, Settings.recorded(run["settings"], day), day)


@contextmanager
def as_published(folder: Path, night: date | None) -> Iterator[tuple[Reader, pd.Series]]:
    """The store as it stood after the night's latest run, and that run."""
    root = workspace_root(folder)
    with Store(root).reading() as store:
        runs = store.read("night_run", night=night)
        if runs.empty:
            which = f"the night of {night} has not" if night else "no night has"
            flag = f" --as-of {night}" if night else ""
            raise InputError(f"{which} been run in {root}; run it with `riskjobs run{flag}`")
        store.rewind(int(runs["run"].iloc[0]))
        yield store, runs.iloc[0]
