"""The package works with no checkout beside it."""

import os
import site
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

pytestmark = pytest.mark.stack


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(tmp_path):
    """Returns the command, which runs in `tmp_path`."""
    # The dependencies are borrowed from this environment, so that nothing is downloaded.
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    python = tmp_path / "venv" / "bin" / "python"
    packages = Path(run(python, "-c", "import site; print(site.getsitepackages()[0])").strip())
    (packages / "borrowed.pth").write_text(site.getsitepackages()[0])

    offline = ("-q", "--no-deps", "--no-build-isolation", "--no-index")
    run(sys.executable, "-m", "pip", "wheel", *offline, "--wheel-dir", tmp_path, ROOT)
    (requirement,) = tmp_path.glob("*.whl")
    run(python, "-m", "pip", "install", *offline, "--ignore-installed", requirement)

    away = {
        "cwd": tmp_path,
        "env": {**os.environ, "PYTHONPATH": "", "NUMBA_CACHE_DIR": str(tmp_path / "cache")},
    }
    assert run(python, "-c", "import riskjobs; print(riskjobs.__file__)", **away).startswith(str(packages))
    assert list((packages / "riskjobs" / "bundled" / "dags").glob("*.py"))
    return partial(run, python.with_name("riskjobs"), **away)


def test_a_copy_installed_from_a_wheel_runs_the_demo(tmp_path):
    command = install(tmp_path)
    printed = command("demo")
    report = tmp_path / "demo" / "reports" / "2018-12-31" / "index.html"
    assert str(report) in printed and "sp500" in report.read_text("utf-8")

    def ask(sql):
        return command("query", "-w", "demo", sql).split()[1:]

    from riskjobs.models.registry import MODEL_NAMES

    assert set(ask("SELECT DISTINCT model FROM forecasts WHERE var > 0")) == {
        *MODEL_NAMES,
        "ensemble",
        "auto",
    }
    days = "SELECT count(loss) FROM forecasts WHERE model = 'auto' GROUP BY instrument, side, level, horizon"
    assert min(map(int, ask(days))) >= 500
    assert ask("SELECT observations FROM account_backtests WHERE account IS NULL") == ["5"]
