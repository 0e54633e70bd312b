"""What the validation document shows, and the findings with which it opens."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from riskjobs import __version__
from riskjobs.errors import some_of
from riskjobs.margin.contracts.policy import Policy
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.evaluation.variants import chance_of
from riskjobs.report import formats
from riskjobs.report.data.results import Row
from riskjobs.report.formats import Dates, counted
from riskjobs.report.validation.chart import Chart, chart_of
from riskjobs.settings.root import Settings

_OWN_COLUMNS = {"preset", "model", "measure", "level", "horizon", "maintenance"}
_SIGNIFICANT = 0.05


class Finding(NamedTuple):
    """A sentence of the summary. It is `adverse` if the reader should ask what is being done about it."""

    topic: str
    text: str
    adverse: bool = False


class Product(NamedTuple):
    """A contract, with the rows of its two studies and its breaches. It has none if it was not replayed."""

    terms: Terms
    model: str
    window: int | str
    tools: dict[str, Any]
    history: list[Row]
    sensitivity: list[Row]
    breaches: list[Row]
    chart: Chart | None


@dataclass(frozen=True)
class Document:
    """The contents of the validation document.

    `tables` has the rows of each query that the document reads.
    """

    night: date
    settings: Settings
    dates: Dates
    tables: Mapping[str, list[Row]]

    def context(self) -> dict[str, Any]:
        return {
            **self.tables,
            "night": self.night,
            "settings": self.settings,
            "version": __version__,
            "products": self.products,
            "findings": [*self._of_products(), *self._of_models(), *self._of_accounts(), *self._of_fund()],
        }

    @cached_property
    def products(self) -> list[Product]:
        leads = {row.instrument: row.lead for row in self.tables["subjects"]}
        replays, months, breaches = map(self._by_contract, ("replays", "months", "breaches"))
        found = []
        for terms in self.settings.margined:
            history, sensitivity = (
                [row for row in replays[terms.name] if row.study == study]
                for study in ("history", "sensitivity")
            )
            product_breaches = breaches[terms.name] if history else []
            chart = chart_of(months[terms.name], product_breaches, self.dates) if history else None
            model = terms.policy.model or leads.get(terms.source) or formats.MISSING
            window = self.settings.instruments[terms.source].window or self.settings.risk.window
            found.append(
                Product(
                    terms, model, window, _tools(terms.policy), history, sensitivity, product_breaches, chart
                )
            )
        return found

    def _by_contract(self, table: str) -> dict[str, list[Row]]:
        found = defaultdict(list)
        for row in self.tables[table]:
            found[row.contract].append(row)
        return found

    def _of_products(self) -> Iterator[Finding]:
        topic, rows = "Products", [product.history[0] for product in self.products if product.history]
        below = [row for row in rows if row.coverage < row.target]
        if rows:
            met = f"{len(rows) - len(below)} of {counted(len(rows), 'product')}"
            yield Finding(topic, f"Replayed over history, the margin met its target on {met}.")
        by_chance = [row for row in below if row.coverage_p is not None and row.coverage_p >= _SIGNIFICANT]
        if by_chance:
            yield Finding(
                topic, f"Under the target, by no more than chance explains: {_coverages(by_chance)}."
            )
        if rest := [row for row in below if row not in by_chance]:
            yield Finding(topic, f"Under the target: {_coverages(rest)}.", True)
        if missing := [product.terms.name for product in self.products if not product.history]:
            yield Finding(topic, f"Not replayed, for want of prices or forecasts: {some_of(missing)}.", True)
        if rows:
            worst = max(rows, key=lambda row: row.rise_30)
            rise = formats.share(worst.rise_30, 0)
            yield Finding(
                "Procyclicality", f"The largest rise within 30 days was {rise}, on {worst.contract}."
            )

    def _of_models(self) -> Iterator[Finding]:
        tests = self.tables["forecasts"]
        if rejected := [row.instrument for row in tests if row.rejected]:
            names = some_of(list(dict.fromkeys(rejected)))
            text = f"{len(rejected)} of {counted(len(tests), 'test')} reject a published forecast: {names}."
            yield Finding("Forecasts", text, True)
        elif tests:
            yield Finding(
                "Forecasts", f"None of {counted(len(tests), 'test')} rejects the published forecasts."
            )
        if failed := [row.instrument for row in self.tables["subjects"] if row.failure]:
            yield Finding("Forecasts", f"Could not be validated: {some_of(failed)}.", True)

    def _of_accounts(self) -> Iterator[Finding]:
        target, portfolios = self.settings.margin.level, self.tables["portfolios"]
        if portfolios:
            below = sum(row.coverage < target for row in portfolios)
            met = f"{len(portfolios) - below} of {counted(len(portfolios), 'standard portfolio')}"
            lowest = formats.share(min(row.coverage for row in portfolios), 2)
            text = f"{met} met the target of {formats.level(target)}. The lowest coverage was {lowest}."
            far = sum(chance_of(row.breaches, row.observations, target) < _SIGNIFICANT for row in portfolios)
            if below:
                text += (
                    f" {far} fell short by more than chance explains." if far else " Chance may explain that."
                )
            yield Finding("Portfolios", text, far > 0)
        for row in (row for row in self.tables["accounts"] if row.account is None):
            text = (
                f"The initial margin covered {formats.share(row.coverage, 2)} of "
                f"{counted(row.observations, 'observation')} since {self.dates.short(row.first_night)}, "
                f"and the maintenance margin {formats.share(row.maintenance_coverage, 2)}."
            )
            yield Finding("Accounts", text, row.coverage < target)
        if negative := self.tables["negative_equity"]:
            yield Finding("Accounts", f"Equity went below zero in {counted(len(negative), 'account')}.", True)
        if self.tables["overdue_losses"]:
            yield Finding("Accounts", "Some losses still wait for a price, and are not yet counted.", True)

    def _of_fund(self) -> Iterator[Finding]:
        topic = "Default fund"
        if worst := max(self.tables["stresses"], key=lambda row: row.cover_two, default=None):
            loss = formats.charge(worst.cover_two, worst.currency)
            yield Finding(
                "Stress", f"At worst, the two costliest members would leave {loss} beyond their margin."
            )
        if self.settings.accounts and not self.tables["fund"]:
            yield Finding(topic, "No default fund was sized on this night.", bool(worst and worst.cover_two))
        for fund in self.tables["fund"]:
            required, actual, lack = (
                formats.charge(amount, fund.currency)
                for amount in (fund.required, fund.actual, fund.shortfall)
            )
            if fund.actual is None:
                yield Finding(
                    topic, f"It should hold {required}. What it does hold has not been stated.", True
                )
            else:
                short = f", so it is {lack} short" if fund.shortfall else ""
                yield Finding(topic, f"It holds {actual} against {required} required{short}.", bool(short))
            if fund.nights_short:
                nights = f"{fund.nights_short} of {counted(fund.nights, 'night')}"
                yield Finding(topic, f"It held less than was required on {nights} in twelve months.", True)


def _tools(policy: Policy) -> dict[str, Any]:
    return policy.model_dump(exclude_defaults=True, exclude=_OWN_COLUMNS)


def _coverages(rows: list[Row]) -> str:
    return some_of([f"{row.contract} ({formats.share(row.coverage, 2)})" for row in rows])
