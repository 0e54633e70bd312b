import pytest

from riskjobs.errors import InputError
from riskjobs.jobs.workspace import Workspace
from riskjobs.settings.root import Settings

BASE = """
[instruments.gold]
[instruments.spot]
[instruments.oil]
returns = "difference"
"""
GC = '[contracts.GC]\ninstrument = "gold"\nsize = 100\ncurrency = "usd"\n'
OVERRIDE = '[[overrides]]\ncontract = "gold"\nstart = 2020-01-01\nend = 2020-01-31\nreason = "Vote"\n'


@pytest.fixture
def load(tmp_path):
    def loaded(text):
        (tmp_path / "riskjobs.toml").write_text(BASE + text)
        return Workspace.open(tmp_path).settings

    return loaded


def test_a_preset_fills_in_what_is_not_given_and_survives_being_stored(load):
    accounts = '[accounts]\ncurrency = "USD"\nrates = { "EUR/USD" = "spot", "USD/IRT" = 4200 }\n'
    policies = '[margin]\nmodel = "fhs"\n[policies.ours]\npreset = "emir"\nbuffer = 0\nround_to = 0.05\n'
    settings = load(
        GC + 'policy = "ours"\n' + policies + OVERRIDE.replace("gold", "GC") + "rate = 5\n" + accounts
    )
    policy = settings.catalogue.terms[0].policy
    assert (policy.horizon, policy.level, policy.buffer, policy.model) == (2, 0.99, 0, "fhs")
    assert Settings.model_validate_json(settings.as_json()) == settings


def test_an_instrument_is_forecast_for_its_own_policies_first_and_then_for_those_that_borrow_it(load):
    mini = GC.replace("GC", "MINI") + 'policy = "emir"\nmargin_from = "gold"\n'
    settings = load(GC + 'policy = "papers"\nmargin_from = "spot"\nprice_limit = 5\n' + mini)
    catalogue = settings.catalogue
    presets = {
        name: [policy.preset for policy in catalogue.policies_on(name)] for name in settings.instruments
    }
    assert presets == {"gold": ["papers", "emir"], "spot": [None, "papers"], "oil": [None]}
    assert [(t.name, t.source, t.main, t.unit, t.price_limit) for t in catalogue.terms] == [
        ("GC", "spot", True, "USD", 5),
        ("MINI", "gold", False, "USD", None),
        ("spot", "spot", True, "%", None),
        ("oil", "oil", True, "points", None),
    ]
    assert settings.model_copy(update={"contracts": {}}).catalogue.terms[0].name == "gold"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[margin]\nbuffer = 25", "margin.buffer: give a share from 0 to 1, such as 0.25"),
        ("[margin]\nbuffer = 1.5", "such as 0.015 for 1.5%"),
        ("[margin]\nlevel = 99", "such as 0.99"),
        ('[margin]\npreset = "emri"', 'did you mean "emir"'),
        ("[margin]\nmaintenance = 0", "margin.maintenance"),
        ("[margin]\nband = nan", "margin.band"),
        ('[margin]\nmodel = "copula-t"', "is for portfolios"),
        ('[risk]\nreplicates = 0\n[margin]\nmeasure = "var_high"', "risk.replicates is 0"),
        (
            GC.replace('"gold"', '"glod"'),
            'contracts.GC.instrument: no instrument is named "glod"; did you mean',
        ),
        (GC + 'policy = "paper"', 'did you mean "papers"'),
        (GC.replace("100", "0"), "contracts.GC.size"),
        (GC.replace("usd", "$"), "not a currency code"),
        (GC.replace("GC", "spot"), "also the name of another instrument"),
        (GC.replace("gold", "oil") + 'margin_from = "spot"', "can be zero or negative"),
        (GC + "[margin]\nfloor_limits = 2", "contracts.GC.price_limit"),
        (OVERRIDE, "give either rate"),
        (OVERRIDE.replace("Vote", " ") + "rate = 5", "give the reason"),
        (OVERRIDE + "rate = 5\nlift_limit = true", "give either rate"),
        (OVERRIDE + "lift_limit = true", "the policy of gold never holds a margin back"),
        ("[margin]\nmax_rise = 30", "margin.max_rise: give a share from 0 to 1, such as 0.3 for 30%"),
        ("[margin]\nmax_fall = 0", "margin.max_fall"),
        (OVERRIDE + "amount = 5", "give a rate"),
        ((OVERRIDE + "rate = 5\n") * 2, "two cover gold on 2020-01-01"),
        ('[accounts]\ncurrency = "USD"', "add a [contracts.NAME] table"),
        (GC + '[accounts]\ncurrency = "USD"\nrates = { EURUSD = "spot" }', "is not a pair"),
        (GC + '[accounts]\ncurrency = "USD"\nrates = { "EUR/USD" = "spto" }', 'did you mean "spot"'),
    ],
)
def test_a_wrong_setting_is_named(load, text, words):
    with pytest.raises(InputError) as refusal:
        load(text)
    assert words in str(refusal.value)
