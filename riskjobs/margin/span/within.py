"""SPAN within one combined commodity, for all the accounts that hold it at once."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from riskjobs.market.readers.span.parameters import Commodity, SpanContract, Spread, Tier

# A delta that is smaller than this is what rounding has left of none.
NO_DELTA = 1e-9

Refusal = tuple[np.ndarray, str]
"""Which accounts need something that we do not compute, and its name."""


class CommodityRisk(NamedTuple):
    """The SPAN risk of one combined commodity.

    Each figure has one value for each account, in the commodity's currency. `intra` includes the charges for
    delivery months. `price_risk` is for one unit of the net `delta`. `holds` (account, month) says in which
    of the `months` an account has positions.
    """

    scan: np.ndarray
    intra: np.ndarray
    minimum: np.ndarray
    option_value: np.ndarray
    delta: np.ndarray
    price_risk: np.ndarray
    months: Sequence[str]
    holds: np.ndarray
    refusals: list[Refusal]


def commodity_risk(commodity: Commodity, contracts: Sequence[SpanContract], held: csr_array) -> CommodityRisk:
    """Compute the risk of one combined commodity. `held` (account, contract) has the net quantities."""
    months = sorted({contract.month for contract in contracts})
    in_month = np.equal.outer([contract.month for contract in contracts], months).astype(float)
    deltas = held @ (in_month * np.array([contract.delta for contract in contracts])[:, None])
    holds = abs(held) @ in_month > 0
    losses = held @ np.array([contract.losses for contract in contracts])

    rows, worst = np.arange(len(losses)), losses.argmax(axis=1)
    paired = losses[rows, np.array(commodity.paired)[worst]]
    price_risk = np.maximum((losses[rows, worst] + paired) / 2 - losses[:, :2].mean(axis=1), 0)
    delta = deltas.sum(axis=1)
    delta[np.abs(delta) < NO_DELTA] = 0

    scanned = np.array([holds[:, within(tier, months)].any(axis=1) for tier in commodity.scan_tiers])
    refusals = [(scanned.sum(axis=0) > 1, "scanning by tiers (scanTiers)")] if len(scanned) > 1 else []
    return CommodityRisk(
        np.maximum(losses[rows, worst], 0),
        _charges(commodity, months, deltas, refusals),
        sum(_minimums(commodity, contracts, held), np.zeros(len(rows))),
        held @ np.array([contract.value for contract in contracts], float),
        delta,
        np.divide(price_risk, np.abs(delta), out=np.zeros(len(rows)), where=delta != 0),
        months,
        holds,
        refusals,
    )


def within(tier: Tier, months: Sequence[str]) -> np.ndarray:
    return np.array([tier.holds(month) for month in months], bool)


def _charges(
    commodity: Commodity, months: Sequence[str], deltas: np.ndarray, refusals: list[Refusal]
) -> np.ndarray:
    """The charges for spreads between periods and for delivery months. `deltas` is (account, month)."""
    left = {1: np.maximum(deltas, 0), -1: np.maximum(-deltas, 0)}
    charges = np.zeros(len(deltas))
    for spread in commodity.spreads:
        formed = _formed(spread, months, left, 1) + _formed(spread, months, left, -1)
        charges += spread.rate * formed
        if spread.refusal:
            refusals.append((formed > NO_DELTA, spread.refusal))
    outright = left[1] + left[-1]
    for spot in commodity.spot_charges:
        due = spot.spread * (np.abs(deltas) - outright) + spot.outright * outright
        charges += due[:, within(spot.tier, months)].sum(axis=1)
    return charges


def _formed(spread: Spread, months: Sequence[str], left: dict[int, np.ndarray], way: int) -> np.ndarray:
    """How many spreads form with side A long (`way` 1) or short (-1). They use up what is `left`, by sign.

    Within a tier, the nearest month is used first.
    """
    legs = [(left[leg.side * way], within(leg.tier, months), leg.ratio) for leg in spread.legs]
    count = np.min([pool[:, tier].sum(axis=1) / ratio for pool, tier, ratio in legs], axis=0)
    for pool, tier, ratio in legs if count.any() else ():
        beyond = pool[:, tier].cumsum(axis=1) - (count * ratio)[:, None]
        pool[:, tier] = np.clip(beyond, 0, pool[:, tier])
    return count


def _minimums(
    commodity: Commodity, contracts: Sequence[SpanContract], held: csr_array
) -> Iterator[np.ndarray]:
    """The short option minimum of each tier."""
    shorts = (-held).maximum(0)
    for tier, rate in commodity.minimums:
        calls, puts = (
            shorts
            @ np.array([each.scale * (each.right == right and tier.holds(each.month)) for each in contracts])
            for right in "CP"
        )
        yield rate * (np.maximum(calls, puts) if commodity.larger_side else calls + puts)
