"""Which models a workspace gets when it names none, and what `range` reads there."""

import pandas as pd
import pytest
from arch.data import sp500, vix

import riskjobs
from riskjobs.jobs.night.fingerprints import day_table
from riskjobs.jobs.subjects import build_subject, market_of
from riskjobs.jobs.workspace import Workspace
from riskjobs.selection.model_set import DEFAULT_MODELS
from riskjobs.settings.root import Settings

BARS = sp500.load().loc["2016-06":"2018-02-05", ["High", "Low", "Close"]]
VIX = vix.load()["vix"].dropna().loc["2016-06":"2018-02-05"]
SETTINGS = """
[risk]
window = 300
backfill_days = 3
replicates = 19

[instruments.index]
files = "inbox/index.csv"
implied_volatility = "vix"

[instruments.vix]
files = "inbox/vix.csv"
models = "hs"
checks = { percent = 200 }
"""
PUBLISHED = "FROM forecasts WHERE instrument = 'index' AND model = 'auto' AND side = 'long' AND level = 0.99"


def test_a_new_workspace_follows_range_and_a_late_implied_volatility_holds_nothing(tmp_path):
    (tmp_path / "inbox").mkdir()
    (tmp_path / "riskjobs.toml").write_text(SETTINGS)
    BARS.to_csv(tmp_path / "inbox/index.csv")
    for quotes, reason in ((VIX[:-1], "no implied volatility"), (VIX, "")):
        quotes.to_csv(tmp_path / "inbox/vix.csv")
        states = riskjobs.run(tmp_path, workers=1).set_index("instrument")["state"]
        found = riskjobs.query(f"{PUBLISHED} ORDER BY date", tmp_path).iloc[-1]
        plain = riskjobs.forecast(BARS, "range", window=300, bootstrap=19, implied_volatility=quotes).iloc[0]
        assert states["index"] == "ok" and reason in found["reason"]
        assert found[["var", "es_high"]].tolist() == pytest.approx(plain[["var", "es_high"]].tolist())
    assert Workspace.open(tmp_path).settings.risk.models == DEFAULT_MODELS


def test_the_removed_setting_is_refused_with_the_line_to_delete(tmp_path, command):
    (tmp_path / "riskjobs.toml").write_text("[risk]\nauto_version = 1\n")
    refused = command("run", "-w", tmp_path)
    assert refused.status and "delete the line that sets auto_version" in " ".join(refused.err.split())


def test_highs_and_lows_restate_a_day_only_where_range_reads_them():
    rows = BARS.rename(columns=str.lower).rename(columns={"close": "price"}).rename_axis("date").reset_index()
    rows = rows.assign(instrument="index", change=rows["price"].diff())

    def hashes(models, rows):
        instruments = {"index": {"files": "index.csv", "returns": "difference"}}
        settings = Settings.model_validate({"risk": {"models": models}, "instruments": instruments})
        subject = build_subject("index", settings, market_of(rows), pd.Timestamp("2018-02-05"))
        return day_table(subject)["input_hash"].tolist()

    bare = rows.assign(high=float("nan"), low=float("nan"))
    assert hashes("fhs", rows) == hashes("fhs", bare)
    assert hashes("auto", rows)[-1] != hashes("auto", bare)[-1]
