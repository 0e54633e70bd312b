"""Run a night, and query its results."""

from datetime import date
from pathlib import Path

import pandas as pd

from riskjobs.errors import RiskjobsError
from riskjobs.settings.location import workspace_root
from riskjobs.store.analysts import run_query
from riskjobs.store.database import Store


def run(
    workspace: Path | str = ".",
    *,
    as_of: date | str | None = None,
    start: date | str | None = None,
    workers: int | None = None,
) -> pd.DataFrame:
    """Run a night, as `riskjobs run` does. Return the `state` of each instrument, and the `reason` for it.

    >>> riskjobs.run("desk", workers=1)[["instrument", "state"]]
      instrument state
    0      sp500    ok
    """
    from riskjobs.api.arguments import as_day
    from riskjobs.jobs.night.run import run_night
    from riskjobs.jobs.workspace import Workspace

    night = run_night(Workspace.open(workspace), as_day(as_of, "as_of"), as_day(start, "start"), workers)
    if night.undelivered:
        raise RiskjobsError(night.undelivered)
    return night.states[["instrument", "state", "reason"]].assign(as_of=pd.Timestamp(night.as_of))


def query(sql: str, workspace: Path | str = ".") -> pd.DataFrame:
    """Run read-only SQL on a workspace's results.

    >>> sql = "SELECT side, rate FROM margins WHERE as_of = '2018-12-31' ORDER BY side"
    >>> riskjobs.query(sql, "desk").round(2)
        side  rate
    0   long  4.39
    1  short  4.39
    """
    return run_query(Store(workspace_root(workspace)).published, sql)
