"""Margin rates and marks on scenarios so few that each amount can be worked by hand."""

from datetime import date
from decimal import Decimal as D

import numpy as np
import pandas as pd

from riskjobs.margin.accounts.account import Account
from riskjobs.margin.accounts.rates.curves import LastSettlement, RankHistory, futures_curve
from riskjobs.margin.accounts.rates.margin_rates import Charge, MarginRate, MarginRates, Rules
from riskjobs.margin.accounts.rates.marks import Mark, OutrightMargin, contract_id, future
from riskjobs.margin.accounts.rates.profits import Profits
from riskjobs.margin.contracts.policy import Policy
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.measures import RiskMeasure
from riskjobs.margin.products.cash import Cash
from riskjobs.margin.products.future import Future
from riskjobs.margin.valuation.market import Market, PriceSource
from riskjobs.models.portfolio.assets import Asset

THURSDAY, FRIDAY, MONDAY = date(2021, 6, 24), date(2021, 6, 25), date(2021, 6, 28)
CENT = D("0.01")
# The worst of four scenarios is the measure. Each line alone loses 100 on either side.
WORST = RiskMeasure("var", 0.99, 25)
PROFITS = {"CL May": [-100, 100, 50, 0], "CL June": [-100, 90, 100, 0], "GC": [0, -100, 100, 0]}
HISTORY = np.tile([-500.0, -400, -300, -200, -100, 50], (3, 1))
SPREAD = {"CL May": D(1), "CL June": D(-1)}


CASH = {code: Cash(code) for code in ("USD", "EUR")}


def product(name, currency="USD", expiry=None):
    contract, _, maturity = name.partition(" ")
    return Future(PriceSource(contract.lower(), maturity or None), D(10), currency, expiry)


def rates(spread_cap="0.8", weight="0", near="0", capacity=None, history=HISTORY, **charged):
    """A lot pays 100, and gains 10 for each point above its price of 20. May can be `near` its expiry."""

    def line(name, faded):
        charge = Charge(D(100), 75 * (1 + faded), D(100), 100.0, 100 * faded, D(100))._replace(**charged)
        return MarginRate(name.split()[0], product(name), charge, charge, faded, capacity)

    rules = Rules("USD", WORST, D("0.8"), D(spread_cap), D(weight))
    lines = {name: line(name, D(near if name == "CL May" else 0)) for name in PROFITS}
    market = Market({product(name).source: D(20) for name in PROFITS}, {"USD": D(1), "EUR": D(1)})
    return MarginRates(
        rules, lines, CASH, market, Profits.of(np.array(list(PROFITS.values()), float)), Profits.of(history)
    )


def mark(name, price=20, currency="USD", rate=1, expiry=None, fault="", finished=False):
    """Ten units. In its own currency a long pays 100 and a short 120, which includes a rise of 10."""
    contract, _, maturity = name.partition(" ")
    terms = Terms(contract.lower(), contract.lower(), Policy(), "margin", contract, D(10), currency)
    listing = LastSettlement(name.lower(), name.lower(), D(price), FRIDAY, maturity or None, expiry)
    published = {
        "long": OutrightMargin(D(1), D(0), D(100), D(75), "ok", ""),
        "short": OutrightMargin(D(1), D(10), D(120), D(90), "ok", ""),
    }
    charges = {
        side: Charge((own.initial - own.rise) * rate, own.maintenance * rate, rise=own.rise * rate)
        for side, own in published.items()
    }
    return Mark(
        contract_id(terms, listing),
        terms,
        listing,
        future(terms, listing),
        D(rate),
        "log",
        published,
        charges,
        fault,
        "",
        finished,
    )


def curve_of(rows, followed, kind, at_risk):
    return futures_curve("x", rows, followed, RankHistory.of("x", rows, kind), at_risk)


def account(held=(), **more):
    return Account({name: D(lots) for name, lots in held}, **more)


def asset(name, prices, kind="log", end=FRIDAY):
    return Asset.of(name, pd.Series(prices, pd.bdate_range(end=end, periods=len(prices)), float), kind)
