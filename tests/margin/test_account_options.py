"""The `[accounts]` table, and the names in it that only a night can check."""

import pytest

from riskjobs.margin.contracts.terms import Override
from riskjobs.margin.house.references import References
from riskjobs.margin.options import Accounts
from riskjobs.margin.products.identity import ContractId
from riskjobs.models.portfolio.stress import Stress
from tests.margin.accounts.by_hand import FRIDAY, MONDAY, THURSDAY, product


def options(**given):
    return Accounts(currency="USD", **given)


@pytest.fixture
def references():
    return References({ContractId("CL", "May"): product("CL May")})


def ignored(references):
    return [own.message.partition(" has no effect")[0] for own in references.problems]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"rates": {"EURUSD": 1.1}}, "not a pair"),
        ({"rates": {"USD/usd": 1.0}}, "not a pair"),
        ({"rates": {"EUR/USD": 1.1, "usd/eur": "x"}}, "given twice"),
        ({"rates": {"EUR/USD": 0.0}}, "positive"),
        ({"haircuts": {"EUR": 0.1}}, "no pair"),
        ({"limits": {"CL": -1}}, "limits"),
        ({"terms": {"a": {"multiplier": 0.9}}}, "multiplier"),
        ({"collateral": []}, "give a file"),
        ({"securities": {"usd": {"currency": "USD", "price": 99.0, "haircut": 0}}}, "is a currency"),
        ({"securities": {"Bund": {"currency": "EUR", "price": 99.0, "haircut": 0}}}, "no pair"),
        ({"calls": {"due_days": 0}}, "due_days"),
        ({"positions": []}, "give a file"),
        ({"trades": ["inbox/t*", "."]}, "give a file"),
    ],
)
def test_a_wrong_setting_is_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        options(**given)


def test_the_edges_that_make_sense_are_allowed():
    terms = {"a": {"member": "M", "multiplier": 1}, "b": {}}
    found = options(
        rates={"eur/usd": 0.9}, haircuts={"EUR": 0.1, "USD": 0}, limits={"CL": 0}, trades=[], terms=terms
    )
    assert (found.members, found.multipliers, found.balanced) == ({"a": "M"}, {"a": 1, "b": 1}, False)


def test_a_kind_of_file_adds_its_own_reading_to_the_shared_one():
    given = {"decimal": ",", "columns": {"account": "A"}, "positions": {"columns": {"quantity": "Q"}}}
    read = options(read=given).read
    assert (read.of("positions").decimal, dict(read.of("positions").columns)) == (
        ",",
        {"account": "A", "quantity": "Q"},
    )
    assert (read.of("trades").decimal, dict(read.of("trades").columns)) == (",", {})


def test_overrides_and_shocks_find_their_maturity_or_are_told_of(references):
    ends = (("May", MONDAY), ("May", FRIDAY), ("Mai", MONDAY), ("April", THURSDAY))
    given = [Override(contract=name, start=THURSDAY, end=end, amount=1, reason="x") for name, end in ends]
    assert references.overrides(given, FRIDAY) == {"CL May": given[:1]}
    stresses = {
        "s": Stress(shocks={"May": -150, "cl": -5, "Mai": 1}),
        "past": Stress(start=THURSDAY, end=FRIDAY),
    }
    assert references.shocks(stresses, ["cl"]) == {"s": ({("cl", "May"): -150, ("cl", None): -5}, None, 0)}
    assert ignored(references) == ["overrides.contract", "stress.s.shocks"]


def test_the_tighter_of_two_limits_on_one_maturity_holds(references):
    given = options(
        limits={"May": 3, "CL May": 5, "CL": 9, "Mai": 1}, terms={"a": {"limits": {"May": 7}}, "b": {}}
    )
    assert references.limits(given, ["CL"]) == ({"CL": 9, "CL May": 3}, {"a": {"CL May": 7}})
    assert ignored(references) == ["accounts.limits"]


@pytest.mark.parametrize("terms", [{"multiplier": 2}, {"member": "M"}, {"recipients": "a@example.com"}])
def test_terms_for_a_misspelt_account_are_told_of(references, terms):
    references.check_accounts(options(terms={"Alder": terms, "Brich": terms}), ["Alder", "Birch"])
    (problem,) = references.problems
    assert problem.message.endswith('no account is named "Brich"; did you mean "Birch"?')
