"""The `[email]` table: who gets the morning message, and which parts of it."""

import re
from email.errors import HeaderParseError
from email.headerregistry import Address
from email.policy import SMTP
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from riskjobs.section import Section

Part = Literal["contracts", "portfolios", "charts", "csv", "accounts", "account-alerts"]

# Account data is left out unless a group asks for it by name.
USUAL_PARTS: tuple[Part, ...] = ("contracts", "portfolios", "charts", "csv")
MAIN_GROUP = "main"


def parse_address(text: str) -> Address:
    """Parse one mailbox, with or without a display name."""
    wrong = ValueError(f'{text!r} is not one address; write "risk@example.com" or "Name <risk@example.com>"')
    if len(text.splitlines()) != 1 or re.search(r"[\x00-\x1f\x7f]", text):
        raise wrong
    try:
        header = SMTP.header_factory("To", text)
        (found,) = header.addresses
        domain = found.domain.encode("idna").decode()
    except (ValueError, IndexError, AttributeError, HeaderParseError):
        raise wrong from None
    whole = re.search(rf"{re.escape(found.addr_spec)}>?\s*$", text)
    if not (whole and found.username and found.username.isascii() and domain) or " " in found.username:
        raise wrong
    return Address(found.display_name, found.username, domain)


def _checked(text: str) -> str:
    parse_address(text)
    return text


def listed(given: Any) -> Any:
    return (given,) if isinstance(given, str) else given


Mailbox = Annotated[str, AfterValidator(_checked)]
Mailboxes = Annotated[tuple[Mailbox, ...], BeforeValidator(listed)]


class Group(Section):
    to: Mailboxes
    """The addresses."""
    sections: Annotated[tuple[Part, ...], BeforeValidator(listed)] = USUAL_PARTS
    """The parts of the email that the group gets. The accounts are never sent unless named."""


class Email(Section):
    sender: Mailbox = "riskjobs <riskjobs@localhost>"
    """The address that messages come from."""
    to: Mailboxes = ()
    """The group "main", which gets every section but the accounts."""
    groups: dict[str, Group] = Field(default_factory=dict)
    """Further groups of recipients, by name."""

    @model_validator(mode="after")
    def _main_group_is_given_once(self) -> Self:
        if self.to and MAIN_GROUP in self.groups:
            raise ValueError(
                f'`to` is the group "{MAIN_GROUP}"; give [email.groups.{MAIN_GROUP}] another name'
            )
        return self

    @property
    def audiences(self) -> dict[str, Group]:
        """The groups that have members. With none, one complete message is made, addressed to nobody.

        Somebody must hear of margin calls, so if no group asks for them, all are told how many there are.
        """
        groups = {MAIN_GROUP: Group(to=self.to)} | self.groups
        named = {name: group for name, group in groups.items() if group.to}
        if not named:
            return {MAIN_GROUP: Group(to=(), sections=(*USUAL_PARTS, "accounts"))}
        if any({"accounts", "account-alerts"} & set(group.sections) for group in named.values()):
            return named
        return {
            name: Group(to=group.to, sections=(*group.sections, "account-alerts"))
            for name, group in named.items()
        }
