"""Send each account's recipients its statement. Each account has its own folder in the outbox."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from riskjobs.jobs.publishing.mail.delivery import Mailer
from riskjobs.jobs.publishing.mail.recipients import STATEMENTS
from riskjobs.jobs.publishing.reporting import one_writer
from riskjobs.jobs.publishing.statements import notices, read_statements
from riskjobs.jobs.workspace import Workspace
from riskjobs.report.email.corrections import Corrected
from riskjobs.report.email.outbox import OutboxMessage, Thread
from riskjobs.report.names import slug
from riskjobs.report.statements.figures import AccountStatement
from riskjobs.report.statements.notice import StatementNotice
from riskjobs.settings.email import parse_address
from riskjobs.store.database import Store


def post_statements(workspace: Workspace, night: date, is_latest: bool, queue: bool) -> None:
    """Write what is due to the outbox, and `queue` it if there is a server. Safe to repeat.

    Nothing is due while the night awaits release. Who is written to follows today's settings.
    """
    options, mailer = workspace.settings.accounts, Mailer(workspace.outbox)
    terms = {
        name: account_terms
        for name, account_terms in (options.terms if options else {}).items()
        if account_terms.recipients
    }
    recipients = {
        name: [parse_address(text) for text in account_terms.recipients]
        for name, account_terms in terms.items()
    }
    if not recipients:
        return
    sender = parse_address(workspace.settings.email.sender)
    with one_writer(workspace):
        earlier = _EarlierRuns(workspace.store, night, list(recipients))
        for notice in notices(workspace, night, list(recipients)):
            name, statement = notice.statement.account, notice.statement
            # The line break keeps the name of the receipt apart from that of any group's.
            thread = Thread(workspace.outbox / STATEMENTS / slug(name), night, f"statement\n{name}")
            due = (
                is_latest
                and statement.figures
                and (statement.call or statement.calls or terms[name].send == "statements")
            )
            # Whoever has been told hears of a change, even if it leaves no call or no account.
            told = {reader for message in thread.posted() for reader in message.readers}
            to = [address for address in recipients[name] if due or address.addr_spec.lower() in told]
            if not to or not notice.released:
                continue
            compose, corrected = partial(notice.compose, sender), partial(earlier.corrected, notice)
            for message in thread.bring_up_to_date(to, notice.contents, compose, corrected):
                if queue:
                    mailer.queue(message, {address.addr_spec.lower() for address in to})


@dataclass(frozen=True)
class _EarlierRuns:
    store: Store
    night: date
    names: Sequence[str]
    _by_run: dict[int, dict[str, AccountStatement]] = field(default_factory=dict)

    def corrected(self, notice: StatementNotice, message: OutboxMessage) -> list[Corrected] | None:
        """Return what has changed since a message, or None if the store lacks its run, as after a restore."""
        if message.run is None or message.run >= notice.run:
            return None
        if message.run not in self._by_run:
            with self.store.reading() as reader:
                reader.rewind(message.run)
                self._by_run[message.run] = read_statements(reader, self.night, self.names)
        return notice.corrected_since(self._by_run[message.run][notice.statement.account])
