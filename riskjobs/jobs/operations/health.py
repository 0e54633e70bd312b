"""Whether a workspace needs a person. Nothing here waits for a run or changes a result."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Literal

from riskjobs.errors import RiskjobsError
from riskjobs.jobs.operations.clock import Clock
from riskjobs.jobs.operations.situation import Situation, Trouble, situation
from riskjobs.jobs.publishing.mail.delivery import Postroom
from riskjobs.jobs.publishing.mail.webhooks import Webhooks
from riskjobs.jobs.workspace import SETTINGS_FILE, Workspace
from riskjobs.market.calendars.trading_days import known_until
from riskjobs.report.html.folder import INDEX
from riskjobs.settings.operations import Operations
from riskjobs.store.database import Store
from riskjobs.store.inspection import check_private

Status = Literal["ok", "attention", "failed"]

_MEGABYTE = 1_000_000
_SPARE = 200 * _MEGABYTE
_NAMED = 5


@dataclass(frozen=True)
class HealthCheck:
    check: str
    status: Status
    detail: str


@dataclass(frozen=True)
class Health:
    checks: tuple[HealthCheck, ...]
    latest: Situation | None = None

    @property
    def status(self) -> Status:
        found = {check.status for check in self.checks}
        return "failed" if "failed" in found else "attention" if "attention" in found else "ok"


def health(root: Path, now: datetime) -> Health:
    checks, workspace, latest = [], None, None
    try:
        workspace = Workspace.open(root)
        checks.append(HealthCheck("settings", "ok", f"{SETTINGS_FILE} is valid"))
    except (RiskjobsError, OSError) as error:
        checks.append(HealthCheck("settings", "failed", str(error)))
    try:
        check_private(Store(root))
        latest = situation(Store(root))
        checks.append(HealthCheck("store", "ok", "readable" if latest else "empty"))
        if latest is None:
            checks.append(
                HealthCheck("night", "failed", "no night has been run; `riskjobs run` does the first")
            )
    except (RiskjobsError, OSError) as error:
        checks.append(HealthCheck("store", "failed", str(error)))
    if latest:
        if workspace:
            checks.append(_night(latest, Clock.of(Operations.read(root).timing), now))
        checks += [_report(root, latest.night), _instruments(latest.troubles, len(latest.states))]
        checks += [
            HealthCheck("approval", "attention", str(held))
            for held in latest.unreleased
            if held.run == latest.run
        ]
        if len(latest.breaks):
            checks.append(HealthCheck("breaks", "attention", f"{len(latest.breaks)} to decide"))
    checks += [_mail(root, latest.night if latest else None, workspace), _disk(Store(root))]
    return Health(tuple(checks), latest)


def _night(latest: Situation, clock: Clock, now: datetime) -> HealthCheck:
    if latest.is_followed_by(due := clock.latest_due(now), clock):
        return HealthCheck("night", "failed", f"the night of {due} is overdue; the latest is {latest.night}")
    if latest.is_outdated:
        since = "decisions or prices have come since it was run, so run it again"
        return HealthCheck("night", "attention", f"the latest is {latest.night}; {since}")
    name = clock.schedule.calendar
    if isinstance(name, str) and (end := known_until(name)) and end < due:
        return HealthCheck(
            "night", "attention", f"the schedule's calendar, {name}, has no holidays after {end}"
        )
    return HealthCheck("night", "ok", f"the latest is {latest.night}")


def _report(root: Path, night: date) -> HealthCheck:
    path = root / "reports" / str(night) / INDEX
    if path.is_file():
        return HealthCheck("report", "ok", str(path))
    return HealthCheck("report", "failed", f"{path} is missing; run the night again")


def _instruments(troubles: tuple[Trouble, ...], count: int) -> HealthCheck:
    if not troubles:
        return HealthCheck("instruments", "ok", f"none of {count} is held, stale or failed")
    named = [f"{trouble.instrument} is {trouble.state}" for trouble in troubles]
    return HealthCheck("instruments", "attention", listed(named))


def _mail(root: Path, night: date | None, workspace: Workspace | None) -> HealthCheck:
    try:
        problems = list(_mail_problems(Postroom(root / "outbox"), night))
        webhooks = Webhooks(root / "outbox", workspace.settings.alerts.webhooks if workspace else ())
        problems += [f'"{notice.title}" waits for a webhook' for _, notice in webhooks.waiting()]
    except (RiskjobsError, OSError) as error:
        problems = [str(error)]
    return (
        HealthCheck("mail", "failed", listed(problems))
        if problems
        else HealthCheck("mail", "ok", "nothing waits")
    )


def _mail_problems(postroom: Postroom, night: date | None) -> Iterator[str]:
    receipts = postroom.receipts()
    last_alert = [receipt for receipt in receipts if receipt.message.startswith("alerts/")][-1:]
    for fault in dict.fromkeys(receipt.fault for receipt in receipts if receipt.waiting):
        alike = [receipt for receipt in receipts if receipt.waiting and receipt.fault == fault]
        what = f"{len(alike)} messages wait" if alike[1:] else f"{alike[0].message} waits"
        readers = list(dict.fromkeys(reader for receipt in alike for reader in receipt.waiting))
        yield f"{what} for {listed(readers, ', ')}" + (f" ({fault})" if fault else "")
    for receipt in receipts:
        if receipt.message.startswith(f"{night}-") or receipt in last_alert:
            for reader, reply in receipt.refused.items():
                yield f"{receipt.message} was refused for {reader} ({reply})"


def _disk(store: Store) -> HealthCheck:
    # A night needs room for a fresh copy of the store beside the published one, and for its snapshot.
    size = store.private.stat().st_size if store.private.exists() else 0
    free, needed = shutil.disk_usage(store.root).free, 2 * size + _SPARE
    detail = f"{free // _MEGABYTE:,} MB free; a night may need {needed // _MEGABYTE:,} MB"
    return HealthCheck("disk", "ok" if free >= needed else "failed", detail)


def listed(lines: list[str], between: str = "; ") -> str:
    more = [f"and {len(lines) - _NAMED} more"] if len(lines) > _NAMED else []
    return between.join([*lines[:_NAMED], *more])
