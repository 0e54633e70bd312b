"""The margin rates at each stage between last night's and tonight's, all on tonight's scenarios."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskjobs.margin.accounts.rates.margin_rates import Charge, MarginRate, MarginRates, Rules
from riskjobs.margin.accounts.rates.marks import Mark
from riskjobs.margin.accounts.rates.option_scenarios import undrawn_deviation
from riskjobs.margin.accounts.rates.profits import Profits
from riskjobs.margin.contracts.policy import POSITION_SIDES, PositionSide
from riskjobs.margin.measures import RiskMeasure
from riskjobs.margin.money import ONE, ZERO, written
from riskjobs.margin.options import Accounts
from riskjobs.margin.volatility.chains import Chain, Chains

# The stages, each of which has this cause and those before it brought up to date.
_CORRELATION, _PRICES, _VOLATILITY, _MODEL = range(4)


class FormerMark(NamedTuple):
    """What one future was marked at and charged on one `side` on the night before, in the house's currency.

    `risk` is the scenarios' figure for the two sides together. It was `overridden` if a person had set it.
    """

    contract: str
    side: PositionSide
    price: float
    exchange_rate: float
    initial: Decimal
    offsettable: Decimal
    risk: float | None
    overridden: bool = False


class ContractChange(NamedTuple):
    """The parts of the change in a contract's own margin since that night, in its own currency."""

    contract: str
    side: PositionSide
    was: Decimal
    price: Decimal
    model: Decimal
    policy: Decimal


class FormerSmile(NamedTuple):
    """An expiry's `future`, `forward` and smile on the night before, when it had `years` left."""

    future: float
    forward: float
    years: float
    strikes: Sequence[float]
    volatilities: Sequence[float]


class FormerDraws(NamedTuple):
    """How the night before took its scenarios: by its `measure`, over `days` where tonight's span `days_now`.

    `volatilities` are the moves of implied volatility over those `days` that go with tonight's draws, by its
    own history. `volatilities_now` are the same by tonight's.
    """

    measure: RiskMeasure
    days: int
    days_now: int
    volatilities: Mapping[str, np.ndarray]
    volatilities_now: Mapping[str, np.ndarray]

    @property
    def share(self) -> float:
        """How large a move over its period is, tonight's being 1."""
        return math.sqrt(self.days / self.days_now)


@dataclass(frozen=True)
class FormerRates:
    """The inputs from which the change in accounts' margins is attributed.

    Tonight's `rates` and `marks`, and what the night before had under its `settings`. `smiles` are by
    instrument and expiry, and `presets` are those of each contract's policy then. `held` are the contracts
    that any account held.
    """

    rates: MarginRates
    marks: Mapping[str, Mark]
    settings: Accounts
    formers: Mapping[tuple[str, PositionSide], FormerMark]
    contracts: Mapping[tuple[str, PositionSide], ContractChange]
    presets: Mapping[str, str | None]
    smiles: Mapping[tuple[str, date], FormerSmile]
    held: Collection[str]
    draws: FormerDraws

    def stages(self) -> Iterator[MarginRates]:
        """Yield the rates as correlation, prices, volatility and the model are brought up to date in turn."""
        for stage in (_CORRELATION, _PRICES, _VOLATILITY, _MODEL):
            if stage > _PRICES and self._is_measured_alike:
                yield self.rates.recharged(self._lines(stage), self._rules)
            else:
                yield self._rescaled(stage).including(self.held)

    @property
    def _is_measured_alike(self) -> bool:
        return self.draws.share == 1 and self.draws.measure == self.rates.rules.measure

    @cached_property
    def _futures(self) -> MarginRates:
        """Tonight's futures, with their risks by the former measure and period, since those are policy."""
        rates = self.rates.without_options()
        if self._is_measured_alike:
            return rates
        lines, share = dict(rates.lines), self.draws.share
        risks = share * self.draws.measure.of_both_sides(rates.profits.blocks[0]).T
        for (name, line), (long, short) in zip(rates.lines.items(), risks.tolist(), strict=True):
            if line.long.risk:
                lines[name] = line._replace(
                    long=line.long._replace(risk=long), short=line.short._replace(risk=short)
                )
        scales = [share if line.long.risk else 1.0 for line in rates.lines.values()]
        return replace(rates, lines=lines, profits=rates.profits.scaled(scales))

    @cached_property
    def _rules(self) -> Rules:
        was = self.settings
        return self.rates.rules._replace(
            measure=self.draws.measure,
            offset_cap=was.offset_cap,
            spread_floor=was.spread_floor,
            spread_buffer=was.spread_buffer,
        )

    def _lines(self, stage: int) -> dict[str, MarginRate]:
        found = {}
        for name, line in self._futures.lines.items():
            long, short = (self._charge(name, side, stage) for side in POSITION_SIDES)
            cap = self.settings.cap_on_spreads(self.presets.get(line.contract))
            found[name] = line._replace(long=long, short=short, spread_cap=cap)
        return found

    def _charge(self, name: str, side: PositionSide, stage: int) -> Charge:
        line, was = self._futures.lines[name], self.formers.get((name, side))
        now = line.long if side == "long" else line.short
        if was is None:
            return now
        initial = self._amounts(name, was, now)[stage]
        offsettable = initial * was.offsettable / was.initial if was.initial else ZERO
        if stage == _MODEL and initial == now.initial:
            offsettable = now.offsettable
        return now._replace(initial=initial, offsettable=offsettable, risk=now.risk * self._size(name, stage))

    def _amounts(self, name: str, was: FormerMark, now: Charge) -> tuple[Decimal, ...]:
        """One contract's margin at each stage, by the contract's own split. A maturity's uplift is
        volatility."""
        mark = self.marks[name]
        contract_change, rate = self.contracts.get((mark.terms.name, was.side)), mark.rate or ZERO
        converted = was.initial * rate / written(was.exchange_rate)
        overridden = was.overridden or mark.published[was.side].status == "override"
        if contract_change is None or not contract_change.was or (overridden and mark.listing.maturity):
            return was.initial, converted, converted, converted
        priced = converted * (1 + contract_change.price / contract_change.was)
        uplift = mark.published[was.side].uplift * rate
        model, policy = contract_change.model * uplift, contract_change.policy * uplift
        return was.initial, priced, now.initial - policy - model, now.initial - policy

    def _size(self, name: str, stage: int) -> float:
        """How large a future's moves were at this stage, tonight's being 1."""
        line, was = self._futures.lines[name], self.formers.get((name, "long"))
        if stage > _PRICES or was is None or not (now := line.long.risk + line.short.risk):
            return 1.0
        size = was.risk / now if was.risk else float(was.initial / (line.long.initial or ONE))
        return size * self._growth(name, was) if stage == _PRICES else size

    def _growth(self, name: str, was: FormerMark) -> float:
        mark = self.marks[name]
        growth = float(mark.rate or ZERO) / was.exchange_rate
        if mark.terms.differences or not was.price:
            return growth
        return growth * abs(float(mark.listing.price or ZERO) / was.price)

    def _undrawn_size(self, name: str, was: FormerMark, stage: int) -> float:
        """Return `_size` for the prices beneath the options of a maturity that is too young to be drawn."""
        line, mark = self._futures.lines[name], self.marks[name]
        chains = (each for each in self.rates.options.chains.chains if each.underlying == line.product.source)
        chain, size = max(chains, key=lambda each: each.expiry), float(mark.terms.size)
        rate = float(mark.rate or ONE)
        now = float(max(line.long.initial, line.short.initial)) / rate / size
        then = max(float(self._charge(name, side, stage).initial) for side in POSITION_SIDES) / size
        then /= rate if stage >= _PRICES else was.exchange_rate
        former = undrawn_deviation(then, self._chain(chain, stage), self.draws.days)
        return former / undrawn_deviation(now, chain, self.draws.days_now)

    def _rescaled(self, stage: int) -> MarginRates:
        """The rates with each future's moves at their former size, and its options on their former smile."""
        rates, options = self._futures, self._futures.options
        sizes = {name: self._size(name, stage) for name in rates.lines}
        prices = dict(options.scenarios.prices)
        for name, line in rates.lines.items():
            if (source := line.product.source) in prices and (was := self.formers.get((name, "long"))):
                now, rate = float(rates.market.prices[source]), float(self.marks[name].rate or ONE)
                start, rate = (now, 1.0) if stage >= _PRICES else (was.price, rate / was.exchange_rate)
                drawn = sizes[name] * rate * self.draws.share
                size = drawn if line.long.risk else self._undrawn_size(name, was, stage)
                prices[source] = start + (options.scenarios.prices[source] - now) * size
        chains = Chains([self._chain(chain, stage) for chain in options.chains.chains])
        moves = self.draws.volatilities_now if stage > _PRICES else self.draws.volatilities
        scenarios = options.scenarios._replace(prices=prices, volatilities=moves)
        return replace(
            rates,
            rules=self._rules,
            lines=self._lines(stage),
            profits=rates.profits.scaled(list(sizes.values())),
            history=Profits.of(np.empty((len(sizes), 0))),
            options=replace(options, chains=chains, scenarios=scenarios),
        )

    def _chain(self, chain: Chain, stage: int) -> Chain:
        passing = (chain.years - chain.years_later) * self.draws.days / self.draws.days_now
        chain = replace(chain, years_later=max(chain.years - passing, 0))
        if stage > _PRICES or (was := self.smiles.get((chain.underlying.instrument, chain.expiry))) is None:
            return chain
        chain = replace(chain, strikes=was.strikes, volatilities=was.volatilities, settlements={})
        if stage == _PRICES:
            return chain
        later = was.years - chain.years + chain.years_later
        return replace(
            chain, future=was.future, basis=was.forward - was.future, years=was.years, years_later=later
        )
