"""The bounds in pyproject.toml are true: a night runs on the lowest versions allowed, and on the newest."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import riskjobs
from tests.support.mail_sink import MailSink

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
terms.A.recipients = ["holder@example.com"]

[email]
to = "desk@example.com"

[instruments.sheet]
files = "inbox/sheet.xlsx"
calendar = "XNYS"
"""
RISK_PAGE = """
import pathlib, runpy, sys
from riskjobs.airflow.credentials import make_secrets
from riskjobs.airflow.local import LocalAirflow

inside, local = runpy.run_path(sys.argv[1]), LocalAirflow(pathlib.Path.cwd(), 8080)
make_secrets(local.home / "secrets")
inside["prepare"](local.environment())
status, page = inside["visit"](local.root, "tom:user")
pathlib.Path("page.html").write_text(page)
sys.exit(status != 200 or inside["parse"](local.root)[1] or 0)
"""


def run(*command, **options):
    environment = os.environ | {"PYTHONPATH": ""}
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=environment, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def check_a_night(resolution, requirement, tmp_path, write_workspace, sp500):
    """Install afresh and run a night with a margin call. Returns that Python, and the workspace."""
    uv, python = (sys.executable, "-m", "uv"), tmp_path / "venv" / "bin" / "python"
    run(*uv, "venv", "--python", sys.executable, tmp_path / "venv")
    run(*uv, "pip", "install", "--system-certs", "--python", python, "--resolution", resolution, requirement)
    installed = python.with_name("riskjobs")

    sink, prices = MailSink(tmp_path, "none"), sp500.tail(700)
    folder = write_workspace(tmp_path / "workspace", sink.settings + SETTINGS, index=prices)
    earlier = pd.Series(sp500.to_numpy()[:700], prices.index.rename("date"), name="price")
    earlier.to_excel(folder / "inbox" / "sheet.xlsx")
    (folder / "inbox" / "positions.csv").write_text("date,account,contract,quantity\n2018-12-31,A,index,2\n")
    (folder / "inbox" / "collateral.csv").write_text("date,account,currency,amount\n2018-12-31,A,USD,900\n")
    with sink:
        run(installed, "run", "--workspace", folder, "--workers", 1)
    (email,), (notice,) = sink.received("desk"), sink.received("holder")
    assert "style=" in email.get_body(("html",)).get_content() and "Margin call" in notice["Subject"]
    assert "initial" in run(installed, "margins", "--workspace", folder)
    assert "--as-of" in run(installed, "run", "--help")

    sql = "SELECT var FROM forecasts WHERE model = 'ewma' AND instrument = 'index' AND side = 'long' "
    sql += "AND level = 0.99 AND as_of = '2018-12-31'"
    _, stored = run(installed, "query", sql, "--workspace", folder).split()
    locked = riskjobs.forecast(prices, "ewma", window=500)
    assert float(stored) == pytest.approx(locked["var"].iloc[-1], rel=1e-6)
    return python, folder


def test_a_night_on_the_lowest_versions(tmp_path, write_workspace, sp500):
    """Airflow is left out, since its own bounds would raise ours."""
    check_a_night("lowest-direct", ROOT, tmp_path, write_workspace, sp500)


def test_a_night_the_dags_and_the_risk_page_on_the_newest_versions(tmp_path, write_workspace, sp500):
    """It is installed from a git URL, and so from the last commit."""
    requirement = f"riskjobs[airflow] @ git+{ROOT.as_uri()}"
    python, folder = check_a_night("highest", requirement, tmp_path, write_workspace, sp500)
    run(python, "-c", RISK_PAGE, ROOT / "tests" / "airflow" / "inside.py", cwd=folder)
    assert "reports/2018-12-31/index.html" in (folder / "page.html").read_text()
