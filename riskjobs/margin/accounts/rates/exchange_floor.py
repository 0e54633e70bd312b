"""Match our contracts to those of a SPAN file, so that the file can set a floor under our margins."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from riskjobs.margin.accounts.rates.margin_rates import MarginRates
from riskjobs.margin.accounts.rates.marks import Mark
from riskjobs.margin.contracts.terms import SpanTerms
from riskjobs.margin.money import written
from riskjobs.margin.problems import Problem
from riskjobs.margin.products.option import OptionSeries
from riskjobs.margin.span.floor import MatchedFile, SpanFloor
from riskjobs.market.readers.codes import contract_month
from riskjobs.market.readers.span.parameters import FUTURE, SpanContract, SpanParameters

# A contract that is worth this many times more or less than the file's is another one, such as its mini.
_UNLIKE = 1.9


class SpanInputs(NamedTuple):
    """The latest file of each clearing house up to the `night`, and the `problems` of those not read.

    `terms` are by contract of the settings, and are None for one that is exempt.
    """

    night: date
    files: Sequence[SpanParameters]
    terms: Mapping[str, SpanTerms | None]
    problems: Sequence[Problem] = ()


def with_span(
    rates: MarginRates, marks: Mapping[str, Mark], given: SpanInputs
) -> tuple[MarginRates, list[Problem]]:
    """Return the rates with the SPAN files as a floor, and the problems that belong to no one account."""
    files, faults, taken = [], dict[str, str](), set[str]()
    covered = [mark for mark in marks.values() if given.terms.get(mark.name.product) and not mark.finished]
    for parameters in given.files:
        exchange_rates = parameters.rates_into(rates.rules.currency)
        exchange_rates |= {code: float(rate) for code, rate in rates.market.rates.items() if rate}
        matches = _Matcher(parameters, given, exchange_rates, faults).matches(covered)
        if not (matches := {name: match for name, match in matches.items() if name not in taken}):
            continue
        # A market that has been shut since the file's day has no later one.
        latest = max((marks[name].listing.day for name in matches if name in marks), default=given.night)
        late = parameters.header.day < latest or not parameters.header.settled
        contracts = {contract: at for at, contract in enumerate(dict.fromkeys(matches.values()))}
        places = {name: contracts[contract] for name, contract in matches.items()}
        files.append(
            MatchedFile(parameters._replace(contracts=tuple(contracts)), places, exchange_rates, late)
        )
        taken |= places.keys()
    lateness, problems = "", list(given.problems)
    if stand_ins := [file.parameters.header for file in files if file.late]:
        house, day, settled, _ = stand_ins[0]
        lateness = f"the SPAN file of {house} for {given.night} is awaited"
        cause = f"{lateness}, so {'that' if settled else 'the intraday file'} of {day} stands in"
        problems.append(Problem(None, None, None, "span", cause))
    elif not given.files:
        lateness = f"the SPAN file for {given.night} is awaited"
        problems.append(Problem(None, None, None, "span", f"{lateness}, and there is no earlier one"))
    exempt = tuple(name for name, terms in given.terms.items() if terms is None)
    floor = SpanFloor(tuple(files), exempt, faults, lateness)
    return replace(rates, rules=rates.rules._replace(span=floor)), problems


class _Matcher:
    """Finds our contracts in one file. Why one could not be matched is added to `faults`."""

    def __init__(
        self,
        parameters: SpanParameters,
        given: SpanInputs,
        rates: Mapping[str, float],
        faults: dict[str, str],
    ) -> None:
        self._commodities, self._given, self._rates, self._faults = (
            parameters.commodities,
            given,
            rates,
            faults,
        )
        self._futures: dict[str, list[SpanContract]] = defaultdict(list)
        self._options: dict[str, list[SpanContract]] = defaultdict(list)
        for contract in parameters.contracts:
            kind = self._futures if contract.right == FUTURE else self._options
            kind[contract.product.upper()].append(contract)

    def matches(self, marks: Sequence[Mark]) -> dict[str, SpanContract]:
        """Return the file's contracts by our names, for the `marks` and all their options."""
        found: dict[str, list[SpanContract]] = defaultdict(list)
        for mark in marks:
            found[mark.name] = [each for each in self._of_maturity(mark) if self._is_alike(mark, each)]
        unlike = {mark.name.product for mark in marks if mark.name in self._faults and not found[mark.name]}
        for product in sorted({mark.name.product for mark in marks} - unlike):
            for name, option in self._options_on(product):
                found[name].append(option)
        for name, several in found.items():
            if len(several) > 1:
                self._faults[name] = (
                    f"{name} may be {several[0]} or {several[1]} in the SPAN file. Name its products with "
                    "the contract's `span`"
                )
        return {name: candidates[0] for name, candidates in found.items() if len(candidates) == 1}

    def _terms(self, product: str) -> SpanTerms:
        terms = self._given.terms[product]
        assert terms
        return terms

    def _of_maturity(self, mark: Mark) -> list[SpanContract]:
        """Find the maturity by the month in its code, or else by its expiry.

        A contract with neither is the nearest.
        """
        listed, night = self._futures[self._terms(mark.name.product).product.upper()], self._given.night
        expiry, month = mark.product.expiry, contract_month(mark.name.maturity or "", np.datetime64(night))
        if month is not None:
            listed = [each for each in listed if each.period[:6] == str(month).replace("-", "")]
        elif expiry:
            listed = [each for each in listed if each.expiry and abs(each.expiry - expiry).days <= 7]
        else:
            return sorted(
                (each for each in listed if (each.expiry or date.max) > night), key=lambda e: e.period
            )[:1]
        return [each for each in listed if each.expiry == expiry] or listed

    def _is_alike(self, mark: Mark, contract: SpanContract) -> bool:
        """Whether the two are worth about the same, where that can be told."""
        commodity = self._commodities.get(contract.commodity)
        theirs = contract.worth * self._rates.get(commodity.currency, 0) if commodity else 0
        ours = float(mark.product.size * (mark.listing.price or 0) * (mark.rate or 0))
        if min(ours, theirs) <= 0 or mark.terms.differences or 1 / _UNLIKE < ours / theirs < _UNLIKE:
            return True
        self._faults[mark.name] = (
            f"{mark.name} is worth {ours / theirs:.3g} times the SPAN file's {contract}. Fix the contract's "
            "`size`, or name its own product with `span`"
        )
        return False

    def _options_on(self, product: str) -> Iterator[tuple[str, SpanContract]]:
        terms = self._terms(product)
        named, future = {code.upper() for code in terms.options}, terms.product.upper()
        for code, options in self._options.items():
            if code in named or (not named and future in (code, options[0].underlying.upper())):
                for option in options:
                    if option.expiry:
                        strike = written(option.strike) * terms.strike_scale
                        yield f"{product} {OptionSeries(option.expiry, option.right, strike)}", option
