"""The terms, the price and the exchange rate at which each contract is settled on each day.

Prices and rates are as accepted tonight, so a late or corrected one changes the day that it belongs to. A
contract's terms, and the choice of rates, stay as they were when the day was first settled.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.ledger.events.adjustments import ContractEvent, SizeChange
from riskjobs.margin.ledger.series import PriceSeries
from riskjobs.margin.ledger.settlement import Settlement
from riskjobs.margin.ledger.used_prices import Key, UsedPrices
from riskjobs.margin.money import ONE, ZERO, figure, significant, smallest_coin, written
from riskjobs.margin.problems import Decisions, Fault, ProblemKind, break_id
from riskjobs.margin.products.future import Future
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.option import FutureOption, OptionSeries
from riskjobs.margin.products.registry import Traded
from riskjobs.margin.valuation.market import PriceSource
from riskjobs.margin.valuation.rates import Rate, house_rates, rate_of

RateSources = Mapping[str, str | float]

# A factor is known to ten digits, so two bases that agree this nearly are the same.
_FACTOR_DIGITS, _SAME = 10, Decimal("1e-9")
_LARGEST_CORRECTION = Decimal("0.25")
_HOW_TO_FILL = "add it to a file of prices, or the day to the calendar's holidays"


class LastMark(NamedTuple):
    """The price at which a contract was marked on the night before the ledger opened."""

    day: date
    price: Decimal


@dataclass(frozen=True)
class SettlementPrices:
    """The settlement of every contract on each of the ledger's days.

    `days` are the ledger's, and `used` is what earlier nights settled at. `listed` gives the contracts' terms
    on a day, and `rate_sources` its pairs of currencies. `series` gives the prices that a day and the later
    ones need, and may leave out older ones.
    """

    currency: str
    days: Sequence[date]
    listed: Callable[[date], Mapping[ContractId, Traded]]
    series: Callable[[PriceSource, date], PriceSeries]
    rate_sources: Callable[[date], RateSources]
    used: UsedPrices = field(default_factory=UsedPrices)
    decisions: Decisions = field(default_factory=dict)
    last_marks: Mapping[ContractId, LastMark] = field(default_factory=dict)
    former_names: Mapping[ContractId, Sequence[str]] = field(default_factory=dict)
    _settlements: dict[Key, Settlement] = field(default_factory=dict, init=False)
    _rates: dict[date, dict[str, Rate]] = field(default_factory=dict, init=False)

    def on(self, day: date, contract: ContractId) -> Settlement:
        if (day, contract) not in self._settlements:
            self._settlements[day, contract] = self._settlement(day, contract)
        return self._settlements[day, contract]

    def first_change(self) -> date:
        """The first day that would now be settled otherwise than it was."""
        return next(
            (key[0] for key in self.used.to_check() if self.on(*key) != self.used.get(*key)), date.max
        )

    def accepted(self, source: PriceSource, day: date) -> PriceSeries:
        """A series with the prices that people have accepted as breaks."""
        return self.series(source, day).accepting(self.decisions)

    def rates(self, day: date) -> dict[str, Rate]:
        """What each currency is worth in the house's."""
        if day not in self._rates:
            pairs = {pair: self.quoted(source, day) for pair, source in self.rate_sources(day).items()}
            self._rates[day] = house_rates(self.currency, pairs)
        return self._rates[day]

    def quoted(self, source: str | float, day: date) -> Rate:
        """A fixed number, or an instrument's last price with what keeps that from being the day's."""
        if not isinstance(source, str):
            return Rate(written(source))
        series = self.series(PriceSource(source), day)
        # A day from before the series began takes its first rate.
        rate = series.on(max(day, series.days[0])) if series.days else None
        if rate is not None and rate <= 0:
            return Rate(None, f"the price of {source} is not positive")
        if day >= series.due:
            return Rate(rate, series.fault, cause=series.fault)
        missing = self._gap("rate", PriceSource(source), day)
        return Rate(rate, missing.message, missing.break_id) if missing else Rate(rate)

    def _settlement(self, day: date, contract: ContractId) -> Settlement:
        used, product = self.used.get(day, contract), self._product(day, contract)
        if product is None:
            gone = Fault("unknown", f"{contract} is no longer among the contracts; add it to [contracts]")
            nothing = Future(PriceSource("", contract.maturity), ZERO, self.currency)
            found = used or Settlement(contract, day, nothing, None, None)
            return replace(found, doubts=() if found.price else (gone,))
        series = self.accepted(product.source, day)
        since = series.before(day)
        price, previous = (self._traded(each, contract, product, series) for each in (day, since))
        if mark := self.last_marks.get(contract):
            if day == self.days[0]:
                since, previous = mark
            if mark.day < (product.expiry or date.max) < self.days[0]:
                # Its final settlement had not come when the ledger opened.
                product = replace(product, expiry=self.days[0])
        events, doubts = series.events_between(since, day), list[Fault]()
        base, factor = _opening(events, previous, price, used)
        if former := self._former(day, contract):
            if product.size and (lots := product.lots_for(former.product)) != ONE:
                events.append(SizeChange(lots))
            if former.product.source != product.source:
                base = self._across_instruments(day, former, product, base, doubts)
        rate = rate_of(product.currency, self.rates(day))
        if used and used.price is not None and _is_pinned(product, series):
            price, base, factor = _corrected(used.price, price), _corrected(used.base, base), used.factor
        elif awaited := _awaited(day, contract, series, self.listed(day).get(contract, product).expiry):
            price, doubts = None, [awaited, *doubts]
        if price is not None and product.settled_daily and since < day == series.before(day + timedelta(1)):
            doubts += self._skipped(day, product)
        # A rate that was skipped matters only if something was converted at it.
        if rate.fault and not (rate.break_id and price == base):
            doubts.append(Fault("rate", rate.fault, rate.break_id, rate.cause))
        no_price, no_base = (self._gap("price", product.source, each) for each in (day, day - timedelta(1)))
        found = Settlement(
            contract,
            day,
            product,
            price,
            base,
            factor,
            rate.value,
            events,
            doubts,
            series,
            no_price,
            no_base,
            former_names=self.former_names.get(contract, ()),
        )
        if not isinstance(product, FutureOption):
            return found
        underlying = self.on(day, ContractId(contract.product, product.underlying))
        return replace(found, underlying=underlying, coin=smallest_coin(self.currency))

    def _product(self, day: date, contract: ContractId) -> Traded | None:
        """A contract's terms on a day: those of the next settlement that was made, or else the settings'."""
        if (listed := self.listed(day).get(contract)) is None:
            return None
        days = self.used.days(contract, day)
        later = (self.used.get(days[at], contract) for at in range(bisect_left(days, day), len(days)))
        made = next((used for used in later if used and used.product.size), None)
        # A dated change may lie between the two days.
        if made is None or self.listed(made.day).get(contract) != listed:
            return listed
        was = made.product
        if was == listed:
            return listed
        return replace(listed, source=was.source, size=was.size, currency=was.currency, scale=was.scale)

    def _former(self, day: date, contract: ContractId) -> Settlement | None:
        """The ledger's previous settlement, if it was on other terms."""
        at = bisect_left(self.days, day)
        if not at:
            return None
        terms = self._product(self.days[at - 1], contract)
        return (
            self.on(self.days[at - 1], contract)
            if terms not in (None, self._product(day, contract))
            else None
        )

    def _traded(
        self, day: date, contract: ContractId, product: Traded, series: PriceSeries
    ) -> Decimal | None:
        """The last price up to the day, in the units of these terms."""
        used = self.used.get(day, contract)
        price = _rescaled(series.on(day), series.scale, product.scale)
        if used and used.price and used.product.source == product.source and _is_pinned(used.product, series):
            return _corrected(_rescaled(used.price, used.product.scale, product.scale), price)
        return price

    def _across_instruments(
        self, day: date, former: Settlement, product: Traded, base: Decimal | None, doubts: list[Fault]
    ) -> Decimal | None:
        """The base when a contract moves to other prices. Only a person knows if the difference is money."""
        paid = former.base if former.price is None else former.price
        if paid is None or (paid := paid * product.scale / former.product.scale) == base:
            return base
        facts = (day, product.source.instrument, paid)
        decision = former.decision(lambda name: self.decisions.get(break_id(name, *facts)))
        if not decision:
            cause = (
                f"{former.contract} was last settled at {figure(paid)} on "
                f"{former.product.source.instrument}, and from {day} follows {product.source.instrument}, "
                f"which stood at {figure(base or ZERO)}. Accept to pay nothing for the difference, or "
                "reject to settle from the last price"
            )
            doubts.append(Fault("terms", cause, break_id(former.contract, *facts)))
        return paid if decision and decision.action == "reject" else base

    def _skipped(self, day: date, product: Traded) -> Iterator[Fault]:
        """Yield the fault of a missing price.

        A later price makes up for it, unless the days' exchange rates differ.
        """
        if product.currency != self.currency:
            series, eve = self.series(product.source, day), day - timedelta(1)
            skipped = (series.next_day(series.before(day)), last) if (last := series.gap(eve)) else ()
            rates = {rate_of(product.currency, self.rates(each)).value for each in (*skipped, day)}
            if len(rates) > 1 and (missing := self._gap("price", product.source, eve)):
                yield missing

    def _gap(self, kind: ProblemKind, source: PriceSource, day: date) -> Fault | None:
        """The last trading day up to this one, if its price never came and no person has let it go."""
        missing = self.accepted(source, day).gap(day)
        if missing is None or (name := break_id(*source, missing)) in self.decisions:
            return None
        cause = f"{source.maturity or source.instrument} has no price for {missing}: {_HOW_TO_FILL}"
        return Fault(kind, f"{cause}, or accept that it has none", name)


def _is_pinned(product: Traded, series: PriceSeries) -> bool:
    """Whether the instrument's prices have gone, or may be in other units than it was settled in."""
    return product.scale != series.scale or not series.days


def in_present_scale(used: Settlement, series: PriceSeries) -> Settlement:
    """Restate a past settlement in the series' present scale.

    A new `scale` that left the day's price as it was has only made up for new units in the files.
    """
    was, paid, now = used.product.scale, used.price or used.base, series.on(used.day)
    if (
        was == series.scale
        or paid is None
        or now is None
        or abs(now - paid * series.scale / was) < abs(now - paid)
    ):
        return used
    return replace(used, product=replace(used.product, scale=series.scale))


def _rescaled(price: Decimal | None, scale: Decimal, wanted: Decimal) -> Decimal | None:
    return price if price is None or scale == wanted else price * wanted / scale


def _corrected(paid: Decimal | None, now: Decimal | None) -> Decimal | None:
    """Return the price to settle at.

    One `paid` on another scale is kept, unless the change is too small to be of units.
    """
    return now if paid and now is not None and _SAME < abs(now / paid - 1) < _LARGEST_CORRECTION else paid


def opening_price(events: Sequence[ContractEvent], previous: Decimal, price: Decimal) -> Decimal:
    """The price that the move to `price` starts from, after the events since the `previous` one."""
    for event in events:
        previous = event.opening(previous, price)
    return previous


def _opening(
    events: Sequence[ContractEvent], previous: Decimal | None, price: Decimal | None, used: Settlement | None
) -> tuple[Decimal | None, Decimal]:
    """The price that the day's move starts from, and its ratio to the previous settlement."""
    if not events or previous is None or price is None:
        return previous, ONE
    base = opening_price(events, previous, price)
    if used and used.base and abs(base - used.base) <= _SAME * abs(base):
        return used.base, used.factor
    return base, significant(base / previous, _FACTOR_DIGITS) if previous else ONE


def _awaited(day: date, contract: ContractId, series: PriceSeries, expiry: date | None) -> Fault | None:
    name = contract if OptionSeries.parse(contract.maturity) else contract.maturity or contract
    last = min(day, expiry or day)
    if series.on(day) is None or series.due <= last:
        message = f"{name} has no settlement for {day}: {series.fault}"
        return Fault("price", message, series.break_ids.get(day), series.fault)
    if last == expiry and series.gap(last):
        return Fault("price", f"{name} has no final settlement, of {last}: {_HOW_TO_FILL}")
    return None
