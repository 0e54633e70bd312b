"""Contracts and days whose margins can be worked by hand."""

from datetime import date, timedelta
from decimal import Decimal as D

from riskjobs.margin.contracts.margin_steps import Day, ForecastSpec, set_margin
from riskjobs.margin.contracts.policy import Policy
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.money import exactly

FIRST = date(2020, 1, 1)
SPEC = ForecastSpec("x", "hs", "var", 0.99, 1, "long")


def contract(differences=True, size="1", currency="USD", overrides=(), limit=None, **policy):
    """By differences a figure is the amount itself, which keeps the arithmetic plain."""
    given = {"price_limit": limit, "differences": differences, "overrides": overrides}
    return Terms("x", "x", Policy(**policy), "p", "X", D(size), currency, **given)


def day(number, figure, price="100", **more):
    return Day(FIRST + timedelta(number), FIRST + timedelta(number + 1), D(price), SPEC, figure, **more)


def climb(terms, days, side="long"):
    margins, before = [], None
    with exactly():
        for number, one in enumerate(days):
            before = set_margin(terms, side, one if isinstance(one, Day) else day(number, one), before)
            margins.append(before)
    return margins


def initials(*given):
    return [margin.initial for margin in climb(*given)]
