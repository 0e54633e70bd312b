"""Tell the people of `[accounts.calls] escalate_to` about the margin calls that are overdue."""

from datetime import date
from email.message import EmailMessage

from riskjobs.jobs.publishing.approval import is_withheld
from riskjobs.jobs.publishing.mail.delivery import Mailer
from riskjobs.jobs.publishing.mail.recipients import ESCALATIONS
from riskjobs.jobs.publishing.published import as_published
from riskjobs.jobs.publishing.reporting import one_writer, report_link
from riskjobs.jobs.workspace import Workspace
from riskjobs.report.alerts.overdue import overdue_call
from riskjobs.report.data.results import Row
from riskjobs.report.email.addressing import new_message
from riskjobs.report.email.outbox import Envelope, MessageContents, Thread
from riskjobs.report.formats import Dates
from riskjobs.report.html.environment import Templates
from riskjobs.settings.email import parse_address


def escalate(workspace: Workspace, night: date, queue: bool) -> None:
    """Write the night's message to the outbox, and `queue` it if there is a server. Safe to repeat.

    Each person is told once a night, unless a rerun finds a further call overdue. Nothing is due while the
    night awaits release.
    """
    settings = workspace.settings
    to = [parse_address(text) for text in settings.accounts.calls.escalate_to] if settings.accounts else []
    if not to:
        return
    with as_published(workspace.root, night) as (store, stored):
        run, found = stored.run, store.rows(Row, "accounts/unmet_calls", night=night)
    calls = [call for call in found if call.status == "overdue"]
    if not calls or is_withheld(workspace, night, run):
        return

    def compose(envelope: Envelope) -> EmailMessage:
        title, dates, kind = (
            settings.report.title,
            Dates(settings.report.dates == "jalali"),
            overdue_call.kind,
        )
        link = report_link(workspace, night)
        context = {"title": title, "night": night, "calls": calls, "todo": kind.todo, "link": link}
        text = Templates(workspace.root / "templates", dates).render("email/escalation.txt", context)
        subject = f"Escalation: {kind.title(len(calls))} | {title}, {dates.short(night)}"
        message = new_message(subject, parse_address(settings.email.sender), envelope.to)
        message.set_content(text, cte="quoted-printable")
        return message

    # The line break keeps the name of the receipt apart from that of any group's.
    thread = Thread(workspace.outbox / ESCALATIONS, night, "overdue\ncalls")
    contents = MessageContents("overdue", run, frozenset(call.id for call in calls))
    with one_writer(workspace):
        for path in thread.bring_up_to_date(to, contents, compose, lambda _: ()):
            if queue:
                Mailer(workspace.outbox).queue(path, {address.addr_spec.lower() for address in to})
