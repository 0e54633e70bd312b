"""The `[accounts]` table."""

import re
from decimal import Decimal
from pathlib import PurePath

from pydantic import Field, field_validator

from riskjobs.margin.contracts.policy import Share
from riskjobs.margin.money import Currency
from riskjobs.market.reader.options import GUESS, ReadOptions, Texts
from riskjobs.section import Section


class Accounts(Section):
    """`rates` maps a pair such as "EUR/USD" to the instrument with the dollars for a euro, or to a number."""

    currency: Currency
    positions: Texts = ("inbox/positions*",)
    collateral: Texts = ("inbox/collateral*",)
    rates: dict[str, str | float] = Field(default_factory=dict)
    offset_cap: Share = Decimal("0.8")
    read: ReadOptions = GUESS

    @field_validator("positions", "collateral")
    @classmethod
    def _some_files(cls, patterns: tuple[str, ...]) -> tuple[str, ...]:
        if not patterns or not all(PurePath(pattern).name for pattern in patterns):
            raise ValueError('give a file or a pattern, such as "inbox/positions*.csv"')
        return patterns

    @field_validator("rates")
    @classmethod
    def _pairs(cls, rates: dict[str, str | float]) -> dict[str, str | float]:
        seen = set()
        for pair, rate in rates.items():
            codes = frozenset(pair.upper().split("/"))
            if not re.fullmatch(r"[A-Za-z]{3,5}/[A-Za-z]{3,5}", pair) or len(codes) < 2:
                raise ValueError(
                    f'"{pair}" is not a pair; write "EUR/USD" for the dollars that one euro costs'
                )
            if codes in seen:
                raise ValueError(f'"{pair}" is given twice, one way round or the other')
            if isinstance(rate, float) and rate <= 0:
                raise ValueError(f'"{pair}" must be positive')
            seen.add(codes)
        return {pair.upper(): rate for pair, rate in rates.items()}
