"""The night's backtests and the validation, through the commands."""

import shutil

import numpy as np
import pandas as pd
import pytest

import riskjobs
from riskjobs.backtest.record import TestResult as Result
from riskjobs.backtest.statistics import suite
from riskjobs.models.garch.model import GarchFits
from tests.report.reading import source

SETTINGS = """
[risk]
models = ["hs", "ewma", "garch-n", "ensemble", "auto"]
levels = 0.99
horizons = [1, 2]
window = 300
backfill_days = 130
backtest_days = 120
replicates = 19
"""
CASE = ["model", "side", "level", "horizon"]


@pytest.fixture(scope="module")
def prices(sp500):
    return sp500.loc["2005-09":"2008-10-31"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory, write_workspace, prices):
    folder = write_workspace(tmp_path_factory.mktemp("night"), SETTINGS, spx=prices)
    riskjobs.run(folder, workers=1)
    return folder


@pytest.fixture
def workspace(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def test_the_stored_backtests_are_those_of_the_published_forecasts(finished):
    forecasts = riskjobs.query(
        "FROM forecasts WHERE level = 0.99 AND loss IS NOT NULL ORDER BY date", finished
    )
    stored = riskjobs.query("FROM backtests", finished).set_index(CASE)
    assert len(stored) == 20
    for case, rows in forecasts.groupby(CASE):
        expected = riskjobs.backtest_forecasts(rows.tail(120))
        found = stored.loc[case]
        assert (found["n"], found["breaches"]) == (120, expected["breaches"])
        assert found["first_day"] == rows["date"].iloc[-120]
        assert found["fz0"] == pytest.approx(expected["scores"]["fz0"])
        for name, test in expected["tests"].items():
            p_value = np.nan if test["p_value"] is None else test["p_value"]
            assert found[f"{name}_p"] == pytest.approx(p_value, nan_ok=True), name


def test_the_papers_ranks_leave_out_the_rejected(finished):
    found = riskjobs.query("FROM backtests", finished)
    assert 0 < found["rejected"].sum() < len(found)
    expected = (
        found["blanco_ihle"]
        .mask(found["rejected"])
        .groupby([found["side"], found["horizon"]])
        .rank(method="min")
    )
    assert list(found["blanco_ihle_rank"].astype(float)) == pytest.approx(list(expected), nan_ok=True)


def test_every_test_has_a_row_with_a_p_value_or_a_reason(finished):
    found = riskjobs.query("FROM backtest_tests", finished)
    assert len(found) == 280
    assert (found["p_value"].isna() == found["note"].ne("")).all()


def test_the_night_and_the_forecast_of_the_chosen_model_agree(finished, prices):
    found = riskjobs.query(
        """SELECT choices.model, auto.var, auto.var_high, chosen.var AS own, chosen.var_high AS own_high
        FROM choices
        JOIN forecasts AS auto USING (date, side)
        JOIN forecasts AS chosen USING (date, side, level, horizon)
        WHERE auto.model = 'auto' AND chosen.model = choices.model ORDER BY date""",
        finished,
    )
    assert len(found) == 4 * 131
    assert list(found["var"]) == list(found["own"])
    assert found["var_high"].iloc[-1] == found["own_high"].iloc[-1] > 0
    totals = riskjobs.query("SELECT sum(weight) AS total FROM ensemble_weights GROUP BY date, side", finished)
    assert list(totals["total"]) == pytest.approx([1] * 262)


def test_a_pin_is_recorded_as_a_switch_and_leaves_earlier_days_as_they_were(workspace):
    earlier = "FROM forecasts WHERE model = 'auto' AND as_of < '2008-10-29' ORDER BY ALL"
    before = riskjobs.query(earlier, workspace)
    with (workspace / "riskjobs.toml").open("a") as settings:
        settings.write('pins = [{model = "student", start = 2008-10-29, reason = "under review"}]\n')
    riskjobs.run(workspace, workers=1)
    last = riskjobs.query("FROM switches ORDER BY as_of", workspace).iloc[-1]
    assert (last["as_of"], last["to_rule"]) == (pd.Timestamp("2008-10-29"), "student")
    assert last["reason"] == "pinned in the settings: under review"
    pd.testing.assert_frame_equal(riskjobs.query(earlier, workspace), before)


def test_a_closed_day_keeps_the_interval_and_the_backtests(workspace):
    both = "FROM forecasts JOIN backtests USING (as_of, model, side, horizon) WHERE var_low > 0 ORDER BY ALL"
    before = riskjobs.query(both, workspace)
    assert list(riskjobs.run(workspace, as_of="2008-11-01", workers=1)["state"]) == ["closed"]
    assert "auto" in set(before["model"])
    pd.testing.assert_frame_equal(riskjobs.query(both, workspace), before)


def test_parameters_have_the_standard_errors_of_a_single_fit(finished, prices):
    stored = riskjobs.query("FROM parameters WHERE model = 'garch-n'", finished).set_index("parameter")
    fit = riskjobs.fit(prices, "garch-n", window=300)
    assert stored["std_error"].dropna().to_dict() == pytest.approx(fit["std_errors"], rel=1e-2)
    assert stored["estimate"]["persistence"] == pytest.approx(stored["estimate"][["alpha", "beta"]].sum())
    clusters = riskjobs.query("FROM diagnostics WHERE name = 'arch_lm'", finished).set_index("series")
    assert clusters["p_value"]["returns"] < 0.001 < clusters["p_value"]["garch-n"]


def test_a_fault_in_our_recursion_is_flagged_by_arch(finished, workspace, monkeypatch):
    assert list(riskjobs.query("FROM cross_checks", finished)["verdict"]) == ["agrees"]
    sound = GarchFits._filtered.func
    monkeypatch.setattr(GarchFits, "_filtered", property(lambda fits: (sound(fits)[0], 0.9 * sound(fits)[1])))
    riskjobs.run(workspace, start="2008-10-31", workers=1)
    assert list(riskjobs.query("FROM cross_checks", workspace)["verdict"]) == ["disagrees"]


def test_the_validation_tests_all_history_and_a_rerun_changes_nothing(workspace, command, prices):
    settings = workspace / "riskjobs.toml"
    settings.write_text(
        settings.read_text().replace("[1, 2]", "1") + '[instruments.gone]\nfiles = "no.csv"\n'
    )
    published = riskjobs.query("FROM forecasts WHERE model = 'auto' ORDER BY ALL", workspace)
    done = command("validate", "--workspace", workspace, "--workers", 1)
    assert done.status == 3 and "failed: gone" in done.err
    assert list(done.table["n"]) == [len(prices) - 1 - 250] * 10
    assert done.table["pinball_mcs_p"].max() == 1 and done.table["rejected"].any()
    found = riskjobs.query("FROM validations WHERE var_low < var_high", workspace)
    assert {"hs", "garch-n", "ensemble"} <= set(found["model"])
    pd.testing.assert_frame_equal(
        riskjobs.query("FROM forecasts WHERE model = 'auto' ORDER BY ALL", workspace), published
    )
    (document,) = (workspace / "validations").iterdir()
    page = document.read_text("utf-8")
    assert str(document) in done.err and "Could not be validated: gone" in page
    assert "<svg" in page and not any(word in page for word in ("<script", "src=", "http"))
    replays = riskjobs.query("FROM margin_validations", workspace).set_index(["study", "variant"])
    tested = done.table.query("model == 'auto' and level == 0.99").set_index("side")["breaches"]
    own = replays.loc["history", "As it is"]
    assert (own["long_breaches"], own["short_breaches"]) == (tested["long"], tested["short"])
    rates = replays.loc["sensitivity", "mean_rate"]
    assert rates["Level of 97.5%"] < rates["As it is"] < rates["Liquidation period of 2 days"]
    assert rates["Window of 250 days"] != rates["As it is"]
    runs = len(riskjobs.query("FROM runs", workspace))
    assert command("validate", "--workspace", workspace, "--workers", 1).out == done.out
    assert len(riskjobs.query("FROM runs", workspace)) == runs


def test_the_validation_from_the_nights_first_day_repeats_its_backtest(workspace, command):
    night = riskjobs.query("FROM backtests WHERE horizon = 1 ORDER BY side, rank", workspace)
    done = command("validate", "-w", workspace, "--workers", 1, "--from", night["first_day"][0].date())
    found = done.table.query("horizon == 1")
    assert list(found["model"]) == list(night["model"])
    assert list(found["pinball"]) == pytest.approx(list(night["pinball"]))


def test_the_validation_needs_a_night(tmp_path, write_workspace, command, prices):
    done = command("validate", "--workspace", write_workspace(tmp_path, SETTINGS, spx=prices))
    assert done.status == 2 and "`riskjobs run` comes first" in done.err


def test_a_line_in_the_registry_carries_a_new_test_to_the_store_and_the_report(workspace, monkeypatch):
    counted = suite.Backtest(lambda _, seen: Result(float(len(seen.day)), 0.0123), "Tally", "kupiec")
    monkeypatch.setitem(suite.TESTS, "tally", counted)
    riskjobs.run(workspace, start="2008-10-31", workers=1)
    found = riskjobs.query(
        f"FROM backtest_tests JOIN backtests USING ({', '.join(CASE)}) WHERE test = 'tally'", workspace
    )
    assert len(found) == 20 and list(found["statistic"]) == list(found["breaches"])
    page = source(workspace / "reports/2008-10-31/instrument-spx.html")
    assert ">Tally<" in page and ">0.012*<" in page
