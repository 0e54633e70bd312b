import re

import pytest

from riskjobs.errors import InputError
from riskjobs.jobs.operations.scaffold import init_workspace
from riskjobs.settings.loading import validated
from riskjobs.settings.root import Settings


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "riskjobs.toml").write_bytes(text.encode(encoding))
    return validated(tmp_path / "riskjobs.toml", Settings)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[risk]\nwindw = 500", 'risk: unknown key "windw"; did you mean "window"?'),
        ("[rsik]", 'unknown key "rsik"; did you mean "risk"?'),
        (
            '[risk]\nmodels = ["hs", "garch_t"]',
            'risk.models: "garch_t" is not a model; did you mean "garch-t"?',
        ),
        ('[risk]\nsides = "lnog"', 'risk.sides: "lnog" is not allowed; did you mean "long"?'),
        ("[risk]\nlevels = [99]", "risk.levels: the level is 99; give a confidence level between 0.5 and 1"),
        ('[risk]\nwindow = "all"', 'risk.window: give a number of days, at least 20, or "expanding"'),
        ("[risk]\nhorizons = [11]", "risk.horizons: this should be less than or equal to 10, not 11"),
        ("risk = 3", "risk: this must be a table, not 3"),
        (
            '[instruments."my gold"]\ncolum = "a"',
            'instruments."my gold": unknown key "colum"; did you mean "column"?',
        ),
        (
            '[instruments.a]\nfiles = "a"\ndriver = "usd"\n[instruments.usdirr]\nfiles = "b"',
            'did you mean "usdirr"?',
        ),
        ("[risk]\nwindow = ", "is not valid TOML: Invalid value (at "),
    ],
)
def test_a_wrong_setting_is_named_with_the_nearest_valid_one(tmp_path, text, expected):
    with pytest.raises(InputError, match=re.escape(expected)):
        load(tmp_path, text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_saved_on_windows_are_read(tmp_path, encoding):
    settings = load(tmp_path, '[instruments."سکه"]\r\nfiles = "a.csv"\r\n', encoding)
    assert list(settings.instruments) == ["سکه"]


def test_recorded_settings_read_back_equal(tmp_path):
    settings = load(tmp_path, '[risk]\nwindow = "expanding"\nlevels = 0.95\n[instruments.a]\nfiles = "a.csv"')
    assert Settings.model_validate_json(settings.as_json()).as_json() == settings.as_json()
    assert (settings.risk.window, settings.risk.levels) == ("expanding", (0.95,))


def test_the_risk_defaults_shown_in_a_new_workspace_are_the_real_ones(tmp_path):
    init_workspace(tmp_path, [])
    shown = (tmp_path / "riskjobs.toml").read_text().split("[risk]")[1].split("\n\n")[0]
    uncommented = load(tmp_path, "[risk]" + shown.replace("\n# ", "\n")).risk
    assert uncommented.model_fields_set == set(type(uncommented).model_fields)
    assert uncommented.model_dump() == Settings().risk.model_dump()
