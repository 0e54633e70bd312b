"""Read back what a night published."""

from datetime import date
from pathlib import Path

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.workspace import workspace_root
from riskjobs.store.database import Store


def published(folder: Path, night: date | None, *queries: str) -> list[pd.DataFrame]:
    """The results of `queries` as they stood after the night's latest run; the latest night's by default."""
    root = workspace_root(folder)
    with Store(root).reading() as store:
        runs = store.read("night_run", night=night)
        if runs.empty:
            which = f"the night of {night} has not" if night else "no night has"
            flag = f" --as-of {night}" if night else ""
            raise InputError(f"{which} been run in {root}; run it with `riskjobs run{flag}`")
        store.rewind(int(runs["run"].iloc[0]))
        return [store.read(query, night=runs["as_of"].iloc[0].date()) for query in queries]
