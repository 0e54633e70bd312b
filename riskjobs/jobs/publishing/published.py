"""Read back what a night published."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING

from riskjobs.errors import InputError
from riskjobs.jobs.publishing.approval import check_released
from riskjobs.settings.location import workspace_root
from riskjobs.store.access import Reader
from riskjobs.store.database import Store

if TYPE_CHECKING:
    import pandas as pd


def published(folder: Path, night: date | None, *queries: str) -> list[pd.DataFrame]:
    """The results of `queries` as they stood after the night's latest run; the latest night's by default."""
    with as_published(folder, night) as (store, run):
        return [store.read(query, night=run.as_of) for query in queries]


def published_margins(folder: Path, night: date | None, released: bool) -> list[SimpleNamespace]:
    with as_published(folder, night, released) as (store, run):
        return store.rows(SimpleNamespace, "margin/published", night=run.as_of)


def published_notice(folder: Path, night: date | None, released: bool) -> pd.DataFrame:
    from riskjobs.jobs.margins.notice import read_notice  # the settings are slow to import
    from riskjobs.settings.root import Settings

    with as_published(folder, night, released) as (store, run):
        day = run.as_of
        return read_notice(store, Settings.recorded(run.settings, day), day)


@contextmanager
def as_published(
    folder: Path, night: date | None, released: bool = False
) -> Iterator[tuple[Reader, SimpleNamespace]]:
    """The store as it stood after the night's latest run, and that run.

    With `released`, a night that awaits release is refused.
    """
    root = workspace_root(folder)
    with Store(root).reading() as store:
        runs = store.rows(SimpleNamespace, "night_run", night=night)
        if not runs:
            which = f"the night of {night} has not" if night else "no night has"
            flag = f" --as-of {night}" if night else ""
            raise InputError(f"{which} been run in {root}; run it with `riskjobs run{flag}`")
        if released:
            check_released(store, runs[0].as_of)
        store.rewind(runs[0].run)
        yield store, runs[0]
