import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import riskjobs
from riskjobs.errors import RiskjobsError
from riskjobs.jobs.night import chunk, compute
from riskjobs.jobs.night.chunk import Chunk
from riskjobs.jobs.night.commit import commit_night
from riskjobs.jobs.night.plan import plan_night
from riskjobs.jobs.night.run import store_night
from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.subjects import build_subject
from riskjobs.jobs.workspace import Workspace
from tests.report.reading import source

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


def days_to_redo(snapshot):
    found = map(Chunk(snapshot, snapshot.plan.tasks).due, snapshot.plan.tasks)
    return {due.task.name: list(due.subject.series.dates[due.redo].astype(str)) for due in found}


def test_in_one_chunk_or_in_shards_the_results_are_the_same(folder, tmp_path):
    other = shutil.copytree(folder, tmp_path / "other")
    for root, shards in ((folder, 1), (other, 2)):
        workspace = Workspace.open(root)
        snapshot = plan_night(workspace, date(2018, 12, 4), start=date(2018, 11, 30))
        assert [len(days) for days in days_to_redo(snapshot).values()] == [4, 4]
        for shard in range(shards):
            compute.compute_shard(snapshot, shard, shards)
        assert len(snapshot.finished_chunks()) == shards
        commit_night(workspace, snapshot)
    ours, theirs = everything(folder), everything(other)
    assert [name for name in ours if ours[name] != theirs[name]] == ["runs"]


def test_a_price_loaded_after_the_plan_costs_only_its_own_chunk(folder, prices, write_workspace, monkeypatch):
    workspace = Workspace.open(folder)
    snapshot = plan_night(workspace, start=date(2018, 12, 6))
    for shard in range(2):
        compute.compute_shard(snapshot, shard, 2)
    before, corrected = forecasts(folder), prices["echo"].copy()
    corrected.iloc[-1] *= 1.004
    write_workspace(folder, SETTINGS, index=prices["index"], echo=corrected)
    ingest(workspace)
    built = []
    monkeypatch.setattr(
        chunk, "build_subject", lambda *given: built.append(given[0]) or build_subject(*given)
    )
    commit_night(workspace, snapshot)
    assert built == ["echo"]
    assert set(before["instrument"][before["var"] != forecasts(folder)["var"]]) == {"echo"}


def test_diagnostics_take_weekly_turns_and_follow_a_correction_at_once(prices, write_workspace, tmp_path):
    settings = '[risk]\nmodels = "garch-n"\nwindow = 250\nbackfill_days = 5\nreplicates = 0'
    nights = pd.bdate_range("2018-10-01", periods=11)
    workspace = Workspace.open(write_workspace(tmp_path, settings, index=prices["index"].loc[: nights[-1]]))
    ingest(workspace)
    for night in nights[:-1]:
        store_night(workspace, night.date(), 1)
    riskjobs.run(tmp_path, workers=1)

    def done(view):
        return list(
            nights.get_indexer(
                riskjobs.query(f"SELECT DISTINCT as_of FROM {view} ORDER BY 1", tmp_path).as_of
            )
        )

    first, second, third = done("diagnostics")
    assert (first, third - second) == (0, 5) and done("cross_checks") == [first, second, third]
    assert done("parameters") == done("backtests") == list(range(11)) and third < 10
    page = source(tmp_path / f"reports/{nights[10]:%Y-%m-%d}/instrument-index.html").replace("\xa0", " ")
    day = f"{nights[third].day} Oct 2018"
    assert f"Agrees <small>on {day}" in page and f"made on {day}" in page
    corrected = prices["index"].loc[: nights[10]].copy()
    corrected.iloc[-30] *= 1.004
    write_workspace(tmp_path, settings, index=corrected)
    riskjobs.run(tmp_path, workers=1)
    assert done("diagnostics") == [first, second, third, 10]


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
    assert days_to_redo(plan_night(workspace)) == {"index": ["2018-12-06", "2018-12-07"], "echo": []}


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
        patch.setattr(chunk, "build_subject", crash)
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
