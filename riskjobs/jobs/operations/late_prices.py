"""Keep looking for the prices that the latest night went without, or that it held."""

import logging
from datetime import date, datetime, timedelta
from pathlib import Path

from pydantic import BaseModel, ValidationError

from riskjobs.files import replacing
from riskjobs.jobs.operations.clock import Clock
from riskjobs.jobs.operations.status import FIXED, WorkspaceStatus, workspace_status
from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.workspace import Workspace

log = logging.getLogger(__name__)

_LATE = ("stale", "failed")
_AWAITED = (*_LATE, "held")
_LONGEST_PAUSE = timedelta(hours=1)


class _Search(BaseModel):
    """What has been done for one version of a night. `came` are those that a rerun was asked for."""

    run: int
    began: datetime
    downloaded: datetime | None = None
    came: list[str] = []

    def may_download(self, now: datetime) -> bool:
        """Ever less often, so that a source that stays down is not asked every few minutes for days."""
        last = self.downloaded
        return last is None or now - last >= min((last - self.began) / 4, _LONGEST_PAUSE)


def night_to_correct(workspace: Workspace, clock: Clock, now: datetime) -> date | None:
    """Return the latest night if a price that it lacked has come. Each arrival is told of once."""
    before = workspace_status(workspace.store)
    if before is None or not any(problem.was in _AWAITED for problem in before.problems):
        return None
    path = workspace.root / "store" / "late_prices.json"
    search = _recalled(path, before.run) or _Search(run=before.run, began=now)
    wanted = [problem.instrument for problem in before.problems if problem.state in _AWAITED]
    # Once the next night is under way, its own polls ask the servers.
    if search.may_download(now) and not before.is_followed_by(clock.latest_started(now), clock):
        search.downloaded = now
    else:
        wanted = []
    with workspace.one_run_at_a_time():
        ingest(workspace, before.night, download=wanted)
    after = workspace_status(workspace.store)
    fresh = sorted(_came(after) - set(search.came)) if after and after.run == before.run else []
    search.came += fresh
    with replacing(path) as draft:
        draft.write_text(search.model_dump_json(), "utf-8")
    if fresh:
        log.info("Late prices for the night of %s have come: %s", before.night, ", ".join(fresh))
    return before.night if fresh else None


def _came(found: WorkspaceStatus) -> set[str]:
    """Return the instruments whose prices have come.

    A price that came and is held counts, since the rerun asks for the decision. A hold that a person has
    ended does not: they may have more to decide, and will rerun when they are done.
    """
    late = {each.instrument for each in found.problems if each.was in _LATE and each.state not in _LATE}
    fixed = {each.instrument for each in found.problems if (each.was, each.state) == ("held", FIXED)}
    return late if found.decided_since else late | fixed


def _recalled(path: Path, run: int) -> _Search | None:
    try:
        search = _Search.model_validate_json(path.read_bytes())
    except (FileNotFoundError, ValidationError):
        return None
    return search if search.run == run else None
