"""Send a night's messages, choosing which go out and to whom."""

import logging
from collections.abc import Sequence
from datetime import date
from functools import partial
from pathlib import Path

from riskjobs.jobs.publishing.approval import Unreleased, unreleased
from riskjobs.jobs.publishing.mail.alerts import OperatorAlert, Pager, deliver
from riskjobs.jobs.publishing.mail.delivery import Mailer
from riskjobs.jobs.publishing.mail.escalation import escalate
from riskjobs.jobs.publishing.mail.posting import ping
from riskjobs.jobs.publishing.mail.recipients import entitled_to
from riskjobs.jobs.publishing.mail.smtp import Server
from riskjobs.jobs.publishing.mail.statements import post_statements
from riskjobs.jobs.publishing.reporting import report_link
from riskjobs.jobs.workspace import Workspace
from riskjobs.report.html.folder import ReportFolder

log = logging.getLogger(__name__)

_VERDICT, _APPROVAL = "verdict", "approval"


def mail_night(workspace: Workspace, night: date, messages: Sequence[Path], server: Server | None) -> None:
    """Send the night's messages, after any that still wait.

    The latest night also has its verdict posted, and its heartbeat. The heartbeat comes only if all else went
    out, so that its silence reports broken mail too.
    """
    with workspace.store.reading() as store:
        latest = store.read("night_run", night=None)["as_of"].iloc[0].date()
        held = unreleased(store, night)
    operations = workspace.operations
    Mailer(workspace.outbox).withdraw(partial(entitled_to, operations))
    if workspace.settings.approval and night == latest:
        _tell_approvers(workspace, night, held, server)
    if server:
        _queue_email(workspace, night, latest, messages)
    if night == latest and operations.alerts.webhooks and not held:
        _queue_verdict(workspace, night)
    try:
        if night == latest:
            escalate(workspace, night, queue=server is not None)
        post_statements(workspace, night, night == latest, queue=server is not None)
    finally:  # a fault in a statement must not cost the morning email
        deliver(workspace.root, operations, server)
    if night == latest and operations.alerts.heartbeat:
        ping(operations.alerts.heartbeat)


def _tell_approvers(workspace: Workspace, night: date, held: list[Unreleased], server: Server | None) -> None:
    operations, approval = workspace.operations, workspace.settings.approval
    if approval and approval.to:
        alerts = operations.alerts.model_copy(update={"to": approval.to})
        operations = operations.model_copy(update={"alerts": alerts})
    pager = Pager(workspace.root, operations, server)
    for version in held:
        text = (
            f"The report: {report_link(workspace, night)}\n\nWhat to do: Read it, then release the night on "
            f"Airflow's Risk page, or with `riskjobs release --as-of {night}`.\n"
        )
        pager.alert(OperatorAlert(f"{version} {version.run}", str(version), text, _APPROVAL))
    if not held:
        pager.all_clear(_APPROVAL, f"The night of {night} has been released.")


def _queue_verdict(workspace: Workspace, night: date) -> None:
    """Queue the verdict for the webhooks alone, since the morning email has it already."""
    summary = ReportFolder(workspace.reports).summary(night)
    pager = Pager(workspace.root, workspace.operations, None, by_email=False)
    link = f"The report: {report_link(workspace, night)}"
    if summary.get("actions"):
        subject, text = f"{summary['verdict']}, {night}", "\n".join([*summary.get("todo", ()), link])
        pager.alert(OperatorAlert(subject + text, subject, text, _VERDICT))
    elif summary:
        pager.all_clear(_VERDICT, f"The night of {night} needs no action. {link}")


def _queue_email(workspace: Workspace, night: date, latest: date, messages: Sequence[Path]) -> None:
    """Queue the night's email. For an earlier night, only those who were told of it hear again."""
    mailer = Mailer(workspace.outbox)
    earlier = [receipt for receipt in mailer.receipts() if receipt.message.startswith(f"{night}-")]
    told = {reader.lower() for receipt in earlier for reader in (*receipt.sent, *receipt.waiting)}
    if not any(group.to for group in workspace.settings.email.audiences.values()):
        log.warning("The email is not sent, because [email] names nobody to send it to")
    elif night < latest and not told:
        log.info("The email of %s is not sent, because the later night of %s has been run", night, latest)
    # What these messages replace still goes to those who wait for it, but its refusals no longer matter.
    for receipt in earlier:
        if (path := workspace.outbox / receipt.message) not in messages:
            mailer.queue(path, set(map(str.lower, receipt.waiting)))
    for path in messages:
        # It may have been written for someone who has since been taken off its group.
        members = entitled_to(workspace.operations, path.name)
        mailer.queue(path, members & told if night < latest else members)
