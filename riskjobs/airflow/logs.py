"""Keep Airflow's logs for a set number of days. In a shared Airflow, other DAGs' logs are left alone."""

import shutil
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from riskjobs.airflow import site

_PAST = "services"
_OURS = (
    *(f"dag_id={dag}/**/*.log*" for dag in site.DAGS),
    *(f"dag_processor/????-??-??/**/{dag}.py.log" for dag in site.DAGS),
    f"{_PAST}/????-??-??/*.log",
)


def rotate_logs(logs: Path, now: datetime) -> None:
    """Once a day, move what the local services have written to a folder named for the day before."""
    past = logs / _PAST / str(now.astimezone(UTC).date() - timedelta(days=1))
    if past.exists():
        return
    # A full disk must not stop the Airflow that has to report it.
    with suppress(OSError):
        past.mkdir(parents=True)
        for path in logs.glob("*.log"):
            # The service keeps its file open for appending, so the file has to stay.
            with path.open("r+b") as current, (past / path.name).open("wb") as kept:
                shutil.copyfileobj(current, kept)
                current.truncate(0)


def prune_logs(logs: Path, days: int, now: datetime) -> int:
    """Remove the files last written over `days` ago, and the folders that this empties. Count the files."""
    oldest = (now - timedelta(days=days)).timestamp()
    expired = [path for pattern in _OURS for path in logs.glob(pattern) if path.lstat().st_mtime < oldest]
    for path in expired:
        path.unlink(missing_ok=True)
        with suppress(OSError):
            for folder in path.relative_to(logs).parents[:-2]:
                (logs / folder).rmdir()
    return len(expired)
