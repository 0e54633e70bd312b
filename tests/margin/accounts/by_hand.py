"""Tariffs and marks on scenarios so few that each amount can be worked by hand."""

from datetime import date
from decimal import Decimal as D

import numpy as np
import pandas as pd

from riskjobs.margin.accounts.holdings import Account, Holding
from riskjobs.margin.accounts.listings import Listing
from riskjobs.margin.accounts.marks import LoneMargin, Mark
from riskjobs.margin.accounts.tariff import Charge, Rules, Tariff, TariffLine
from riskjobs.margin.contracts.policy import Policy
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.measures import RiskMeasure
from riskjobs.models.portfolio.assets import Asset

THURSDAY, FRIDAY, MONDAY = date(2021, 6, 24), date(2021, 6, 25), date(2021, 6, 28)
CENT = D("0.01")
# The worst of four scenarios is the measure. Each line alone loses 100 on either side.
WORST = RiskMeasure("var", 0.99, 25)
PROFITS = {"CL May": [-100, 100, 50, 0], "CL June": [-100, 90, 100, 0], "GC": [0, -100, 100, 0]}
HISTORY = np.tile([-500.0, -400, -300, -200, -100, 50], (3, 1))
SPREAD = {"CL May": D(1), "CL June": D(-1)}


def tariff(spread_cap="0.8", weight="0", near="0", capacity=None, history=HISTORY, **charged):
    """A lot pays 100, and gains 10 for each point above its price of 20. May can be `near` its expiry."""

    def line(name, faded):
        charge = Charge(D(100), 75 * (1 + faded), D(100), 100.0, 100 * faded, D(100))._replace(**charged)
        return TariffLine(name.split()[0], D(20), D(10), charge, charge, faded, capacity)

    rules = Rules("USD", WORST, D("0.8"), D(spread_cap), D(weight))
    lines = {name: line(name, D(near if name == "CL May" else 0)) for name in PROFITS}
    return Tariff(rules, lines, np.array(list(PROFITS.values()), float), history)


def mark(name, price=20, currency="USD", rate=1, expiry=None, fault=None, finished=False):
    """Ten units. In its own currency a long pays 100 and a short 120, which includes a rise of 10."""
    contract, _, maturity = name.partition(" ")
    terms = Terms(contract.lower(), contract.lower(), Policy(), "margin", contract, D(10), currency)
    listing = Listing(name.lower(), name.lower(), D(price), FRIDAY, maturity or None, expiry)
    published = {
        "long": LoneMargin(D(1), D(0), D(100), D(75), "ok", ""),
        "short": LoneMargin(D(1), D(10), D(120), D(90), "ok", ""),
    }
    charges = {
        side: Charge((own.initial - own.rise) * rate, own.maintenance * rate, rise=own.rise * rate)
        for side, own in published.items()
    }
    exposure = D(10) * price * rate
    return Mark(name, terms, listing, D(rate), exposure, published, charges, fault, "", finished)


def account(held=(), **more):
    """`held` gives the lots of each mark, or of each name."""
    marks = ((mark(own) if isinstance(own, str) else own, lots) for own, lots in held)
    return Account({own.name: Holding(own, D(lots)) for own, lots in marks}, **more)


def asset(name, prices, kind="log", end=FRIDAY):
    return Asset.of(name, pd.Series(prices, pd.bdate_range(end=end, periods=len(prices)), float), kind)
