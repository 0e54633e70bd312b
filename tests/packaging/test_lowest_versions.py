"""The lower bounds in pyproject.toml are true: a night runs on exactly those versions."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import riskjobs
from tests.mail_sink import MailSink

ROOT = Path(__file__).resolve().parents[2]

pytestmark = pytest.mark.stack

SETTINGS = """
[risk]
models = ["hs", "ewma", "gpd", "garch-n", "auto"]
window = 500
backfill_days = 20
replicates = 19

[contracts.index]
size = 50
currency = "USD"

[portfolios.pair]
weights = { index = 1, sheet = -1 }
models = "hs"

[accounts]
currency = "USD"

[email]
to = "desk@example.com"

[instruments.sheet]
files = "inbox/sheet.xlsx"
calendar = "XNYS"
"""


def run(*command):
    environment = os.environ | {"PYTHONPATH": ""}
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_night_on_the_lowest_versions_gives_the_figures_of_the_locked_ones(
    tmp_path, write_workspace, sp500
):
    uv, python = (sys.executable, "-m", "uv"), tmp_path / "venv" / "bin" / "python"
    run(*uv, "venv", "--python", sys.executable, tmp_path / "venv")
    run(*uv, "pip", "install", "--system-certs", "--python", python, "--resolution", "lowest-direct", ROOT)
    lowest = python.with_name("riskjobs")

    sink, prices = MailSink(tmp_path, "none"), sp500.tail(700)
    folder = write_workspace(tmp_path / "workspace", sink.settings + SETTINGS, index=prices)
    earlier = pd.Series(sp500.to_numpy()[:700], prices.index.rename("date"), name="price")
    earlier.to_excel(folder / "inbox" / "sheet.xlsx")
    (folder / "inbox" / "positions.csv").write_text("date,account,contract,quantity\n2018-12-31,A,index,2\n")
    (folder / "inbox" / "collateral.csv").write_text("date,account,currency,amount\n2018-12-31,A,USD,90000\n")
    with sink:
        run(lowest, "run", "--workspace", folder, "--workers", 1)
    assert len(sink.received("desk")) == 1
    assert "initial" in run(lowest, "margins", "--workspace", folder)
    assert "--as-of" in run(lowest, "run", "--help")

    sql = "SELECT var FROM forecasts WHERE model = 'ewma' AND instrument = 'index' AND side = 'long' "
    sql += "AND level = 0.99 AND as_of = '2018-12-31'"
    _, stored = run(lowest, "query", sql, "--workspace", folder).split()
    locked = riskjobs.forecast(prices, "ewma", window=500)
    assert float(stored) == pytest.approx(locked["var"].iloc[-1], rel=1e-6)
