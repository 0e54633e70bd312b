"""Positions and marks as tables, so that any account's figures can be traced."""

import math
from collections.abc import Mapping
from datetime import date
from decimal import Decimal

import pandas as pd

from riskjobs.margin.accounts.ledger import Account
from riskjobs.margin.accounts.marks import Marks
from riskjobs.margin.contracts.policy import POSITION_SIDES
from riskjobs.margin.money import ZERO

_KEPT = Decimal("1e-4")


def position_table(accounts: Mapping[str, Account]) -> pd.DataFrame:
    rows = [
        (
            name,
            contract,
            float(holding.quantity),
            _float(holding.mark.listing.price),
            holding.variation.quantize(_KEPT),
            sum((count * charge.initial for count, charge in holding.charges()), ZERO).quantize(_KEPT),
            holding.first.file,
            holding.first.line,
        )
        for name, account in accounts.items()
        for contract, holding in account.holdings.items()
    ]
    columns = ["account", "contract", "quantity", "price", "variation", "standalone", "file", "line"]
    return pd.DataFrame(rows, columns=columns)


def mark_table(marks: Marks, night: date) -> pd.DataFrame:
    """What has a price and has not expired."""
    return pd.DataFrame(
        {
            "contract": mark.name,
            "rank": mark.listing.rank,
            "price_date": mark.listing.day,
            "price": _float(mark.listing.price),
            "base": _float(mark.base),
            "exchange_rate": _float(mark.rate),
            **{
                f"initial_{side}": mark.charges[side].initial.quantize(_KEPT)
                if mark.rate and side in mark.charges
                else None
                for side in POSITION_SIDES
            },
            "note": mark.note,
        }
        for mark in marks.all
        if mark.listing.price is not None and (mark.listing.expiry or night) >= night
    )


def _float(number: Decimal | None) -> float:
    return math.nan if number is None else float(number)
