"""The SPAN margins of many accounts at once. docs/clearing/span.md has the rules."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from riskjobs.margin.span.within import NO_DELTA, CommodityRisk, Refusal, commodity_risk, within
from riskjobs.market.readers.span.parameters import SpanParameters, Spread


class SpanFigures(NamedTuple):
    """The SPAN figures, each with one value for each account, summed over its combined commodities.

    A commodity's `risk` is scan + intra - credit, or its `minimum` if that is greater. The `requirement` is
    the risk less the `option_value`, and is not below zero.
    """

    scan: np.ndarray
    intra: np.ndarray
    credit: np.ndarray
    minimum: np.ndarray
    option_value: np.ndarray
    risk: np.ndarray
    requirement: np.ndarray


class SpanMargins(NamedTuple):
    """The SPAN margins of all the accounts.

    `refusals` has a sentence for each account, by its row, whose figures are therefore not SPAN's.
    """

    figures: SpanFigures
    refusals: dict[int, str]


class _Holding(NamedTuple):
    """One commodity's risk for the accounts in `rows`, the delta that each has `left`, and its `credit`."""

    rows: np.ndarray
    risk: CommodityRisk
    left: np.ndarray
    credit: np.ndarray


def span_margins(parameters: SpanParameters, held: csr_array, rates: Mapping[str, float]) -> SpanMargins:
    """Compute every account's SPAN margin.

    `held` (account, contract) has net quantities. `rates` convert each currency into the result's.
    """
    holdings, refusals = {}, list[Refusal]()
    by_contract = held.tocsc()
    by_contract.eliminate_zeros()
    columns = defaultdict(list)
    for at in np.flatnonzero(np.diff(by_contract.indptr)).tolist():
        contract = parameters.contracts[at]
        currency = "" if contract.refusal else parameters.commodities[contract.commodity].currency
        if contract.refusal or currency not in rates:
            asked = contract.refusal or f"a conversion from {currency} without a rate"
            refusals.append((by_contract[:, [at]].indices, f"{asked} for {contract}"))
        else:
            columns[contract.commodity].append(at)
    for name, places in columns.items():
        of_commodity = by_contract[:, places]
        rows = np.unique(of_commodity.indices)
        contracts = [parameters.contracts[at] for at in places]
        risk = commodity_risk(parameters.commodities[name], contracts, of_commodity.tocsr()[rows])
        holdings[name] = _Holding(rows, risk, risk.delta.copy(), np.zeros(len(rows)))
        refusals += [(rows[needing], f"{asked} for {name}") for needing, asked in risk.refusals]
    for spread in parameters.spreads:
        if all(leg.commodity in holdings for leg in spread.legs):
            refusals += _credit(spread, parameters, holdings)
    for other in parameters.other_spreads:
        if holders := [holdings[name].rows for name in other.commodities if name in holdings]:
            needing = np.flatnonzero(np.bincount(np.concatenate(holders)) >= other.least)
            refusals.append((needing, f"{other.refusal} for {' and '.join(other.commodities)}"))
    return SpanMargins(
        _summed(parameters, holdings, rates, held.shape[0]),
        {
            row: f"the SPAN file asks for {asked}, which riskjobs does not compute"
            for rows, asked in reversed(refusals)
            for row in rows.tolist()
        },
    )


def _credit(
    spread: Spread, parameters: SpanParameters, holdings: Mapping[str, _Holding]
) -> Iterator[Refusal]:
    """Form a spread between commodities from the deltas that are left, and credit each leg."""
    legs = [holdings[leg.commodity] for leg in spread.legs]
    rows = legs[0].rows
    for holding in legs[1:]:
        rows = np.intersect1d(rows, holding.rows, assume_unique=True)
    places = [np.searchsorted(holding.rows, rows) for holding in legs]
    names = " and ".join(dict.fromkeys(leg.commodity for leg in spread.legs))
    inside, outside, spreads = [], [], []
    for leg, holding, at in zip(spread.legs, legs, places, strict=True):
        tier, holds = within(leg.tier, holding.risk.months), holding.risk.holds[at]
        inside.append(holds[:, tier].any(axis=1))
        outside.append(holds[:, ~tier].any(axis=1))
        spreads.append(holding.left[at] * leg.side / leg.ratio)
    # The commodity's delta and price risk are the tier's only if all its positions are in that tier.
    possible, divided = np.all(inside, axis=0), np.any(outside, axis=0)
    yield rows[possible & divided], f"credits by tiers (interTiers) for {names}"
    count = np.maximum(np.maximum(np.min(spreads, axis=0), -np.max(spreads, axis=0)), 0) * possible
    methods = (parameters.commodities[leg.commodity].credit_refusal for leg in spread.legs)
    if asked := spread.refusal or next(filter(None, methods), ""):
        yield rows[count > NO_DELTA], f"{asked} for {names}"
        return
    for leg, holding, at in zip(spread.legs, legs, places, strict=True):
        holding.left[at] -= np.sign(holding.left[at]) * count * leg.ratio
        holding.credit[at] += spread.rate * holding.risk.price_risk[at] * count * leg.ratio


def _summed(
    parameters: SpanParameters, holdings: Mapping[str, _Holding], rates: Mapping[str, float], accounts: int
) -> SpanFigures:
    sums = np.zeros((len(SpanFigures._fields), accounts))
    for name, (rows, parts, _, credit) in holdings.items():
        commodity = parameters.commodities[name]
        risk = np.maximum(parts.scan + parts.intra - credit, parts.minimum)
        due = np.maximum(risk - parts.option_value, 0) if commodity.capped else risk - parts.option_value
        figures = SpanFigures(
            parts.scan,
            parts.intra,
            credit,
            parts.minimum,
            parts.option_value,
            risk,
            due,
        )
        sums[:, rows] += rates[commodity.currency] * np.array(figures)
    total = SpanFigures(*sums)
    return total._replace(requirement=np.maximum(total.requirement, 0))
