"""Terms and policies that change on a stated night."""

import pickle
import tomllib
from datetime import date
from decimal import Decimal as D

import pytest
from pydantic import ValidationError

from riskjobs.report.data.setting_changes import setting_changes
from riskjobs.settings.root import Settings

STATED = """
[risk]
models = ["hs", "ewma"]
[instruments.x]
files = "x.csv"
[margin]
model = "hs"
max_rise = 0.2
[contracts.X]
instrument = "x"
size = 100
currency = "USD"
"""
EVE, FIRST, SECOND = date(2024, 3, 4), date(2024, 3, 5), date(2024, 4, 1)


def settings(*changes):
    entries = "".join(f"[[changes]]\nstart = {start}\n{keys}\n" for start, keys in changes)
    return Settings.model_validate(tomllib.loads(STATED + entries))


def in_force(given, night):
    (terms,) = given.on(night).catalogue.terms
    return terms.size, terms.policy.buffer, terms.policy.max_rise, terms.policy.model


def test_each_night_has_what_had_started_by_then_however_the_settings_were_reached():
    stated = settings(
        (SECOND, 'margin.preset = "emir"'), (FIRST, "contracts.X.size = 10\nmargin.buffer = 0.1")
    )
    latest = stated.on(SECOND)
    for given in (
        stated,
        latest,
        pickle.loads(pickle.dumps(latest)),
        Settings.recorded(latest.as_json(), FIRST),
    ):
        assert in_force(given, EVE) == (100, 0, D("0.2"), "hs")
        assert in_force(given, FIRST) == (10, D("0.1"), D("0.2"), "hs")
        assert in_force(given, SECOND) == (10, D("0.25"), None, "hs")


def test_a_change_is_reported_when_it_takes_effect_and_not_when_it_is_written():
    dated = settings((FIRST, "contracts.X.size = 10"))
    assert setting_changes(settings(), dated.on(EVE), EVE) == []
    (change,) = setting_changes(dated.on(EVE), dated.on(FIRST), FIRST)
    assert (change.key, change.words, change.moves_money) == (
        "contracts.X.size",
        "changed from 100 to 10",
        True,
    )
    assert setting_changes(dated.on(FIRST), dated.on(SECOND), SECOND) == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "changes nothing"),
        ("contracts.Y.size = 1", r"from 2024-03-05: there is no table \[contracts.Y\]"),
        ("contracts.X.size = 0", "contracts.X.size: this should be greater than 0"),
        ('contracts.X.instrument = "x"', "cannot change on a date"),
        ('contracts.X.policy = "strict"', 'from 2024-03-05: contracts.X.policy: no policy is named "strict"'),
        ("margin.bufer = 0.1", 'margin: unknown key "bufer"'),
        ('margin.model = "auto"', "auto is not among the models of x; add it to risk.models"),
        (f"margin.band = 0.1\n[[changes]]\nstart = {FIRST}\nmargin.band = 0.2", "margin.band is given twice"),
    ],
)
def test_a_change_that_cannot_hold_is_refused_when_it_is_written(keys, message):
    with pytest.raises(ValidationError, match=message):
        settings((FIRST, keys))
