import json

import pytest

import riskjobs
from riskjobs.report.names import one_line
from tests.report import workspaces
from tests.report.reading import agrees, alerts, figures, message, of_class, page, text
from tests.report.workspaces import EVE, NIGHT, write_prices


def overview(folder, night=NIGHT):
    return page(folder / "reports" / night / "index.html")


def add_settings(folder, settings):
    with (folder / "riskjobs.toml").open("a") as file:
        file.write(settings)


def test_a_quiet_day_looks_quiet(quiet_night):
    first = overview(quiet_night)
    assert text(first.find(".//h1")) == "Friday 28 July 2017"
    assert "No action needed" in text(of_class(first, "verdict")[0])
    assert [of_class(first, loud) for loud in ("act", "bad", "alerts", "flagged")] == [[]] * 4
    assert "limits" not in text(of_class(first, "checks")[0]), "there are none to be within"
    (letter,) = (quiet_night / "outbox").glob("*.eml")
    assert message(letter)["Subject"].startswith("No action needed |")


def test_each_trouble_is_named_once_with_its_subject(troubled):
    assert {heading: list(found) for heading, found in alerts(overview(troubled)).items()} == {
        "1 overdue margin call: 15,195 IRR": [workspaces.CALLED],
        "1 failure": [one_line(workspaces.FAILED)],
        "1 held price": [workspaces.HELD],
        "1 stale price": [workspaces.STALE],
        "1 margin call: 40,001 IRR": [workspaces.CALLED],
        "1 incomplete account": [one_line(workspaces.INCOMPLETE)],
        "1 loss far beyond the margin": ["SP"],
        "1 limit exceeded": [workspaces.LIMITED],
        "1 VaR breach": [workspaces.BREACHED],
        "1 large margin change": ["SP"],
        "1 override in force": ["COIN"],
    }
    summary = json.loads((troubled / "reports" / NIGHT / "summary.json").read_bytes())
    assert (summary["actions"], summary["notices"]) == (8, 3)


def test_a_breach_is_told_with_the_stored_loss_and_var(troubled):
    sql = f"SELECT loss, var FROM forecasts WHERE model = 'auto' AND date = '{NIGHT}' AND loss > var"
    ((loss, var),) = riskjobs.query(sql, troubled).to_numpy()
    shown = figures(alerts(overview(troubled))["1 VaR breach"][workspaces.BREACHED])
    assert agrees(shown[0], loss) and agrees(shown[-1], var)


def test_the_night_before_knows_nothing_of_the_troubles_to_come(troubled):
    assert not {"1 held price", "1 stale price", "1 VaR breach"} & set(alerts(overview(troubled, EVE)))


def test_a_breach_on_a_night_that_was_not_run_is_told_at_the_next_and_only_then(quiet):
    def breaches(night):
        riskjobs.run(quiet, as_of=night, workers=1)
        return [
            found["index"] for title, found in alerts(overview(quiet, night)).items() if "breach" in title
        ]

    assert breaches("2017-08-09") == []
    (told,) = breaches("2017-08-11")
    assert "lost 1.46% on 10 Aug 2017" in told
    assert not any("10 Aug" in told for told in breaches("2017-08-14"))


def test_a_switch_of_model_is_told_with_its_reason(quiet):
    add_settings(quiet, f'pins = [{{ model = "hs", side = "long", start = {NIGHT}, reason = "Committee" }}]')
    riskjobs.run(quiet, as_of=NIGHT, workers=1)
    told = alerts(overview(quiet))["1 model switch"]["index"]
    assert told.startswith("Long, from ") and told.endswith("to hs: pinned in the settings: Committee.")
    own = page(quiet / "reports" / NIGHT / "instrument-index.html")
    assert "Long: hs. Chosen because it is pinned" in text(of_class(own, "why")[0])


def test_a_model_is_newly_rejected_once(tmp_path, write_workspace, sp500):
    settings = '[risk]\nmodels = "hs"\nsides = "long"\nlevels = 0.99\nreplicates = 0\nbackfill_days = 250\n'
    folder = write_workspace(tmp_path, settings, index=sp500.loc["2013":"2018-02-28"])
    nights = ["2018-02-01", "2018-02-05", "2018-02-06"]
    for night in nights:
        riskjobs.run(folder, as_of=night, workers=1)
    tested = riskjobs.query("FROM backtests WHERE side = 'long' ORDER BY as_of", folder)
    assert tested["rejected"].tolist() == [False, True, True]
    assert ["1 model rejected" in alerts(overview(folder, night)) for night in nights] == [False, True, False]
    assert "Rejected" in text(of_class(overview(folder, nights[-1]), "book")[0])


@pytest.mark.parametrize(
    "risk",
    [
        'models = "ewma"\nsides = "both"\nbackfill_days = 0',
        'models = ["gpd", "hs"]\nsides = "short"\nhorizons = [5, 10]\nlevels = 0.95\nbackfill_days = 12',
    ],
)
def test_other_sides_horizons_and_lineups_are_shown(tmp_path, write_workspace, sp500, risk):
    folder = write_workspace(tmp_path, f"[risk]\nreplicates = 0\n{risk}\n", index=sp500.loc[:NIGHT].tail(400))
    riskjobs.run(folder, workers=1)
    asked = (
        "side = 'both' AND level = 0.99"
        if "both" in risk
        else "side = 'short' AND horizon = 5 AND level = 0.95 AND model = 'hs'"
    )
    (var,) = riskjobs.query(f"SELECT var FROM forecasts WHERE as_of = '{NIGHT}' AND {asked}", folder)["var"]
    (shown,) = [
        x for cell in of_class(overview(folder), "var") if cell.tag == "td" for x in figures(text(cell))
    ]
    assert agrees(shown, var)


def test_a_price_that_never_moves_does_not_pass_for_a_quiet_day(quiet, sp500):
    write_prices(quiet, "pegged.csv", sp500.loc[:NIGHT].tail(400) * 0 + 7)
    add_settings(quiet, '\n[instruments.pegged]\nfiles = "inbox/pegged.csv"\n')
    riskjobs.run(quiet, as_of=NIGHT, workers=1)
    assert "pegged" in text(of_class(overview(quiet), "flagged")[0])
