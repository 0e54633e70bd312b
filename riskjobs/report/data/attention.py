"""What a night asks of its reader: the alerts of the first screen, and the verdict that sums them up."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

from riskjobs.report.formats import counted
from riskjobs.settings.email import Part


class AlertKind(Enum):
    """In order of urgency: its check, its name and its plural. Those of no check only inform."""

    FAILED = "Prices", "failure", "failures"
    HELD = "Prices", "held price", "held prices"
    STALE = "Prices", "stale price", "stale prices"
    CALL = "Accounts", "margin call", "margin calls"
    INCOMPLETE = "Accounts", "incomplete account", "incomplete accounts"
    ACCOUNT_FILE = "Accounts", "fault in the accounts’ files", "faults in the accounts’ files"
    LIMIT = "Limits", "limit exceeded", "limits exceeded"
    BREACH = "Breaches", "VaR breach", "VaR breaches"
    FIT = "Fits", "failed fit", "failed fits"
    DISPUTED = "Fits", "disputed fit", "disputed fits"
    NO_MARGIN = "Margins", "margin in doubt", "margins in doubt"
    MARGIN = "Margins", "large margin change", "large margin changes"
    REJECTED = "Models", "model rejected", "models rejected"
    SWITCHED = "Models", "model switch", "model switches"
    OVERRIDE = "", "override in force", "overrides in force"
    PRICE_WARNING = "", "price warning", "price warnings"
    OTHER_FIT = "", "other fit failed", "other fits failed"
    OTHER_REJECTED = "", "other model rejected", "other models rejected"

    @property
    def check(self) -> str:
        return self.value[0]

    @property
    def needs_action(self) -> bool:
        return bool(self.check)

    def title(self, count: int) -> str:
        return counted(count, *self.value[1:])


@dataclass(frozen=True)
class Alert:
    """`about` is the contract, portfolio or account, and `part` the section of an email that may show it."""

    kind: AlertKind
    about: str
    text: str
    page: str
    part: Part


@dataclass(frozen=True)
class Topic:
    kind: AlertKind
    alerts: Sequence[Alert]

    @property
    def title(self) -> str:
        return self.kind.title(len(self.alerts))


_ALL_CLEAR = {
    "Prices": "Prices current",
    "Fits": "Published fits sound",
    "Breaches": "No breaches",
    "Models": "No model newly rejected or switched",
    "Margins": "No large margin changes",
    "Limits": "Within limits",
    "Accounts": "No margin calls",
}
_NAMED_IN_A_HEADLINE = 3


@dataclass(frozen=True)
class Verdict:
    """`checks` are those that were made: a workspace with no limits is not said to be within them."""

    alerts: Sequence[Alert]
    checks: Collection[str]

    def without(self, part: Part) -> "Verdict":
        checks = [check for check in self.checks if check.lower() != part]
        return Verdict([alert for alert in self.alerts if alert.part != part], checks)

    @property
    def topics(self) -> list[Topic]:
        return list(topics(self.alerts))

    @property
    def actions(self) -> int:
        return sum(alert.kind.needs_action for alert in self.alerts)

    @property
    def notices(self) -> int:
        return len(self.alerts) - self.actions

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
        """The checks that found nothing. If a subject failed it escaped them, so none can claim that."""
        kinds = {alert.kind for alert in self.alerts}
        if AlertKind.FAILED in kinds:
            return []
        raised = {kind.check for kind in kinds}
        return [words for check, words in _ALL_CLEAR.items() if check in self.checks and check not in raised]


def topics(alerts: Iterable[Alert]) -> Iterator[Topic]:
    by_kind: dict[AlertKind, list[Alert]] = {kind: [] for kind in AlertKind}
    for alert in alerts:
        by_kind[alert.kind].append(alert)
    return (Topic(kind, found) for kind, found in by_kind.items() if found)
