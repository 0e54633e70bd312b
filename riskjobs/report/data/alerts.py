"""Look through a night's results for whatever needs a person, and say each thing in a sentence."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from riskjobs.backtest.diagnostics.cross_check import DISAGREES
from riskjobs.models.base import FAILED, FALLBACK
from riskjobs.report import formats
from riskjobs.report.data.attention import Alert, AlertKind
from riskjobs.report.data.contracts import Line
from riskjobs.report.data.results import Results, Row
from riskjobs.report.formats import Dates, counted
from riskjobs.report.prose import sentence
from riskjobs.selection.choice import AUTO, HIGHEST
from riskjobs.selection.ensemble import ENSEMBLE

ACCOUNTS_PAGE = "accounts.html"

_STATES = {"failed": AlertKind.FAILED, "held": AlertKind.HELD, "stale": AlertKind.STALE}
_CAUSES = {
    "price": "the price",
    "volatility": "volatility",
    "model": "a change of model",
    "policy": "the policy",
}


@dataclass(frozen=True)
class Review:
    """Of one instrument or portfolio, whose contracts are `lines`."""

    results: Results
    lines: Sequence[Line]
    dates: Dates

    @property
    def subject(self) -> Row:
        return self.lines[0].subject

    def alerts(self) -> list[Alert]:
        checks = (self._prices, self._limits, self._breaches, self._fits, self._margins, self._models)
        return [alert for check in checks for alert in check()]

    def _alert(self, kind: AlertKind, text: str, line: Line | None = None) -> Alert:
        line = line or self.lines[0]
        portfolio = self.subject.kind == "portfolio"
        about = (
            line.name if kind.check == "Margins" or kind is AlertKind.OVERRIDE else self.subject.instrument
        )
        return Alert(kind, about, sentence(text), line.page, "portfolios" if portfolio else "contracts")

    def _rows(self, query: str) -> list[Row]:
        return self.results.rows_of(query, self.subject.instrument)

    def _prices(self) -> Iterator[Alert]:
        subject = self.subject
        if subject.state == "stale":
            since = self.dates.short(subject.last_date)
            lack = "No price" if subject.kind == "instrument" else "A holding has had no price"
            yield self._alert(AlertKind.STALE, f"{lack} since {since}, though the market was open")
        elif subject.state in _STATES:
            yield self._alert(_STATES[subject.state], subject.reason)
        for finding in self._rows("findings"):
            if finding.severity == "warning" and finding.date and finding.date > subject.seen:
                yield self._alert(AlertKind.PRICE_WARNING, finding.message)

    def _limits(self) -> Iterator[Alert]:
        line, excesses = self.lines[0], []
        for position in line.positions:
            if position.over_limit and position.forecast and line.var_limit:
                var, limit = formats.told_apart(position.forecast.var, line.var_limit, self.subject.unit)
                excesses.append(f"{var} {position.side}")
        if excesses:
            yield self._alert(AlertKind.LIMIT, f"VaR is {' and '.join(excesses)}, against a limit of {limit}")

    def _breaches(self) -> Iterator[Alert]:
        subject = self.subject
        for side, track in self.results.tracks_of(subject.instrument).items():
            news = (track["known"] > np.datetime64(subject.seen)) & (track["loss"] > track["var"])
            for i in np.flatnonzero(news):
                loss, var = formats.told_apart(track["loss"][i], track["var"][i], subject.unit)
                day = self.dates.short(track["known"][i].astype("datetime64[D]").item())
                span = "on" if subject.horizon == 1 else f"in the {subject.horizon} days to"
                what = "The price moved" if side == "both" else f"A {side} position lost"
                yield self._alert(AlertKind.BREACH, f"{what} {loss} {span} {day}, against a VaR of {var}")

    def _fits(self) -> Iterator[Alert]:
        positions = self.lines[0].positions
        in_use = {position.model for position in positions}
        doubts = {
            p.forecast.reason for p in positions if p.forecast and p.forecast.status in (FAILED, FALLBACK)
        }
        if doubts and self.subject.state != "failed":
            yield self._alert(
                AlertKind.FIT, f"The published figures are affected: {'; '.join(sorted(doubts))}"
            )
        for fit in self._rows("fits"):
            if fit.peer_verdict == DISAGREES:
                text = f"The independent check of {fit.model} fails: {fit.peer_reason}"
                yield self._alert(AlertKind.DISPUTED, text)
            told = fit.model in (AUTO, ENSEMBLE) or (doubts and fit.model in in_use)
            if fit.status in (FAILED, FALLBACK) and not told:
                outcome = "has no forecast" if fit.status == FAILED else "fell back"
                yield self._alert(AlertKind.OTHER_FIT, f"The model {fit.model} {outcome}: {fit.reason}")

    def _margins(self) -> Iterator[Alert]:
        subject = self.subject
        troubled = subject.state in _STATES
        for line in self.lines:
            charged = [(p, p.margin) for p in line.positions if p.margin]
            if not charged and subject.kind == "instrument" and not troubled:
                yield self._alert(AlertKind.NO_MARGIN, "No margin could be set", line)
            moves: dict[str, list[str]] = {}
            for position, margin in charged:
                if position.large_change and position.margin_change:
                    moves.setdefault(_margin_move(margin, position.margin_change), []).append(position.side)
            if moves:
                texts = [f"{' and '.join(sides).capitalize()} {text}" for text, sides in moves.items()]
                yield self._alert(AlertKind.MARGIN, ". ".join(texts), line)
            for status, reason in dict.fromkeys((margin.status, margin.reason) for _, margin in charged):
                if status == "override":
                    yield self._alert(AlertKind.OVERRIDE, f"The margin is {reason}", line)
                elif status == "carried" and not troubled:
                    yield self._alert(AlertKind.NO_MARGIN, f"The margin is carried over: {reason}", line)

    def _models(self) -> Iterator[Alert]:
        subject, sides = self.subject, self.results.settings.risk.sides
        others: dict[str, list[str]] = {}
        for row in self._rows("rejections"):
            if row.side not in sides:
                continue
            if row.model == subject.model:
                record = f"{counted(row.breaches, 'breach', 'breaches')} in {counted(row.n, 'day')}"
                evidence = f"{record}, p-value {formats.p_value(row.conditional_coverage_p)}"
                yield self._alert(
                    AlertKind.REJECTED, f"The published {row.side} VaR fails the coverage test: {evidence}"
                )
            elif not row.first:
                others.setdefault(row.model, []).append(row.side)
        for model, failing in others.items():
            text = f"The model {model} now fails the coverage test, {' and '.join(failing)}"
            yield self._alert(AlertKind.OTHER_REJECTED, text)
        for row in self._rows("choices") if subject.model == AUTO else ():
            if row.side in sides and row.from_rule not in (None, row.rule) and row.as_of > subject.seen:
                switch = f"from {rule_name(row.from_rule)} to {rule_name(row.rule)}"
                yield self._alert(AlertKind.SWITCHED, f"{row.side.capitalize()}, {switch}: {row.reason}")


def rule_name(rule: str) -> str:
    return "the highest VaR" if rule == HIGHEST else rule


def _margin_move(margin: Row, change: float) -> str:
    cause = max(_CAUSES, key=lambda part: getattr(margin, f"change_{part}") * (1 if change > 0 else -1))
    how = f"{'up' if change > 0 else 'down'} {formats.percent(abs(change), places=1)}"
    return f"{how} to {formats.charge(margin.initial, margin.unit)}, mainly from {_CAUSES[cause]}"


def account_alerts(results: Results) -> Iterator[Alert]:
    def alert(kind: AlertKind, about: str, text: str) -> Alert:
        return Alert(kind, about, sentence(text), ACCOUNTS_PAGE, "accounts")

    problems: dict[str | None, list[str]] = {}
    for fault in results.rows("account_problems"):
        place = f"{fault.file} line {fault.line}: " if fault.line else ""
        problems.setdefault(fault.account, []).append(place + fault.message)
    for text in problems.get(None, ()):
        yield alert(AlertKind.ACCOUNT_FILE, "Accounts", text)
    for row in results.rows("accounts"):
        if row.call:
            call, equity = formats.charge(row.call, row.currency), formats.charge(row.equity, row.currency)
            least = formats.charge(row.maintenance, row.currency)
            text = f"Must pay {call}: equity of {equity} is under maintenance of {least}"
            yield alert(AlertKind.CALL, row.account, text)
        if not row.complete:
            first, *others = problems.get(row.account, ["The accounts’ files have a fault"])
            yield alert(
                AlertKind.INCOMPLETE, row.account, first + (f" (and {len(others)} more)" if others else "")
            )
