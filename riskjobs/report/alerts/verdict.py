"""The verdict that sums up a night's alerts: whether a person has something to do, and what."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

from riskjobs.report.alerts import prices
from riskjobs.report.alerts.kinds import Alert, AlertKind, Check
from riskjobs.report.names import one_line
from riskjobs.settings.email import Part
from riskjobs.settings.report import Report

_NAMED_IN_A_HEADLINE = 3
# The subject of an alert that stands in for those of a section that its reader may not see.
WITHHELD: dict[Part, str] = {"portfolios": "The portfolios", "accounts": "The accounts"}


@dataclass(frozen=True)
class _Withheld(AlertKind):
    """Stands for alerts that a reader may not see. Its `noun` is its whole title."""

    def title(self, count: int) -> str:
        return self.noun


def _withheld(part: Part, title: str, todo: str) -> Alert:
    text = "The details are not sent to this group."
    return Alert(_Withheld("withheld", title, todo=todo), WITHHELD[part], text, "index.html", "contracts")


@dataclass(frozen=True)
class Topic:
    """The alerts of one kind. The kind is as the settings have it: an action or a note."""

    kind: AlertKind
    alerts: Sequence[Alert]

    @property
    def title(self) -> str:
        shared = {name for alert in self.alerts for name in alert.accounts}
        return self.kind.title(len(shared) + sum(alert.about not in shared for alert in self._single))

    @property
    def _single(self) -> list[Alert]:
        return [alert for alert in self.alerts if not alert.accounts]

    @property
    def total(self) -> Decimal | None:
        """The money that is asked for, if any is."""
        amounts = [alert.amount for alert in self.alerts if alert.amount is not None]
        return sum(amounts, Decimal(0)) if amounts else None

    @property
    def items(self) -> int:
        """Return how many things there are to look at. All the calls of one kind count as one."""
        return len(self.alerts) if self.total is None else 1

    @property
    def in_brief(self) -> str:
        """One line for a chat channel, which is told no account's name."""
        names = list(
            dict.fromkeys(one_line(alert.about) for alert in self.alerts if alert.part != "accounts")
        )
        listed = ", ".join(names[:_NAMED_IN_A_HEADLINE]) + (", …" if names[_NAMED_IN_A_HEADLINE:] else "")
        return f"{self.title}{f' ({listed})' if names else ''}. {self.kind.todo}"


@dataclass(frozen=True)
class Verdict:
    """The summary of a night's alerts.

    `checks` are those that were made: a workspace with no limits is not said to be within them.
    """

    alerts: Sequence[Alert]
    checks: Collection[Check]
    options: Report

    def without(self, part: Part, counted: bool = False) -> "Verdict":
        """Return the verdict for a reader who may not see `part`, but must still learn that it needs action.

        With `counted`, the reader is also told how many alerts of each kind need it.
        """
        hidden = replace(self, alerts=[alert for alert in self.alerts if alert.part == part])
        if counted:
            topics = [topic for topic in hidden.topics if topic.kind.needs_action]
            notices = [_withheld(part, topic.title, topic.kind.todo) for topic in topics]
        else:
            todo = f"Make sure that whoever looks after the {part} has read the report."
            notices = [_withheld(part, f"alerts on {part}", todo)] if hidden.actions else []
        checks = [
            check for check in self.checks if check.value in self.all_clear and check.name.lower() != part
        ]
        shown = [alert for alert in self.alerts if alert.part != part]
        return replace(self, alerts=notices + shown if counted else shown + notices, checks=checks)

    @cached_property
    def topics(self) -> list[Topic]:
        """Return the alerts by kind. Those that need action come first, led by those that ask for money."""
        by_kind: dict[AlertKind, list[Alert]] = {}
        for alert in self.alerts:
            by_kind.setdefault(alert.kind, []).append(alert)
        topics = [Topic(self._as_chosen(kind), alerts) for kind, alerts in by_kind.items()]
        return sorted(topics, key=lambda topic: (not topic.kind.needs_action, topic.total is None))

    def _as_chosen(self, kind: AlertKind) -> AlertKind:
        counts = kind.needs_action or kind.name in self.options.actions
        return replace(kind, needs_action=counts and kind.name not in self.options.notes)

    @cached_property
    def pressing(self) -> list[Alert]:
        """The alerts that need action."""
        return [alert for topic in self.topics if topic.kind.needs_action for alert in topic.alerts]

    @property
    def actions(self) -> int:
        return sum(topic.items for topic in self.topics if topic.kind.needs_action)

    @property
    def notices(self) -> int:
        return len(self.alerts) - len(self.pressing)

    @property
    def word(self) -> str:
        return "Action needed" if self.actions else "No action needed"

    @property
    def gist(self) -> str:
        titles = [topic.title for topic in self.topics if topic.kind.needs_action]
        rest = " and more" if len(titles) > _NAMED_IN_A_HEADLINE else ""
        return ", ".join(titles[:_NAMED_IN_A_HEADLINE]) + rest

    @property
    def headline(self) -> str:
        return f"{self.word}: {self.gist}" if self.actions else self.word

    @property
    def all_clear(self) -> list[str]:
        """Return the checks that found nothing.

        There are none if a subject failed, since it escaped them all.
        """
        kinds = {alert.kind for alert in self.alerts}
        if prices.failure.kind in kinds:
            return []
        raised = {kind.check for kind in kinds}
        return [check.value for check in Check if check in self.checks and check not in raised]
