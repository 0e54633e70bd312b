"""Margin standard portfolios on past nights, as a house with just their contracts would have.

Each night's margin comes from the same functions as an account's, on the prices up to that night.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.margins.exact import with_decimals
from riskjobs.jobs.margins.forecaster import Forecaster
from riskjobs.jobs.margins.market_state import MarketState
from riskjobs.jobs.night.snapshot import Snapshot, Task
from riskjobs.jobs.subjects import Market, build_subject, ingredients, request_for
from riskjobs.margin.accounts.account import Book
from riskjobs.margin.accounts.curves import Curve, futures_curve, plain_curve
from riskjobs.margin.accounts.marks import ContractMargins, Mark, contract_id, margin_rates
from riskjobs.margin.accounts.requirement import MarginCase, requirements
from riskjobs.margin.accounts.scenarios import Scenarios
from riskjobs.margin.contracts.ladder import Margin
from riskjobs.margin.contracts.policy import POSITION_SIDES, PositionSide
from riskjobs.margin.contracts.succession import succession
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.evaluation.accounts import Liquidation, worst_loss
from riskjobs.margin.evaluation.replay import ContractHistory
from riskjobs.margin.evaluation.standard_portfolios import Held, Sample, along_the_curve, hedge_pairs, hedged
from riskjobs.margin.ledger.series import PriceSeries, TradedPrice
from riskjobs.margin.money import ONE, exactly
from riskjobs.margin.options import Accounts
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.valuation.rates import Rate
from riskjobs.market.calendars.trading_days import Calendar
from riskjobs.settings.root import Settings
from riskjobs.store.rows import Rows

_OWN_CURRENCY = Rate(ONE)
_NEAREST, _LEAST_WINDOW = 3, 250


def contract_groups(settings: Settings, market: Market) -> Iterator[tuple[str, ...]]:
    """Each instrument's first contract alone, and the pairs in one currency that hedge each other."""
    changes: dict[str, dict[str, pd.Series]] = defaultdict(dict)
    for terms in settings.catalogue.terms if settings.accounts else ():
        if terms.contract and terms.main and terms.instrument in market:
            changes[terms.unit][terms.name] = market[terms.instrument]["change"]
            yield (terms.name,)
    for own in changes.values():
        yield from hedge_pairs(pd.DataFrame(own))


def validate_portfolios(snapshot: Snapshot, task: Task) -> Rows:
    plan, settings = snapshot.plan, snapshot.settings
    contracts = [_Contract.of(snapshot, name) for name in task.contracts]
    first = contracts[0].terms
    assert settings.accounts
    options = settings.accounts.model_copy(update={"currency": first.unit})
    with exactly():
        books = dict(_books(contracts, plan.restate_from or date.min))
        losses = _table({night: _losses(contracts, night, own) for night, own in books.items()})
        if (losses := losses.dropna(how="all")).empty:
            raise InputError("no night with a margin has been followed by a whole liquidation period")
        sample = Sample.of(losses, plan.every)
        margins = _table(
            {night: _margins(contracts, night, books[night], options) for night in sample.nights}
        )
    rows = [
        {"portfolio": portfolio, "side": side, "currency": first.unit} | found._asdict()
        for (portfolio, side), found in sample.coverage(margins, first.policy.level)
    ]
    whose = " / ".join(task.contracts)
    return Rows.at("account_validations", pd.DataFrame(rows), night=plan.as_of, contracts=whose)


@dataclass(frozen=True)
class _Contract:
    """A contract's whole history. `settlements` are empty unless it has maturities."""

    terms: Terms
    state: MarketState
    settlements: pd.DataFrame
    traded: pd.DataFrame

    @classmethod
    def of(cls, snapshot: Snapshot, name: str) -> "_Contract":
        settings = snapshot.settings
        terms = next(own for own in settings.catalogue.terms if own.contract == name)
        market = snapshot.market([terms.instrument, *ingredients(terms.source, settings)])
        rows = pd.read_parquet(snapshot.settlements_file, filters=[("instrument", "==", terms.instrument)])
        traded = pd.read_parquet(snapshot.traded_file, filters=[("instrument", "==", terms.instrument)])
        adjusted = {
            terms.instrument: sorted(
                set(traded["date"][traded["event"].notna() & traded["maturity"].notna()].dt.date)
            )
        }
        state = MarketState(snapshot.plan.as_of, settings, market, {}, {}, adjusted)
        futures = settings.instruments[terms.instrument].futures
        return cls(replace(terms, overrides=()), state, rows if futures else rows.iloc[:0], traded)

    @cached_property
    def margins(self) -> dict[date, dict[PositionSide, Margin]]:
        """What its policy would have published on each night, with nobody overriding it."""
        terms, state = self.terms, self.state
        history = ContractHistory.of(terms, state.units(terms.instrument), date.min, None)
        subject = build_subject(terms.source, state.settings, state.market, pd.Timestamp(state.night))
        forecaster = Forecaster(subject, history.closes, [terms.policy], state.settings)
        found: dict[date, dict[PositionSide, Margin]] = defaultdict(dict)
        for side in POSITION_SIDES:
            for step in succession(
                forecaster.evidence(terms, side), side, history.closes, {}, history.prices
            ):
                found[step.margin.day.as_of][side] = step.margin
        return {night: sides for night, sides in found.items() if len(sides) == len(POSITION_SIDES)}

    @cached_property
    def known(self) -> pd.DataFrame:
        return self.state.known(self.terms.instrument)

    @cached_property
    def days(self) -> list[date]:
        days = self.known.index if self.settlements.empty else self.settlements["date"].unique()
        return pd.DatetimeIndex(days).date.tolist()

    @cached_property
    def series(self) -> dict[str, tuple[PriceSeries, date]]:
        """The prices and the expiry of everything that could be held."""
        make, prices = with_decimals(TradedPrice, "price", "low", "high"), defaultdict(list)
        rows = self.traded.assign(date=self.traded["date"].dt.date).astype(object)
        for row in rows.where(rows.notna(), None).to_dict("records"):
            prices[row["maturity"]].append(make(**row))
        expiries = self.settlements.groupby("contract")["expiry"].last()
        return {
            ContractId(self.terms.name, code): (
                replace(PriceSeries.of(prices[code]), next_day=self._calendar.next_day, curve_days=self.days),
                expiries[code].date() if code else date.max,
            )
            for code in list(expiries.index) or [None]
        }

    @cached_property
    def curves(self) -> dict[date, list[str]]:
        """What settled on each day and can be held on the next, nearest first."""
        if self.settlements.empty:
            return {day: [self.terms.name] for day in self.days}
        found, following = defaultdict(list), dict(zip(self.days, self.days[1:], strict=False))
        rows = self.settlements
        for day, code, expiry in zip(
            rows["date"].dt.date, rows["contract"], rows["expiry"].dt.date, strict=True
        ):
            if expiry >= following.get(day, date.max):
                found[day].append(f"{self.terms.name} {code}")
        return dict(found)

    @cached_property
    def _followed(self) -> dict[date, str]:
        rows = self.settlements[self.settlements["followed"]]
        return dict(zip(rows["date"].dt.date, rows["contract"], strict=True))

    @cached_property
    def _calendar(self) -> Calendar:
        return self.state.calendar(self.terms.instrument)

    def hedging_leg(self, night: date) -> str:
        """The maturity behind the published margin, or else the nearest."""
        followed = f"{self.terms.name} {self._followed.get(night)}"
        return followed if followed in self.curves[night] else self.curves[night][0]

    def gains(self, name: str, night: date) -> list[float] | None:
        terms = self.terms
        held = Liquidation(
            night, name, terms.instrument, None, float(terms.size), terms.unit, terms.policy.horizon
        )
        gains = held.followed(*self.series[name], lambda _: _OWN_CURRENCY, date.max).gains
        # Its margins are on the prices as a provider may since have rebased them.
        traded = self.series[name][0].on(night) if self.settlements.empty else None
        ratio = self.known["price"][pd.Timestamp(night)] / float(traded) if traded else 1.0
        return gains and [ratio * gain for gain in gains]

    def curve(self, night: date) -> Curve:
        name, rows = self.terms.instrument, self.settlements
        kind = self.state.settings.instruments[name].returns
        if rows.empty:
            return plain_curve(name, self.state.known(name, night), kind)
        known = rows[rows["date"] <= pd.Timestamp(night)]
        recent = known[known["date"] >= pd.Timestamp(self._needed_from(night))]
        # A price of zero or less changes how the ranks move for ever after.
        known = recent if (known["settle"] > 0).all() else known
        return futures_curve(name, known, self._followed.get(night), kind, self._coming(night, 1)[0])

    def marks(self, night: date, curve: Curve, scenarios: Scenarios, options: Accounts) -> Iterator[Mark]:
        coming = self._coming(night, options.add_ons.expiry_days + 1)
        contract = ContractMargins(
            self.terms, "", _OWN_CURRENCY, self.margins[night], options.add_ons, coming
        )
        wanted = {*self.curves[night][:_NEAREST], self.hedging_leg(night)}
        for listing in curve.listings:
            if contract_id(self.terms, listing) in wanted:
                yield contract.mark(listing, scenarios)

    def _needed_from(self, night: date) -> date:
        """The scenarios look back one window, unless history itself is weighed. The rest only costs time."""
        settings = self.state.settings
        window = request_for(settings, None).window
        if window is None or (settings.accounts and settings.accounts.add_ons.stressed_weight):
            return self.days[0]
        return self.days[max(bisect_right(self.days, night) - 2 * max(window, _LEAST_WINDOW), 0)]

    def _coming(self, night: date, count: int) -> list[date]:
        days = self.days[bisect_right(self.days, night) :][:count]
        while len(days) < count:
            days.append(self._calendar.next_day(days[-1]))
        return days


def _books(contracts: Sequence[_Contract], start: date) -> Iterator[tuple[date, dict[Held, Book]]]:
    """On each night that all have a margin, for a day at risk from `start` on."""
    first, last = contracts[0], contracts[-1]
    correlation = first.known["change"].corr(last.known["change"])
    for night, own in first.margins.items():
        if own["long"].day.date < start or not all(
            night in c.margins and night in c.curves for c in contracts
        ):
            continue
        if first is last:
            yield night, along_the_curve(first.curves[night])
        else:
            margins = [contract.margins[night]["long"].initial for contract in contracts]
            yield night, hedged([contract.hedging_leg(night) for contract in contracts], margins, correlation)


def _losses(contracts: Sequence[_Contract], night: date, books: dict[Held, Book]) -> dict[Held, float]:
    names = {name for book in books.values() for name in book}
    gains = {name: own.gains(name, night) for own in contracts for name in names if name in own.series}
    return {held: worst_loss(book, gains) for held, book in books.items()}


def _margins(
    contracts: Sequence[_Contract], night: date, books: dict[Held, Book], options: Accounts
) -> dict[Held, float]:
    settings = contracts[0].state.settings
    curves = [contract.curve(night) for contract in contracts]
    in_order = sorted(curves, key=lambda curve: curve.instrument)
    scenarios = Scenarios.draw(in_order, request_for(settings, None), settings.margin)
    marks = [
        mark
        for contract, curve in zip(contracts, curves, strict=True)
        for mark in contract.marks(night, curve, scenarios, options)
    ]
    found = requirements(
        [MarginCase(book) for book in books.values()], margin_rates(marks, scenarios, options)
    )
    return {held: float(own.initial) for held, own in zip(books, found, strict=True)}


def _table(by_night: dict[date, dict[Held, float]]) -> pd.DataFrame:
    return pd.DataFrame(list(by_night.values()), list(by_night), dtype=float)
