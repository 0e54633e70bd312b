"""What a new version of a night changed: each figure, old and new, and the cause."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from riskjobs.report import formats
from riskjobs.report.alerts.verdict import WITHHELD
from riskjobs.report.data.night import NightReport
from riskjobs.report.data.results import Row
from riskjobs.report.data.setting_changes import SettingChange, setting_changes
from riskjobs.report.email.figures import FigureKey, figures_of
from riskjobs.report.prose import sentence, without_commands
from riskjobs.settings.email import Part
from riskjobs.spreadsheet import to_csv

INPUTS = ("prices", "settlements", "decisions", "positions", "trades", "holdings")
_CAUSES_NAMED = 3
# So many accounts come before the contracts, which must not be crowded out of the message.
_LEADING_ACCOUNTS = 5
_MONEY = ("call", "variation", "equity")
_NO_INPUT = "its prices and settings are the same; a hold, a file’s fault or an earlier night differs"
_DECIDED = {
    "accept": "accepted",
    "reject": "rejected",
    "correct": "corrected",
    "adjust": "adjusted for",
    "undo": "reopened",
}


class Version(NamedTuple):
    """One run of a night, with what it read: the queries of `sql/queries/corrections`."""

    report: NightReport
    inputs: Mapping[str, pd.DataFrame]


class ChangedFigure(NamedTuple):
    """One figure, as it was and as it is now."""

    side: str
    figure: str
    old: str
    new: str


class Corrected(NamedTuple):
    """The changes to one contract, portfolio or account."""

    about: str
    cause: str
    changes: list[ChangedFigure]


@dataclass(frozen=True)
class Revision:
    """The comparison of two versions of a night."""

    old: Version
    new: Version

    def corrected(self, parts: Collection[Part]) -> list[Corrected]:
        old, new = (figures_of(version.report, parts) for version in (self.old, self.new))
        values = {
            place: (old.get(place, formats.MISSING), new.get(place, formats.MISSING)) for place in new | old
        }
        changed = {place: pair for place, pair in values.items() if pair[0] != pair[1]}
        grouped: dict[tuple[Part, str], list[ChangedFigure]] = {}
        for place, (was, now) in changed.items():
            if not _repeats(place, changed):
                grouped.setdefault((place.part, place.about), []).append(
                    ChangedFigure(place.side, place.label, without_commands(was), now)
                )
        accounts = sorted(
            (key for key in grouped if key[0] == "accounts"), key=lambda key: -self._money_moved(key[1])
        )
        others = [key for key in grouped if key[0] != "accounts"]
        return [
            Corrected(key[1], self._cause(*key), sorted(grouped[key], key=lambda change: change.side))
            for key in (*accounts[:_LEADING_ACCOUNTS], *others, *accounts[_LEADING_ACCOUNTS:])
        ]

    def _money_moved(self, account: str) -> Decimal:
        """Return the largest change in the account's call, variation margin or equity."""
        old, new = (accounts.get(account) for accounts in self._accounts)
        return Decimal(max(abs(getattr(new, name, 0) - getattr(old, name, 0)) for name in _MONEY))

    def _cause(self, part: Part, about: str) -> str:
        if about in WITHHELD.values():
            return "The cause is not sent to this group."
        causes = list(dict.fromkeys(self._causes(part, about))) or [_NO_INPUT]
        more = len(causes) - _CAUSES_NAMED
        text = "; ".join(causes[:_CAUSES_NAMED]) + (f"; and {more:,} more" if more > 0 else "")
        return sentence(text)

    def _causes(self, part: Part, about: str) -> Iterator[str]:
        """The inputs that differ, of those that the figures of `about` depend on."""
        names = {about}
        if part == "accounts":
            yield from self._of_account(about)
            accounts = self.new.report.results.settings.accounts
            rates = [rate for rate in accounts.rates.values() if isinstance(rate, str)] if accounts else []
            names = {*self._holdings.get(about, ()), *rates}
        if part == "portfolios":
            yield from self._resized.get(about, ())
            for held in (version.inputs["holdings"] for version in (self.old, self.new)):
                names.update(held["source"][held["instrument"] == about])
            names.update(self.new.report.results.settings.of_portfolio(about).rate_instruments)
        names = self._with_sources(names)
        for change in self._settings:
            if change.key == about or _bears_on(change, part, about, names):
                yield f"the setting {change.key} was {change.words}"
        for name in sorted(names):
            yield from self._decisions.get(("price", name), ())
            yield from self._prices.get(name, ())
            for maturity, cause in self._settlements.get(name, ()):
                if maturity in names:
                    yield cause
        old, new = (version.report.results.run.code_version for version in (self.old, self.new))
        if old != new:
            yield f"it was computed by riskjobs {new} in place of {old}"

    def _with_sources(self, names: set[str]) -> set[str]:
        """Return these maturities, contracts, portfolios or instruments, and all that they draw on."""
        names = set(names)
        for settings in (self.old.report.results.settings, self.new.report.results.settings):
            # A maturity's name is its contract's, a space, and its code.
            splits = [(n[: gap.start()], n[gap.end() :]) for n in names for gap in re.finditer(" ", n)]
            names.update(*(halves for halves in splits if halves[0] in settings.contracts))
            for name in names & settings.contracts.keys():
                contract = settings.contracts[name]
                names.update(filter(None, (contract.instrument, contract.margin_from, contract.policy)))
            for name in names & settings.portfolios.keys():
                names.update(settings.portfolios[name].sizes, settings.portfolios[name].rate_instruments)
            for name in names & settings.instruments.keys():
                instrument = settings.instruments[name]
                names.update(filter(None, (instrument.driver, instrument.implied_volatility)))
        return names

    def _of_account(self, account: str) -> Iterator[str]:
        yield from self._decisions.get(("break", account), ())
        yield from self._trades.get(account, ())
        for row in self._positions.get(account, ()):
            old, new = (formats.amount(0 if pd.isna(size) else size) for size in (row.old, row.new))
            yield f"the position in {row.contract} was {old}, and is now {new}"
        if len({getattr(accounts.get(account), "collateral", None) for accounts in self._accounts}) > 1:
            yield "its collateral was revised"

    @cached_property
    def _settings(self) -> list[SettingChange]:
        old, new = self.old.report.results, self.new.report.results
        return setting_changes(old.settings, new.settings, new.night)

    @cached_property
    def _prices(self) -> dict[str, list[str]]:
        """Describe the prices that changed, by instrument and latest first."""
        found: dict[str, list[str]] = {}
        keys, dates = ["instrument", "date"], self.new.report.dates
        for row in self._differing("prices", keys, "price").sort_values("date", ascending=False).itertuples():
            found.setdefault(row.instrument, []).append(
                f"the {row.instrument} price of {dates.short(row.date)} {_how(row.old, row.new)}"
            )
        revised = set(found)
        for row in self._differing("prices", keys, "change").itertuples():
            if row.instrument not in revised:
                cause = f"the {row.instrument} return of {dates.short(row.date)} was adjusted"
                found.setdefault(row.instrument, []).insert(0, cause)
        return found

    @cached_property
    def _settlements(self) -> dict[str, list[tuple[str, str]]]:
        """Describe the settlements that changed, by instrument, each with its maturity."""
        found: dict[str, list[tuple[str, str]]] = {}
        for row in self._differing("settlements", ["instrument", "contract", "date"], "settle").itertuples():
            day = self.new.report.dates.short(row.date)
            cause = f"the {row.contract} settlement of {day} {_how(row.old, row.new)}"
            found.setdefault(row.instrument, []).insert(0, (row.contract, cause))
        return found

    @cached_property
    def _decisions(self) -> dict[tuple[str, str], list[str]]:
        """Describe the decisions between the two runs, on an instrument's price or an account's break."""
        made, found = self.new.inputs["decisions"], defaultdict(list)
        for row in made[made["version"] > self.old.report.results.run.run].itertuples():
            what = " ".join(
                filter(None, ("the", row.name, row.kind, "of", self.new.report.dates.short(row.date)))
            )
            how = _DECIDED.get(row.action, f"{row.action}d")
            found[row.kind, row.about].append(f"{what} was {how} by {row.decided_by} (“{row.reason}”)")
        return dict(found)

    @cached_property
    def _trades(self) -> dict[object, list[str]]:
        found: dict[object, list[str]] = {}
        for row in self._differing("trades", ["account", "date"], "fills").itertuples():
            cause = f"its trades of {self.new.report.dates.short(row.date)} were revised"
            found.setdefault(row.account, []).insert(0, cause)
        return found

    @cached_property
    def _positions(self) -> dict[object, list]:
        changed = self._differing("positions", ["account", "contract"], "quantity")
        found: dict[object, list] = {}
        for row in changed.itertuples():
            found.setdefault(row.account, []).append(row)
        return found

    @cached_property
    def _resized(self) -> dict[object, list[str]]:
        """The holdings whose size was revised, by portfolio."""
        found = defaultdict(list)
        for row in self._differing("holdings", ["instrument", "asset"], "size").fillna(0.0).itertuples():
            if row.old != row.new:
                old, new = formats.amount(row.old), formats.amount(row.new)
                found[row.instrument].append(f"its holding of {row.asset} was {old}, and is now {new}")
        return dict(found)

    @cached_property
    def _holdings(self) -> dict[object, set[str]]:
        positions = pd.concat([version.inputs["positions"] for version in (self.old, self.new)])
        return positions.groupby("account")["contract"].agg(set).to_dict()

    @cached_property
    def _accounts(self) -> list[dict[str, Row]]:
        accounts = (version.report.results.rows("accounts") for version in (self.old, self.new))
        return [{row.account: row for row in rows} for rows in accounts]

    def _differing(self, query: str, keys: list[str], column: str) -> pd.DataFrame:
        """The keys at which the two versions differ, with the values `old` and `new`."""
        old, new = (
            version.inputs[query][[*keys, column]].dropna().rename(columns={column: name})
            for name, version in (("old", self.old), ("new", self.new))
        )
        if old.empty and new.empty:  # pandas cannot merge these
            return old.assign(new=None)
        both = old.merge(new, "outer", keys)
        return both[both["old"] != both["new"]]


def corrections_csv(corrected: Sequence[Corrected]) -> str:
    rows = [(entry.about, *change, entry.cause) for entry in corrected for change in entry.changes]
    return to_csv(pd.DataFrame(rows, columns=["name", *ChangedFigure._fields, "cause"]))


def _how(old: float, new: float) -> str:
    was, now = (None if pd.isna(price) else formats.price(price) for price in (old, new))
    return f"came in at {now}" if not was else f"changed from {was} to {now}" if now else "was taken out"


def _repeats(place: FigureKey, changed: Collection[FigureKey]) -> bool:
    """Whether the table has the same change as the clearing file."""
    shown = place._replace(exact=False)
    return place.exact and (shown in changed or shown._replace(side="") in changed)


def _bears_on(change: SettingChange, part: Part, about: str, names: Collection[str]) -> bool:
    table, *keys = change.path
    if change.path[:2] == ("accounts", "terms"):
        return (part, about) == ("accounts", keys[1])
    if table in ("instruments", "contracts", "portfolios", "policies", "overrides"):
        return keys[0] in names
    if table == "holdings":
        return part == "portfolios"
    if table == "report":
        return keys[0] in ("actions", "notes", "large_loss", "large_margin_change")
    return table in ("risk", "models") or table == part or (table == "margin" and part != "portfolios")
