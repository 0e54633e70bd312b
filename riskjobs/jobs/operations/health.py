"""Whether a workspace needs a person. Nothing here waits for a run or changes a result."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Literal

from riskjobs.errors import RiskjobsError
from riskjobs.jobs.night.dates import has_mistaken_night, premature_night
from riskjobs.jobs.operations.clock import Clock
from riskjobs.jobs.operations.status import (
    InstrumentProblem,
    WorkspaceStatus,
    published_copy,
    workspace_status,
)
from riskjobs.jobs.publishing.approval import Unreleased
from riskjobs.jobs.publishing.mail.delivery import Mailer
from riskjobs.jobs.publishing.mail.webhooks import Webhooks
from riskjobs.jobs.publishing.published_files import PublishedFiles
from riskjobs.jobs.workspace import SETTINGS_FILE, Workspace
from riskjobs.margin.accounts.wording import problem_lines
from riskjobs.market.calendars.trading_days import known_until
from riskjobs.report.email.outbox import Thread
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
    """The result of one check of a workspace."""

    check: str
    status: Status
    detail: str


@dataclass(frozen=True)
class Health:
    """All the checks of a workspace, with the status of its latest night."""

    checks: tuple[HealthCheck, ...]
    latest: WorkspaceStatus | None = None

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
        _check_nights(root, workspace)
        latest = workspace_status(Store(root))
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
        checks += [_report(root, latest.night), _instruments(latest.problems, len(latest.states))]
        if len(latest.account_problems):
            checks.append(
                HealthCheck("accounts", "attention", listed(list(problem_lines(latest.account_problems))))
            )
        checks += [HealthCheck("approval", "attention", str(held)) for held in _awaited(root, latest)]
        if len(latest.breaks):
            checks.append(HealthCheck("breaks", "attention", f"{len(latest.breaks)} to decide"))
    checks += [_mail(root, latest, workspace), _disk(Store(root))]
    return Health(tuple(checks), latest)


def _check_nights(root: Path, workspace: Workspace | None) -> None:
    """Raise if the store lacks a night that was published, or has one for a mistaken date."""
    traces = PublishedFiles.found_in(root)
    with published_copy(Store(root)) as store:
        traces.check_none_is_lost(store)
        if store and workspace and has_mistaken_night(workspace, store):
            raise RiskjobsError(premature_night(workspace, store))


def _awaited(root: Path, latest: WorkspaceStatus) -> list[Unreleased]:
    """The latest night if it is held, and each held correction of a night that has been published.

    An earlier night that was never released is left out, since the later ones have taken its place.
    """
    return [
        held
        for held in latest.unreleased
        if held.night == latest.night or any((root / "outbox").glob(f"{held.night}-*.eml"))
    ]


def _night(latest: WorkspaceStatus, clock: Clock, now: datetime) -> HealthCheck:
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


def _instruments(problems: tuple[InstrumentProblem, ...], count: int) -> HealthCheck:
    if not problems:
        return HealthCheck("instruments", "ok", f"none of {count} is held, stale or failed")
    named = [f"{problem.instrument} is {problem.state}" for problem in problems]
    return HealthCheck("instruments", "attention", listed(named))


def _mail(root: Path, latest: WorkspaceStatus | None, workspace: Workspace | None) -> HealthCheck:
    try:
        problems = list(_mail_problems(Mailer(root / "outbox"), latest.night if latest else None))
        if latest and workspace:
            problems += _unwritten(workspace, latest)
        webhooks = Webhooks(root / "outbox", workspace.settings.alerts.webhooks if workspace else ())
        problems += [f'"{notice.title}" waits for a webhook' for _, notice in webhooks.waiting()]
    except (RiskjobsError, OSError) as error:
        problems = [str(error)]
    return (
        HealthCheck("mail", "failed", listed(problems))
        if problems
        else HealthCheck("mail", "ok", "nothing waits")
    )


def _unwritten(workspace: Workspace, latest: WorkspaceStatus) -> list[str]:
    """A line for each group that has no email of the latest night, though one is due."""
    if latest.is_recovered or any(held.night == latest.night for held in latest.unreleased):
        return []
    return [
        f'the email of {latest.night} was not made for the group "{name}"; run the night again'
        for name in workspace.settings.email.audiences
        if not any(Thread(workspace.outbox, latest.night, name).posted())
    ]


def _mail_problems(mailer: Mailer, night: date | None) -> Iterator[str]:
    receipts = mailer.receipts()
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
