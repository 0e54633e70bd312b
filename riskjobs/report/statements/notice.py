"""A statement as a page that stands alone, and as the message to the account's recipients."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from email.headerregistry import Address
from email.message import EmailMessage
from typing import Any

import css_inline

from riskjobs.margin.accounts.calls import UNMET
from riskjobs.report.email.addressing import new_message
from riskjobs.report.email.corrections import ChangedFigure, Corrected
from riskjobs.report.email.outbox import Envelope, MessageContents
from riskjobs.report.formats import coin_places, money
from riskjobs.report.html.environment import Templates
from riskjobs.report.names import one_line
from riskjobs.report.statements.figures import AccountStatement

_TOTALS = ("equity", "margin", "call")


@dataclass(frozen=True)
class StatementNotice:
    """A statement, ready to be rendered.

    `title` is the house's. The templates are given nothing else of the house: no settings, and no link.
    """

    statement: AccountStatement
    run: int
    title: str
    templates: Templates
    released: bool = True

    @property
    def contents(self) -> MessageContents:
        digest = hashlib.sha256(repr(self.statement.lines).encode()).hexdigest()[:32]
        return MessageContents(digest, self.run, frozenset({"statement"}))

    def page(self, envelope: Envelope | None = None) -> str:
        return self.templates.render("statement/page.html", self._context(envelope))

    def compose(self, sender: Address, envelope: Envelope) -> EmailMessage:
        context = self._context(envelope)
        subject = one_line(self.templates.render("statement/subject.txt", context))
        message = new_message(subject, sender, envelope.to, envelope.corrects)
        message.set_content(self.templates.render("statement/message.txt", context), cte="quoted-printable")
        html = css_inline.inline(self.page(envelope), link_tags="remove", keep_uninlined_css="at_rules")
        message.add_alternative(html, subtype="html", cte="quoted-printable")
        content, name = self.statement.csv().encode(), f"statement-{self.statement.night}.csv"
        message.add_attachment(content, "text", "csv", filename=name, params={"charset": "utf-8"})
        return message

    def corrected_since(self, earlier: AccountStatement) -> list[Corrected]:
        """Return the lines that differ from an earlier statement's."""
        if earlier.lines == self.statement.lines:
            return []
        return [Corrected(self.statement.account, "", list(_changes(earlier, self.statement)))]

    def _context(self, envelope: Envelope | None) -> dict[str, Any]:
        figures = self.statement.figures
        return {
            "title": self.title,
            "statement": self.statement,
            "figures": figures,
            "places": coin_places(figures.currency) if figures else 0,
            "owed": self.statement.outstanding(*UNMET),
            "overdue": self.statement.outstanding("overdue"),
            "provisional": self.statement.outstanding("provisional"),
            "released": self.released,
            "correction": bool(envelope and envelope.corrects),
            "changes": [c for corrected in envelope.corrected for c in corrected.changes] if envelope else [],
        }


def _changes(old: AccountStatement, new: AccountStatement) -> Iterator[ChangedFigure]:
    then, now = ({line.item: line.amount for line in s.lines if line.section in _TOTALS} for s in (old, new))
    places = max(coin_places(s.figures.currency) if s.figures else 0 for s in (old, new))
    for item in now | then:
        if then.get(item) != now.get(item):
            yield ChangedFigure("", item, money(then.get(item), places), money(now.get(item), places))
