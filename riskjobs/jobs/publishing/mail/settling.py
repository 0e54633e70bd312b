"""Settle a night once one of its statements has been delivered."""

from datetime import date
from pathlib import PurePath

from riskjobs.jobs.publishing.handover import hand_on
from riskjobs.jobs.publishing.mail.delivery import Mailer
from riskjobs.jobs.publishing.mail.recipients import STATEMENTS
from riskjobs.jobs.publishing.statements import notices
from riskjobs.jobs.workspace import Workspace
from riskjobs.report.names import slug


def hand_on_if_sent(workspace: Workspace, night: date | None = None) -> bool:
    """Hand the night on if the receipts show that a statement of it, as it now stands, has been delivered.

    One that a rerun has outdated does not count, since its figures are not those that would stand. Return
    whether only such ones have been delivered. The night is by default the latest that has accounts.
    """
    if not (workspace.outbox / STATEMENTS).is_dir():
        return False
    with workspace.store.reading() as store:
        night = store.value("ledger/latest_night", night=night)
        if night is None or store.value("ledger/handed_on", night=night) is not None:
            return False
        names = store.column("statements/names", night=night)
    receipts = Mailer(workspace.outbox).statements(night)
    delivered = {(PurePath(each.message).parent.name, each.figures) for each in receipts if each.sent}
    folders = {folder for folder, _ in delivered}
    told = [name for name in names if slug(name) in folders]
    for notice in notices(workspace, night, told) if told else ():
        if (slug(notice.statement.account), notice.contents.figures) in delivered:
            hand_on(workspace, night, "sent", "riskjobs", notice.run)
            return False
    return bool(delivered)
