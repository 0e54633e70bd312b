"""Record that a night's money has been handed on, after which its variation margin and calls stand."""

from datetime import UTC, date, datetime
from pathlib import PurePath
from typing import Literal

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.publishing.mail.delivery import Postroom
from riskjobs.jobs.publishing.mail.entitlement import STATEMENTS
from riskjobs.jobs.publishing.statements import notices
from riskjobs.jobs.workspace import Workspace
from riskjobs.report.names import slug
from riskjobs.store.rows import Rows


def hand_on(
    workspace: Workspace,
    night: date | None,
    how: Literal["sent", "marked", "published"],
    by: str,
    run: int | None = None,
) -> date:
    """Return the night, which is by default the latest that has accounts. Doing it twice changes nothing.

    With a `run`, nothing is recorded unless that is still the night's latest version.
    """
    if not by.strip():
        raise InputError("say who has handed the night on, with --by NAME")
    with workspace.store.writing("release", workspace.settings.as_json(), night) as store:
        nights = store.mapping("ledger/nights", night=date.max)
        night = night or max(nights, default=None)
        if night is None or night not in nights:
            raise InputError(f"no night{f' of {night}' if night else ''} has accounts; run it first")
        is_current = run is None or store.read("night_run", night=night)["run"].iloc[0] == run
        if is_current and store.value("ledger/handed_on", night=night) is None:
            now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
            row = {"how": how, "handed_by": " ".join(by.split()), "handed_at": now}
            store.merge(Rows.at("handovers", pd.DataFrame([row]), night=night))
    return night


def hand_on_if_sent(workspace: Workspace, night: date | None = None) -> bool:
    """Hand the night on if the receipts show that a statement of it, as it now stands, has been delivered.

    One that a rerun has outdated does not count, since its figures are not those that would stand. Return
    whether only such ones have been delivered. The night is by default the latest that has accounts.
    """
    if not (workspace.outbox / STATEMENTS).is_dir():
        return False
    with workspace.store.reading() as store:
        nights = store.mapping("ledger/nights", night=date.max)
        night = night or max(nights, default=None)
        if night is None or night not in nights or store.value("ledger/handed_on", night=night) is not None:
            return False
        names = store.column("statements/names", night=night)
    receipts = Postroom(workspace.outbox).statements(night)
    delivered = {(PurePath(each.message).parent.name, each.figures) for each in receipts if each.sent}
    folders = {folder for folder, _ in delivered}
    told = [name for name in names if slug(name) in folders]
    for notice in notices(workspace, night, told) if told else ():
        if (slug(notice.statement.account), notice.contents.figures) in delivered:
            hand_on(workspace, night, "sent", "riskjobs", notice.run)
            return False
    return bool(delivered)
