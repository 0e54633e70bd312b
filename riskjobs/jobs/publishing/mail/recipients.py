"""Who may have a message of the outbox. That follows today's settings, which may be newer than it is."""

from pathlib import PurePath

from riskjobs.report.names import slug
from riskjobs.settings.email import parse_address
from riskjobs.settings.operations import Operations

ALERTS, ESCALATIONS, STATEMENTS = "alerts", "escalations", "statements"


def entitled_to(operations: Operations, message: str) -> set[str]:
    """Return the addresses that may have a message, in lower case. `message` is a path within the outbox."""
    path = PurePath(message)
    if path.parts[0] == ALERTS:
        approvers = operations.approval.to if operations.approval else ()
        named = [*(operations.alerts.to or operations.email.to), *approvers]
    elif path.parts[0] == ESCALATIONS:
        named = list(operations.accounts.calls.escalate_to) if operations.accounts else []
    elif path.parts[0] == STATEMENTS:
        terms = operations.accounts.terms if operations.accounts else {}
        named = [
            to
            for name, account_terms in terms.items()
            if slug(name) == path.parent.name
            for to in account_terms.recipients
        ]
    else:  # YYYY-MM-DD-GROUP-NUMBER
        group_slug = path.stem.split("-", 3)[-1].rpartition("-")[0]
        named = [
            to
            for name, group in operations.email.audiences.items()
            if slug(name) == group_slug
            for to in group.to
        ]
    return {parse_address(text).addr_spec.lower() for text in named}
