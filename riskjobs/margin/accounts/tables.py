"""Positions and marks as tables, so that any account's figures can be traced."""

import math
from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal

import pandas as pd

from riskjobs.margin.accounts.holdings import Account, Settled
from riskjobs.margin.accounts.marks import Mark
from riskjobs.margin.contracts.policy import POSITION_SIDES
from riskjobs.margin.ledger.book import Holder
from riskjobs.margin.ledger.prices import PriceBoard
from riskjobs.margin.money import ZERO

_KEPT = Decimal("1e-4")


def position_table(
    settled: Settled, accounts: Mapping[str, Account], marks: Mapping[str, Mark]
) -> pd.DataFrame:
    """Every position that is open or in dispute, or for which something is booked tonight."""
    variation: dict[Holder, Decimal] = defaultdict(Decimal)
    places: dict[Holder, tuple[Decimal, Decimal | None, str, int]] = {}
    for entry in settled.entries:
        if entry.contract and (entry.amount or entry.traded):
            variation[entry.account, entry.contract] += entry.amount
            places[entry.account, entry.contract] = (ZERO, None, entry.file, entry.line)
    for holder, position in settled.positions.items():
        if position.quantity or position.claimed is not None or holder in places:
            places[holder] = (position.quantity, position.claimed, position.file, position.line)
    rows = []
    for (name, contract), (quantity, claimed, *place) in places.items():
        holding, mark = accounts[name].holdings.get(contract), marks.get(contract)
        standalone = abs(holding.quantity) * holding.charge.initial if holding else ZERO
        price = _float(mark.listing.price if mark else None)
        amounts = (amount.quantize(_KEPT) for amount in (variation[name, contract], standalone))
        rows.append((name, contract, float(quantity), price, *amounts, *place, _float(claimed)))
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
    ]
    return pd.DataFrame(rows, columns=columns)


def mark_table(marks: Mapping[str, Mark], board: PriceBoard, night: date) -> pd.DataFrame:
    """What has a price and has not expired."""
    return pd.DataFrame(
        {
            "contract": mark.name,
            "rank": mark.listing.rank,
            "price_date": mark.listing.day,
            "price": _float(mark.listing.price),
            "base": _float(board.preview(night, mark.name).settled.base),
            "exchange_rate": _float(mark.rate),
            **{
                f"initial_{side}": mark.charges[side].initial.quantize(_KEPT)
                if mark.rate and side in mark.charges
                else None
                for side in POSITION_SIDES
            },
            "note": mark.note,
        }
        for mark in marks.values()
        if mark.listing.price is not None and (mark.listing.expiry or night) >= night
    )


def _float(number: Decimal | None) -> float:
    return math.nan if number is None else float(number)
