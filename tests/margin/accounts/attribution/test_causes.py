"""The change in a margin by its causes. Tonight every lot pays 100, and the spread loses 50 at worst."""

from decimal import Decimal as D

import pytest

from riskjobs.margin.accounts.account import Account, Floor
from riskjobs.margin.accounts.attribution.causes import FormerAccountMargin, changes
from riskjobs.margin.accounts.rates.former_rates import ContractChange, FormerDraws, FormerMark, FormerRates
from riskjobs.margin.accounts.requirement import MarginCase, required
from riskjobs.margin.options import Accounts
from tests.margin.accounts.by_hand import PROFITS, SPREAD, mark, rates

GOLD, HEDGE = {"GC": D(2)}, {"CL May": D(1), "GC": D(1)}
SIDES = ("long", "short")


def causes(account, former, was=None, price=0, model=0, policy=0, terms=None, overridden=False, **settings):
    """The parts that are not zero. A lot paid what it `was`, and the contracts' own split has these parts."""
    terms, was = terms or rates(), dict.fromkeys(PROFITS, 100) | (was or {})
    formers = {
        (name, side): FormerMark(
            name,
            side,
            20 * paid / (paid + price),
            1.0,
            D(paid),
            D(paid),
            2.0 * (paid + policy + model),
            overridden,
        )
        for name, paid in was.items()
        for side in SIDES
    }
    contracts = {
        (name.split()[0], side): ContractChange(name, side, D(paid), D(price), D(model), D(policy))
        for name, paid in was.items()
        for side in SIDES
    }
    options = Accounts(
        **{"currency": "USD", "spread_cap": "0.8", "spread_floor": 0, "spread_buffer": 0} | settings
    )
    draws = FormerDraws(terms.rules.measure, 1, 1, {}, {})
    earlier = FormerRates(
        terms, {name: mark(name) for name in PROFITS}, options, formers, contracts, {}, {}, (), draws
    )
    accounts = {"a": account}
    found = changes(accounts, required(accounts, terms), {"a": former} if former else {}, earlier)["a"]
    assert found.change == sum(found[1:])
    return {
        name.removeprefix("change_"): part
        for name, part in found._asdict().items()
        if part and name != "change"
    }


def former(book, net, multiplier=1, sound=True, add_ons=0, doubt=0, **more):
    initial = D((net + add_ons) * multiplier + doubt)
    return FormerAccountMargin(
        MarginCase(book, sound, D(multiplier), **more), initial, D(net), D(add_ons), doubt=D(doubt)
    )


def test_a_lone_position_has_its_contracts_own_split():
    found = causes(Account(GOLD), former(GOLD, 100), {"GC": 50}, price=5, model=-3, policy=60)
    assert found == {"prices": 10, "volatility": -24, "model": -6, "policy": 120}


def test_a_hedge_that_one_legs_volatility_unbalances_blames_neither_policy_nor_correlation():
    # With gold at half its size the two lost 100 of 150 at worst, and paid 110. Now they lose 100 of 200.
    assert causes(Account(HEDGE), former(HEDGE, D("110.01")), {"GC": 50}) == {"volatility": D("9.99")}


def test_correlation_is_what_changes_when_no_contracts_margin_does():
    assert causes(Account(SPREAD), former(SPREAD, 60)) == {"correlation": 20}


@pytest.mark.parametrize(
    ("account", "was", "parts"),
    [
        (Account(GOLD), None, {"trades": 200}),
        (Account(), former(GOLD, 200), {"trades": -200}),
        (Account(GOLD), former(GOLD | {"CL April": D(1)}, 280), {"trades": -80}),
        (Account(GOLD, multiplier=D(2)), former(GOLD, 200), {"policy": 200}),
        (Account(GOLD, multiplier=D(2)), former(GOLD, 200, 2), {}),
        (Account(SPREAD, gross=True), former(SPREAD, 80), {"policy": 120}),
        (Account(GOLD, gross=True, matched={"GC": D(3)}), former(GOLD, 200, gross=True), {"trades": 600}),
        (Account(GOLD), former(GOLD, 200, 1, add_ons=30), {"add_ons": -30}),
        (Account(GOLD), former(GOLD, 200, doubt=840), {"doubt": -840}),
        (
            Account({"GC": D(1)}, complete=False, floor=Floor(D(200))),
            former(GOLD, 200),
            {"trades": -100, "doubt": 100},
        ),
        (Account(SPREAD, sound=False), former(SPREAD, 80), {"doubt": 120}),
        (Account(SPREAD), former(SPREAD, 200, sound=False), {"doubt": -120}),
    ],
)
def test_each_cause_takes_its_own_part(account, was, parts):
    assert causes(account, was) == parts


def test_a_new_cap_on_offsets_is_policy():
    assert causes(Account(SPREAD), former(SPREAD, 80), terms=rates(spread_cap="1")) == {"policy": -30}


def test_the_end_of_a_maturitys_override_is_policy():
    may = {"CL May": D(1)}
    assert causes(Account(may), former(may, 300), {"CL May": 300}, overridden=True) == {"policy": -200}
