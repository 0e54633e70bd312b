"""The `[approval]` table: a person releases each night's figures before they leave the house."""

from pydantic import Field

from riskjobs.section import Section
from riskjobs.settings.email import Mailboxes


class Approval(Section):
    role: str = Field(pattern=r"^\S(.*\S)?$")
    """The Airflow role whose members may release a night's clearing file and emails."""
    to: Mailboxes = Field(default=(), exclude=True)
    """Who is told that a night awaits release; by default, those who get the alerts."""
