import shutil

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import riskjobs
from riskjobs.errors import RiskjobsError
from riskjobs.jobs.night import compute, snapshot
from riskjobs.jobs.night.commit import commit_night
from riskjobs.jobs.night.plan import plan_night
from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.subjects import build_subject
from riskjobs.jobs.workspace import Workspace

SETTINGS = """
[risk]
models = ["hs", "garch-t", "fhs", "auto"]
window = 250
backfill_days = 40
replicates = 19
"""
KEY = ["instrument", "date", "model", "side", "level", "horizon"]


def forecasts(folder):
    return riskjobs.query(
        f"SELECT {', '.join(KEY)}, var, es, loss, pit, status FROM forecasts ORDER BY ALL", folder
    )


def margins(folder):
    return riskjobs.query("SELECT instrument, date, side, rate FROM margins ORDER BY ALL", folder)


def everything(folder):
    names = riskjobs.query("SELECT table_name FROM duckdb_tables() WHERE schema_name = 'history'", folder)
    return {
        name: riskjobs.query(f"FROM history.{name} ORDER BY ALL", folder).to_csv()
        for name in names.table_name
    }


@pytest.fixture(scope="module")
def prices(sp500):
    # The second series is the index as it moved ten years earlier.
    recent = sp500.loc["2015":"2018-12-06"]
    return {"index": recent, "echo": pd.Series(sp500.loc["2005":].to_numpy()[: len(recent)], recent.index)}


@pytest.fixture(scope="module")
def backfilled(tmp_path_factory, write_workspace, prices):
    folder = write_workspace(tmp_path_factory.mktemp("backfilled"), SETTINGS, **prices)
    riskjobs.run(folder, workers=1)
    return folder


@pytest.fixture
def folder(backfilled, tmp_path):
    return shutil.copytree(backfilled, tmp_path / "copy")


def test_planned_in_lots_on_two_workers_the_tasks_are_the_same(folder, monkeypatch):
    workspace, start = Workspace.open(folder), pd.Timestamp("2018-12-04").date()
    whole = plan_night(workspace, start=start).plan
    monkeypatch.setattr("riskjobs.jobs.night.plan._PLANNED_TOGETHER", 1)
    split = plan_night(workspace, start=start, workers=2).plan
    assert (split.tasks, split.input_hash) == (whole.tasks, whole.input_hash)
    assert [len(task.redo) for task in split.tasks] == [3, 3]  # the 4th, 6th and 7th


def test_a_first_run_backfills_and_forecasts_the_next_trading_day(backfilled):
    rows = forecasts(backfilled).query("model == 'auto' and side == 'long' and level == 0.99")
    assert rows.groupby("instrument")["loss"].count().tolist() == [40, 40]
    assert rows.loc[rows["loss"].isna(), "date"].tolist() == [pd.Timestamp("2018-12-07")] * 2


def test_the_night_and_the_forecast_function_agree(backfilled, prices):
    night = forecasts(backfilled).query("instrument == 'index' and model == 'garch-t' and level == 0.99")
    night = night[night["side"] == "short"].dropna(subset="loss")
    plain = riskjobs.forecast(prices["index"], "garch-t", side="short", window=250, start=night["date"].min())
    np.testing.assert_allclose(
        night[["var", "es", "loss", "pit"]], plain[["var", "es", "loss", "pit"]], rtol=1e-8
    )


def test_a_rerun_changes_nothing(folder):
    before = everything(folder), sorted(path.name for path in (folder / "outbox").glob("*.eml"))
    riskjobs.run(folder, workers=1)
    assert (everything(folder), sorted(path.name for path in (folder / "outbox").glob("*.eml"))) == before
    assert not list((folder / "scratch").glob("night-*"))


def test_night_by_night_on_two_workers_equals_a_backfill_on_one(
    backfilled, prices, write_workspace, tmp_path
):
    expected = forecasts(backfilled)
    # The nights cross the start of a month, and a day on which the exchange closed at short notice.
    for number, night in enumerate(["2018-11-29", "2018-11-30", "2018-12-03", "2018-12-04", "2018-12-06"]):
        write_workspace(tmp_path, SETTINGS, **{name: series.loc[:night] for name, series in prices.items()})
        riskjobs.run(tmp_path, start=None if number else expected["date"].min(), workers=2)
    assert_frame_equal(forecasts(tmp_path), expected, rtol=1e-6)
    assert_frame_equal(margins(tmp_path), margins(backfilled), rtol=1e-6)
    revised = riskjobs.query(
        "SELECT count(*) AS n FROM history.forecasts WHERE superseded IS NOT NULL", tmp_path
    )
    assert revised["n"].item() == 0


def test_one_more_night_computes_only_the_new_day_and_scores_the_last(folder, prices, write_workspace, sp500):
    write_workspace(folder, SETTINGS, index=sp500.loc["2015":"2018-12-07"], echo=prices["echo"])
    workspace = Workspace.open(folder)
    ingest(workspace)
    redo = {task.name: [str(day) for day in task.redo] for task in plan_night(workspace).plan.tasks}
    assert redo == {"index": ["2018-12-06", "2018-12-07"], "echo": []}


def test_a_corrected_price_revises_only_later_forecasts_and_keeps_the_old(folder, prices, write_workspace):
    before, day = forecasts(folder), pd.Timestamp("2018-11-20")
    corrected = prices["index"].copy()
    corrected[day] *= 1.004
    write_workspace(folder, SETTINGS, index=corrected, echo=prices["echo"])
    riskjobs.run(folder, workers=1)
    after = forecasts(folder)
    moved = after[after["var"] != before["var"]]
    assert set(moved["instrument"]) == {"index"}
    assert moved["date"].min() == pd.Timestamp("2018-11-21")
    published = riskjobs.query(
        f"SET VARIABLE run = 2; SELECT {', '.join(KEY)}, var FROM forecasts ORDER BY ALL", folder
    )
    assert_frame_equal(published, before[[*KEY, "var"]])


def test_a_run_for_a_past_night_leaves_the_later_ones_alone(folder):
    before = forecasts(folder), margins(folder)
    riskjobs.run(folder, as_of="2018-11-15", workers=1)
    assert_frame_equal(forecasts(folder), before[0])
    assert_frame_equal(margins(folder), before[1])
    assert (folder / "reports" / "2018-11-15" / "index.html").exists()


def test_later_prices_in_the_files_do_not_reach_an_earlier_night(
    backfilled, write_workspace, prices, tmp_path
):
    write_workspace(tmp_path, SETTINGS, index=prices["index"])
    riskjobs.run(tmp_path, as_of="2018-11-15", start="2018-11-15", workers=1)
    rows = forecasts(tmp_path)
    assert rows.loc[rows["date"] > "2018-11-15", "loss"].isna().all()
    both = rows.merge(forecasts(backfilled), on=KEY, validate="1:1")
    assert len(both) == len(rows) > 0
    np.testing.assert_allclose(both["var_x"], both["var_y"], rtol=1e-6)


def test_bad_instruments_are_named_and_the_others_finish(command, write_workspace, prices, tmp_path):
    good = prices["index"]
    write_workspace(tmp_path, SETTINGS, good=good, flat=good[-500:] * 0 + 100, short=good[-30:], broken=good)
    (tmp_path / "inbox" / "broken.csv").write_text("<html>Service unavailable</html>")
    outcome = command("run", "--workspace", tmp_path, "--workers", 1)
    assert outcome.status == 3
    states = riskjobs.query("FROM live.states", tmp_path).set_index("instrument")
    assert states.loc["good", "state"] == "ok"
    assert set(states.drop("good")["state"]) <= {"failed", "held"}
    assert "has 29 returns" in states.loc["short", "reason"] and "needs 250" in outcome.err
    assert "broken.csv" in states.loc["broken", "reason"]
    assert set(margins(tmp_path).dropna()["instrument"]) == {"good"}
    assert (forecasts(tmp_path)["var"].dropna() > 0).all()


def test_a_crash_in_one_instrument_is_its_state_and_is_tried_again(
    write_workspace, prices, tmp_path, monkeypatch
):
    def crash(name, *others):
        return 1 / 0 if name == "echo" else build_subject(name, *others)

    write_workspace(tmp_path, '[risk]\nmodels = "hs"\nbackfill_days = 5\nreplicates = 0', **prices)
    with monkeypatch.context() as patch:
        patch.setattr(snapshot, "build_subject", crash)
        states = riskjobs.run(tmp_path, workers=1).set_index("instrument")
    assert states["state"].to_dict() == {"echo": "failed", "index": "ok"}
    assert "ZeroDivisionError" in states.loc["echo", "reason"]
    assert set(riskjobs.run(tmp_path, workers=1)["state"]) == {"ok"}


def test_a_plan_overtaken_by_another_night_is_not_stored(folder):
    workspace = Workspace.open(folder)
    overtaken = plan_night(workspace, pd.Timestamp("2018-11-15").date())
    with pytest.raises(RiskjobsError, match="were not computed"):
        commit_night(workspace, overtaken)
    compute.compute_shard(overtaken, 0, 1)
    riskjobs.run(folder, as_of="2018-11-16", workers=1)
    with pytest.raises(RiskjobsError, match="another night was stored"):
        commit_night(workspace, overtaken)
