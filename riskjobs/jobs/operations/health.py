"""Whether a workspace needs a person. Nothing here waits for a run or changes a result."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Literal

import pandas as pd

from riskjobs.errors import RiskjobsError
from riskjobs.jobs.operations.clock import Clock
from riskjobs.jobs.publishing.mail.delivery import Postroom
from riskjobs.jobs.workspace import SETTINGS_FILE, Workspace
from riskjobs.report.html.folder import INDEX
from riskjobs.settings.operations import Operations
from riskjobs.store.database import Store
from riskjobs.store.inspection import check_private, viewing

Status = Literal["ok", "attention", "failed"]

_MEGABYTE = 1_000_000
_SPARE = 200 * _MEGABYTE
_NAMED = 5


@dataclass(frozen=True)
class Check:
    check: str
    status: Status
    detail: str


@dataclass(frozen=True)
class Trouble:
    instrument: str
    state: str
    reason: str


@dataclass(frozen=True)
class Health:
    checks: tuple[Check, ...]
    troubles: tuple[Trouble, ...] = ()

    @property
    def status(self) -> Status:
        found = {check.status for check in self.checks}
        return "failed" if "failed" in found else "attention" if "attention" in found else "ok"


@dataclass(frozen=True)
class _Latest:
    night: date
    states: pd.DataFrame
    obstacles: pd.DataFrame


def health(root: Path, now: datetime) -> Health:
    checks, workspace, latest = [], None, None
    try:
        workspace = Workspace.open(root)
        checks.append(Check("settings", "ok", f"{SETTINGS_FILE} is valid"))
    except (RiskjobsError, OSError) as error:
        checks.append(Check("settings", "failed", str(error)))
    try:
        latest = _latest(Store(root))
        checks.append(Check("store", "ok", "readable" if latest else "empty"))
        if latest is None:
            checks.append(Check("night", "failed", "no night has been run; `riskjobs run` does the first"))
    except (RiskjobsError, OSError) as error:
        checks.append(Check("store", "failed", str(error)))
    troubles: tuple[Trouble, ...] = ()
    if latest:
        troubles = _troubles(latest)
        if workspace:
            checks.append(_night(latest, Clock.of(Operations.read(root).timing), now))
        checks += [_report(root, latest.night), _instruments(troubles, len(latest.states))]
    checks += [_mail(root, latest.night if latest else None), _disk(Store(root))]
    return Health(tuple(checks), troubles)


def _latest(store: Store) -> _Latest | None:
    check_private(store)
    if not store.published.exists():
        if store.private.exists():
            raise RiskjobsError(f"{store.published} is missing; `riskjobs run` makes it again")
        return None
    with viewing(store.published) as reader:
        runs = reader.read("night_run", night=None)
        if runs.empty:
            return None
        night = runs["as_of"].iloc[0].date()
        return _Latest(night, reader.read("states", night=night), reader.read("obstacles", as_of=date.max))


def _troubles(latest: _Latest) -> tuple[Trouble, ...]:
    """Those of the latest night, and those that a load has found since."""
    states, obstacles = latest.states, latest.obstacles
    troubled = states[~states["state"].isin(["ok", "closed"])]
    found = {row[0]: Trouble(*row) for row in troubled[["instrument", "state", "reason"]].to_numpy()}
    for name, severity, message in obstacles[["instrument", "severity", "message"]].to_numpy():
        if name not in found and name in states["instrument"].to_numpy():
            found[name] = Trouble(name, "held" if severity == "hold" else "failed", message)
    return tuple(found.values())


def _night(latest: _Latest, clock: Clock, now: datetime) -> Check:
    due = clock.latest_due(now)
    reopening = latest.states["next_date"].min()
    # A schedule that runs every day has nothing to do while all of the markets are shut.
    shut = pd.notna(reopening) and due < reopening.date()
    if due <= latest.night or shut or due < (clock.schedule.start or due):
        return Check("night", "ok", f"the latest is {latest.night}")
    return Check("night", "failed", f"the night of {due} is overdue; the latest is {latest.night}")


def _report(root: Path, night: date) -> Check:
    path = root / "reports" / str(night) / INDEX
    if path.is_file():
        return Check("report", "ok", str(path))
    return Check("report", "failed", f"{path} is missing; run the night again")


def _instruments(troubles: tuple[Trouble, ...], count: int) -> Check:
    if not troubles:
        return Check("instruments", "ok", f"none of {count} is held, stale or failed")
    named = [f"{trouble.instrument} is {trouble.state}" for trouble in troubles]
    return Check("instruments", "attention", _listed(named))


def _mail(root: Path, night: date | None) -> Check:
    try:
        problems = list(_mail_problems(Postroom(root / "outbox"), night))
    except (RiskjobsError, OSError) as error:
        problems = [str(error)]
    return Check("mail", "failed", _listed(problems)) if problems else Check("mail", "ok", "nothing waits")


def _mail_problems(postroom: Postroom, night: date | None) -> Iterator[str]:
    receipts = postroom.receipts()
    last_alert = [receipt for receipt in receipts if receipt.message.startswith("alerts/")][-1:]
    for receipt in receipts:
        if receipt.waiting:
            cause = f" ({receipt.fault})" if receipt.fault else ""
            yield f"{receipt.message} waits for {', '.join(receipt.waiting)}{cause}"
        if receipt.message.startswith(f"{night}-") or receipt in last_alert:
            for reader, reply in receipt.refused.items():
                yield f"{receipt.message} was refused for {reader} ({reply})"


def _disk(store: Store) -> Check:
    # A night needs room for a fresh copy of the store beside the published one, and for its snapshot.
    size = store.private.stat().st_size if store.private.exists() else 0
    free, needed = shutil.disk_usage(store.root).free, 2 * size + _SPARE
    detail = f"{free // _MEGABYTE:,} MB free; a night may need {needed // _MEGABYTE:,} MB"
    return Check("disk", "ok" if free >= needed else "failed", detail)


def _listed(lines: list[str]) -> str:
    more = [f"and {len(lines) - _NAMED} more"] if len(lines) > _NAMED else []
    return "; ".join([*lines[:_NAMED], *more])
