"""A kind of alert: its name, what it asks a person to do, and the function that finds it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from riskjobs.report.data.contracts import Line
from riskjobs.report.data.desks import Desk
from riskjobs.report.data.results import Results, Row
from riskjobs.report.formats import Dates, counted
from riskjobs.report.names import account_page
from riskjobs.report.prose import in_workspace, sentence
from riskjobs.settings.email import Part

ACCOUNTS_PAGE = "accounts.html"


class Check(Enum):
    """What a night looks at, with the words for when it finds nothing."""

    PRICES = "Prices current"
    FITS = "Published fits sound"
    BREACHES = "No breaches"
    MODELS = "No model newly rejected or switched"
    MARGINS = "No large margin changes"
    LIMITS = "Within limits"
    ACCOUNTS = "No margin calls"


@dataclass(frozen=True)
class Alert:
    """One thing that the reader of a night's report is told.

    `about` is the contract, portfolio or account, and `part` the section of an email that may show it. One
    cause that touches many `accounts` is one alert. An alert that asks for money has its `amount`.
    """

    kind: "AlertKind"
    about: str
    text: str
    page: str
    part: Part
    instrument: str | None = None
    accounts: tuple[str, ...] = ()
    amount: Decimal | None = None

    def in_workspace(self, root: Path) -> "Alert":
        """Return the alert with the workspace named in the commands that it suggests."""
        kind = replace(self.kind, todo=in_workspace(self.kind.todo, root))
        return replace(self, kind=kind, text=in_workspace(self.text, root))


class AlertInputs(NamedTuple):
    """What alerts are found in. `lines` are by instrument or portfolio."""

    results: Results
    lines: Mapping[str, Sequence[Line]]
    dates: Dates
    desks: Mapping[str, Desk] = {}


@dataclass(frozen=True)
class AlertKind:
    """A kind of alert.

    `name` is for the settings, and `term` its entry in `terms.toml`. `todo` says what a person must do. A
    note has a `todo` too, since the settings may make it an action. An alert of this kind withholds the
    all-clear of its `check`. One that is `about_prices` is raised even for an instrument that gets no margin,
    as those of `Check.PRICES` are.
    """

    name: str
    noun: str
    plural: str = ""
    check: Check | None = None
    todo: str = field(kw_only=True, compare=False)
    needs_action: bool = field(default=True, kw_only=True, compare=False)
    about_prices: bool = field(default=False, kw_only=True, compare=False)

    @property
    def term(self) -> str:
        return f"alert-{self.name}"

    def title(self, count: int) -> str:
        return counted(count, self.noun, self.plural)


@dataclass(frozen=True)
class Rule:
    """A kind of alert, with the function that finds it in a night's results."""

    kind: AlertKind
    find: Callable[[AlertInputs], Iterator[Alert]]
    of_subjects: bool = False


@dataclass(frozen=True)
class Review:
    """The results of one instrument or portfolio, whose contracts are `lines`. One in money has a `desk`."""

    results: Results
    lines: Sequence[Line]
    dates: Dates
    desk: Desk | None = None

    @property
    def subject(self) -> Row:
        return self.lines[0].subject

    def rows(self, query: str) -> list[Row]:
        """Return the subject's rows of a query in `sql/queries/report`."""
        return self.results.rows_of(query, self.subject.instrument)


SubjectSearch = Callable[[Review], Iterator[str | tuple[Line, str]]]


class OfAccount(NamedTuple):
    """What is found about one account, or about the house.

    `kind` is a variant of the rule's own, with the same name, whose title and advice fit this cause.
    """

    about: str
    text: str
    kind: AlertKind | None = None
    amount: Decimal | None = None


AccountSearch = Callable[[Results, Dates], Iterator[tuple]]


def of_each_subject(kind: AlertKind) -> Callable[[SubjectSearch], Rule]:
    """Make a rule from a function that yields a subject's sentences, or (line, sentence) for a contract.

    An instrument that gets no margin is only a price. It is searched only for faults of its prices, and for a
    limit that the settings give it.
    """

    def rule(search: SubjectSearch) -> Rule:
        def find(evidence: AlertInputs) -> Iterator[Alert]:
            for name, lines in evidence.lines.items():
                if not (lines[0].margined or kind.about_prices or kind.check in (Check.PRICES, Check.LIMITS)):
                    continue
                part: Part = "portfolios" if lines[0].subject.kind == "portfolio" else "contracts"
                for found in search(
                    Review(evidence.results, lines, evidence.dates, evidence.desks.get(name))
                ):
                    about, text = (name, found) if isinstance(found, str) else (found[0].name, found[1])
                    yield Alert(kind, about, sentence(text), lines[0].page, part, name)

        return Rule(kind, find, of_subjects=True)

    return rule


def of_the_accounts(kind: AlertKind) -> Callable[[AccountSearch], Rule]:
    """Make a rule from a function that yields the fields of `OfAccount`.

    Only those who may see accounts are told.
    """

    def rule(search: AccountSearch) -> Rule:
        def find(evidence: AlertInputs) -> Iterator[Alert]:
            causes: dict[tuple, dict[str, OfAccount]] = {}
            for found in (OfAccount(*each) for each in search(evidence.results, evidence.dates)):
                owner = found.about if found.amount is not None else None
                causes.setdefault((found.kind, found.text, owner), {})[found.about] = found
            known = {row.account for row in evidence.results.rows("accounts")} if causes else set()
            for first, *others in (cause.values() for cause in causes.values()):
                about, page = (
                    first.about,
                    account_page(first.about) if first.about in known else ACCOUNTS_PAGE,
                )
                names = tuple(each.about for each in (first, *others)) if others else ()
                if others:
                    about, page = counted(len(names), "account"), f"{ACCOUNTS_PAGE}#problems"
                text = sentence(first.text)
                yield Alert(first.kind or kind, about, text, page, "accounts", None, names, first.amount)

        return Rule(kind, find)

    return rule
