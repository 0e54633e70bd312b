"""Margins as rows of a table, and back."""

import math
from typing import Any

from riskjobs.margin.contracts.change import ContractMarginChange
from riskjobs.margin.contracts.margin_steps import STEPS, Anchor, Day, ForecastSpec, Margin
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.money import ZERO, written

Row = dict[str, Any]

_STEP_COLUMNS = tuple(f"after_{step}" for step in STEPS)
_ANCHOR_COLUMNS = ("anchor", "anchor_exposure")
_CHANGE_COLUMNS = ("change", "change_price", "change_volatility", "change_model", "change_policy")


def as_row(terms: Terms, margin: Margin, before: Margin | None, change: ContractMarginChange | None) -> Row:
    day = margin.day
    return {
        "instrument": terms.instrument,
        "contract": terms.contract,
        "main": terms.main,
        "as_of": day.as_of,
        "date": day.date,
        "side": margin.side,
        "priced": day.priced,
        "price": float(day.price),
        "size": terms.size,
        "currency": terms.currency,
        "price_limit": float(terms.price_limit or math.nan),
        "policy": terms.policy_name,
        **day.spec._asdict(),
        "figure": day.figure,
        "rate": margin.rate(margin.initial),
        "maintenance_rate": margin.rate(margin.maintenance),
        "previous_rate": before.rate(before.initial) if before else math.nan,
        "unit": margin.unit,
        "exposure": margin.exposure,
        **dict(zip(_STEP_COLUMNS, margin.steps, strict=True)),
        "maintenance": margin.maintenance,
        **dict(zip(_CHANGE_COLUMNS, change or (None,) * len(_CHANGE_COLUMNS), strict=True)),
        "status": margin.status,
        "reason": margin.reason,
        "priced_on": day.priced_on,
        **dict(zip(_ANCHOR_COLUMNS, margin.anchor or (None, None), strict=True)),
        "announced": list(margin.announced) or None,
        "low_days": margin.low_days or None,
        "withheld": margin.withheld or None,
    }


def from_row(row: Row) -> Margin:
    spec = ForecastSpec(*(row[field] for field in ForecastSpec._fields))
    priced = {"priced": row["priced"], "priced_on": row["priced_on"]}
    day = Day(row["as_of"], row["date"], written(row["price"]), spec, row["figure"], **priced)
    steps = tuple(row[column] for column in _STEP_COLUMNS)
    amounts = (row["size"], row["exposure"], steps, row["maintenance"])
    anchor = Anchor(*(row[column] for column in _ANCHOR_COLUMNS)) if row["anchor"] else None
    step_state = (tuple(row["announced"] or ()), int(row["low_days"] or 0), row["withheld"] or ZERO)
    return Margin(day, row["side"], row["unit"], *amounts, row["status"], row["reason"], anchor, *step_state)
