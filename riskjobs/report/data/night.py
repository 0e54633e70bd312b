"""One night as it is published: the figures, lines and verdict that pages and messages both draw on."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from functools import cached_property
from pathlib import Path
from typing import Any

from riskjobs.margin.accounts.calls import UNMET
from riskjobs.margin.contracts.clearing import clearing_rows
from riskjobs.report.alerts.calls import margin_call
from riskjobs.report.alerts.catalogue import find_alerts
from riskjobs.report.alerts.kinds import Alert, AlertInputs, Check
from riskjobs.report.alerts.verdict import Verdict
from riskjobs.report.data.accounts import positions_in_coins
from riskjobs.report.data.contracts import Line, lines_of
from riskjobs.report.data.desks import Desk, desks_of
from riskjobs.report.data.results import Results, Row
from riskjobs.report.formats import Dates, coin_places
from riskjobs.settings.email import Part
from riskjobs.spreadsheet import PlainTable, to_csv


@dataclass(frozen=True)
class NightReport:
    """A night's results with its lines, desks and verdict.

    `workspace` is named in the commands that alerts suggest. A night that is `withheld` awaits release.
    """

    results: Results
    workspace: Path | None = None
    withheld: bool = False

    @cached_property
    def dates(self) -> Dates:
        return Dates(self.results.settings.report.dates == "jalali")

    @cached_property
    def lines(self) -> dict[str, list[Line]]:
        """The lines of the tables, by instrument or portfolio."""
        return {row.instrument: lines_of(self.results, row) for row in self.results.subjects}

    @cached_property
    def desks(self) -> dict[str, Desk]:
        """The portfolios that are shown in money."""
        return desks_of(self.results)

    @cached_property
    def top_desk(self) -> Desk | None:
        """The first portfolio that is shown in money, with its whole track record."""
        top = next(iter(self.desks), None)
        return desks_of(self.results.with_whole_tracks([top]))[top] if top else None

    @cached_property
    def verdict(self) -> Verdict:
        checks = set(Check) if self.results.settings.sets_margins else set(Check) - {Check.MARGINS}
        limited = any(desk.risk and desk.risk.var_limit for desk in self.desks.values())
        if not limited and not any(lines[0].var_limit for lines in self.lines.values()):
            checks.remove(Check.LIMITS)
        if self.results.chunk is not None or not self.results.rows("accounts"):
            checks.remove(Check.ACCOUNTS)
        alerts = find_alerts(AlertInputs(self.results, self.lines, self.dates, self.desks))
        if self.withheld:
            alerts = [_once_released(alert) for alert in alerts]
        if self.workspace:
            alerts = [alert.in_workspace(self.workspace) for alert in alerts]
        return Verdict(alerts, checks, self.results.settings.report)

    @cached_property
    def flagged(self) -> set[str]:
        """The instruments and portfolios that need action."""
        return {alert.instrument for alert in self.verdict.pressing if alert.instrument}

    def verdict_for(self, parts: Collection[Part]) -> Verdict:
        """Return the verdict as a group that gets these sections sees it.

        Everyone is told of the contracts.
        """
        verdict = self.verdict
        for part in ("portfolios", "accounts"):
            if part not in parts:
                verdict = verdict.without(part, counted=part == "accounts" and "account-alerts" in parts)
        return verdict

    def verdict_on(self, instrument: str) -> Verdict:
        return replace(self.verdict, alerts=self._alerts_on.get(instrument, []))

    @cached_property
    def _alerts_on(self) -> dict[str | None, list[Alert]]:
        found = defaultdict(list)
        for alert in self.verdict.alerts:
            found[alert.instrument].append(alert)
        return found

    @cached_property
    def house(self) -> Row | None:
        """The accounts' totals, if there are accounts."""
        accounts = self.results.rows("accounts")
        if not accounts:
            return None
        with localcontext(prec=60):
            totals = {
                column: sum((getattr(row, column) or 0 for row in accounts), Decimal(0))
                for column in ("collateral", "variation", "initial", "call")
            }
            unmet = [call for call in self.results.rows("calls") if call.status in UNMET]
            for name, statuses in (("outstanding", UNMET), ("overdue", ("overdue",))):
                totals[name] = sum((c.outstanding for c in unmet if c.status in statuses), Decimal(0))
        return Row(
            unmet=len(unmet),
            currency=accounts[0].currency,
            places=coin_places(accounts[0].currency),
            accounts=len(accounts),
            called=sum(bool(row.call) for row in accounts),
            incomplete=sum(not row.complete for row in accounts),
            **totals,
        )

    @cached_property
    def positions(self) -> list[Row]:
        return list(positions_in_coins(self.results))

    @cached_property
    def clearing(self) -> PlainTable:
        """The rows of the clearing file."""
        return clearing_rows(self.results.rows("clearing"))

    @cached_property
    def margins_csv(self) -> str:
        return to_csv(self.clearing)

    def lines_of_kind(self, kind: str) -> list[Line]:
        """Return the lines of the instruments or of the portfolios, without the portfolios shown in money."""
        of_kind = (line for lines in self.lines.values() for line in lines if line.subject.kind == kind)
        return sorted(
            (line for line in of_kind if line.subject.instrument not in self.desks),
            key=lambda line: line.name.casefold(),
        )

    def context(self) -> dict[str, Any]:
        """What every template is given."""
        results = self.results
        days = [row.next_date for row in results.rows("subjects") if row.next_date]
        return {
            "night": results.night,
            "next_days": sorted(set(days)),
            "run": results.run,
            "version": len(results.rows("runs")),
            "settings": results.settings,
            "title": results.settings.report.title,
            "level": results.level,
            "horizon": results.horizon,
            "margined": results.settings.sets_margins,
            "flagged": self.flagged,
            "withheld": self.withheld,
        }


def _once_released(alert: Alert) -> Alert:
    """Reword the alert of a new margin call, which is not made until its night is released."""
    if alert.kind != margin_call.kind:
        return alert
    return replace(alert, kind=replace(alert.kind, todo="Ask for it only once this night is released."))
