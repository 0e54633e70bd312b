"""Each of the README's three paths works as it is written, and gives the figures that follow it."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.stack


def followed(heading, folder):
    """Run a section's commands. Return the lines that the last one printed, and the text below them."""
    section = rf"## {heading}\n\n```sh\n(.*?)```\n(.*?)\n## "
    commands, text = re.search(section, (ROOT / "README.md").read_text("utf-8"), re.S).groups()
    shutil.copytree(ROOT / "examples", folder / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = f"{commands.rstrip()} > printed"
    done = subprocess.run(
        ["bash", "-ec", script], cwd=folder, env={**os.environ, "PATH": path}, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    return (folder / "printed").read_text().splitlines(), " ".join(text.split())


def test_a_trading_desk_gets_its_var_in_money(tmp_path):
    printed, text = followed("A trading desk", tmp_path)
    row = next(row for row in csv.DictReader(printed) if row["level"] == "0.99")
    assert f"worth {float(row['value']):,.0f}, and their one-day 99% VaR is {float(row['var']):,.0f}." in text


def test_a_broker_gets_a_margin_call(tmp_path):
    printed, text = followed("A broker or clearing house", tmp_path)
    row = next(row for row in csv.DictReader(printed) if row["account"] == "Put writer")
    assert f"a margin call of {float(row['call']):,.2f}." in text


def test_a_quant_gets_a_backtest(tmp_path):
    printed, text = followed("A quant with a file", tmp_path)
    found = json.loads("\n".join(printed))
    assert f"the {found['n']} trading days" in text
    assert f"breached {found['breaches']} times" in text
