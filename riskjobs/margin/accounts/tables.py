"""Positions, marks and margins as tables, so that any account's figures can be traced."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, timedelta
from decimal import Decimal

import pandas as pd

from riskjobs.margin.accounts.account import Account, legs
from riskjobs.margin.accounts.attribution.causes import AccountMarginChange
from riskjobs.margin.accounts.limits import Breach, PositionLimits
from riskjobs.margin.accounts.rates.margin_rates import MarginRates
from riskjobs.margin.accounts.rates.marks import Mark
from riskjobs.margin.accounts.requirement import Requirement, Steps
from riskjobs.margin.contracts.policy import POSITION_SIDES
from riskjobs.margin.ledger.entries import Entry, Holder
from riskjobs.margin.ledger.prices import SettlementPrices
from riskjobs.margin.ledger.reconciliation import Position
from riskjobs.margin.money import FINEST, ZERO, rounded
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.listings import option_id
from riskjobs.margin.products.option import FutureOption
from riskjobs.margin.volatility.chains import Chains

_KEPT = Decimal("1e-4")


def position_table(
    positions: Mapping[Holder, Position],
    entries: Iterable[Entry],
    accounts: Mapping[str, Account],
    marks: Mapping[str, Mark],
    rates: MarginRates,
    shares: Mapping[str, Mapping[str, Decimal]],
) -> pd.DataFrame:
    """Every position that is open or in dispute, or for which something is posted tonight.

    The futures that an unconfirmed exercise would leave have their margin, and no quantity.
    """
    variation: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    places: dict[tuple[str, str], tuple[Decimal, Decimal | None, str, int]] = {}
    for entry in entries:
        if entry.contract and (entry.amount or entry.traded):
            variation[entry.account, entry.contract] += entry.amount
            places[entry.account, entry.contract] = (ZERO, None, entry.file, entry.line)
    for holder, position in positions.items():
        if position.quantity or position.claimed is not None or holder in places or position.matched:
            places[holder] = (position.quantity, position.claimed, position.file, position.line)
    for name, account in accounts.items():
        places |= {
            (name, contract): (ZERO, None, "", 0)
            for contract in account.positions
            if (name, contract) not in places
        }
    rows = []
    matched: dict[tuple[str, str], Decimal] = {
        holder: held_account.matched for holder, held_account in positions.items() if held_account.matched
    }
    for (name, contract), (quantity, claimed, *place) in places.items():
        held, mark = accounts[name].positions.get(contract, ZERO), marks.get(contract)
        both = accounts[name].matched.get(contract, ZERO)
        sides = legs({contract: held} if held else {}, {contract: both} if both else {})
        standalone = sum((abs(q) * rates.lines[contract].charge(q).initial for _, q in sides), ZERO)
        price = _float(
            mark.listing.price if mark else rates.price(contract) if contract in rates.lines else None
        )
        amounts = (rounded(amount, _KEPT) for amount in (variation[name, contract], standalone))
        share = shares[name].get(contract, ZERO) if name in shares else None
        rows.append(
            (
                name,
                contract,
                float(quantity),
                price,
                *amounts,
                *place,
                _float(claimed),
                share,
                float(matched.get((name, contract), ZERO)),
            )
        )
    columns = [
        "account",
        "contract",
        "quantity",
        "price",
        "variation",
        "standalone",
        "file",
        "line",
        "stated",
        "initial",
        "matched",
    ]
    return pd.DataFrame(rows, columns=columns)


def mark_table(
    marks: Mapping[str, Mark], rates: MarginRates, prices: SettlementPrices, night: date
) -> pd.DataFrame:
    """The futures that have a price and have not expired, and the options that are held."""
    futures = (
        {
            "contract": mark.name,
            "rank": mark.listing.rank,
            "price_date": mark.listing.day,
            "price": _float(mark.listing.price),
            "base": _float(prices.on(night, mark.name).base),
            "exchange_rate": _float(mark.rate),
            **dict(_charged(mark)),
            "risk": float(f"{sum(charge.risk for charge in mark.charges.values()):.10g}"),
            "note": mark.note,
        }
        for mark in marks.values()
        if mark.listing.price is not None and (mark.listing.expiry or night) >= night
    )
    return pd.DataFrame([*futures, *_option_marks(rates, prices, night)])


def _option_marks(rates: MarginRates, prices: SettlementPrices, night: date) -> Iterator[dict[str, object]]:
    for name, line in rates.lines.items():
        if isinstance(line.product, FutureOption) and (chain := rates.options.chains.of(line.product)):
            today = prices.on(night, option_id(name) or ContractId(name))
            modelled = "" if line.product.source.maturity in chain.settlements else "valued from the smile"
            yield {
                "contract": name,
                "price_date": today.series.before(night + timedelta(1)) if not modelled else night,
                "price": _float(rates.price(name)),
                "base": _float(today.base),
                "exchange_rate": _float(today.rate),
                **{
                    f"initial_{side}": charge.initial
                    for side, charge in zip(POSITION_SIDES, line[2:4], strict=True)
                },
                **{
                    f"model_{side}": charge.model
                    for side, charge in zip(POSITION_SIDES, line[2:4], strict=True)
                },
                "note": "; ".join(filter(None, (modelled, chain.note))),
            }


def smile_table(chains: Chains) -> pd.DataFrame:
    """The smile on which each expiry was valued."""
    return pd.DataFrame(
        {
            "instrument": chain.underlying.instrument,
            "expiry": chain.expiry,
            "maturity": chain.underlying.maturity,
            "model": "bachelier" if chain.pricing.normal else "black",
            "future": chain.future,
            "forward": float(f"{chain.future + chain.basis:.10g}"),
            "strikes": [float(f"{strike:.10g}") for strike in chain.strikes],
            "volatilities": [float(f"{volatility:.6g}") for volatility in chain.volatilities],
            "note": chain.note,
        }
        for chain in chains.chains
    )


def _charged(mark: Mark) -> Iterator[tuple[str, Decimal | None]]:
    for side in POSITION_SIDES:
        charge = mark.charges.get(side) if mark.rate else None
        yield f"initial_{side}", rounded(charge.initial + charge.rise, _KEPT) if charge else None
        yield f"model_{side}", rounded(charge.model, _KEPT) if charge else None
        yield f"charged_{side}", rounded(charge.initial, FINEST) if charge else None
        yield f"offsettable_{side}", rounded(charge.offsettable, FINEST) if charge else None


def maturity_table(marks: Mapping[str, Mark]) -> pd.DataFrame:
    """The maturities that can be held on the next trading day."""
    return pd.DataFrame(
        {
            "instrument": mark.terms.instrument,
            "contract": mark.terms.name,
            "maturity": mark.listing.maturity,
            "side": side,
            "expiry": mark.listing.expiry,
            "price": _float(mark.listing.price),
            "currency": mark.terms.unit,
            "uplift": float(outright.uplift),
            "expiry_rise": outright.rise,
            "initial": outright.initial,
            "maintenance": outright.maintenance,
            "status": outright.status,
            "reason": outright.reason,
        }
        for mark in marks.values()
        if mark.listing.maturity and not mark.finished
        for side, outright in mark.published.items()
    )


def margin_table(
    margins: Mapping[str, Requirement], changes: Mapping[str, AccountMarginChange]
) -> pd.DataFrame:
    unknown = (None,) * len(AccountMarginChange._fields)
    return pd.DataFrame(
        [
            (
                name,
                *margin.steps,
                margin.initial,
                margin.diversification,
                margin.span_risk,
                *changes.get(name, unknown),
            )
            for name, margin in margins.items()
        ],
        columns=[
            "account",
            *Steps._fields,
            "initial",
            "diversification",
            "span_risk",
            *AccountMarginChange._fields,
        ],
    )


def breach_table(
    margins: Mapping[str, Requirement], limits: PositionLimits, rates: MarginRates
) -> pd.DataFrame:
    rows = [
        (name, breach.contract, float(breach.quantity), float(breach.position_limit))
        for name, margin in margins.items()
        for breach in limits.breaches(name, margin.book, rates.lines)
    ]
    return pd.DataFrame(rows, columns=["account", *Breach._fields])


def _float(number: Decimal | None) -> float:
    return math.nan if number is None else float(number)
