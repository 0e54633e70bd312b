"""The package works with no checkout beside it."""

import os
import site
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

pytestmark = pytest.mark.stack


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def kernel_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_demo(source, tmp_path, kernel_cache):
    # The dependencies are borrowed from this environment, so that nothing is downloaded.
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    python = tmp_path / "venv" / "bin" / "python"
    packages = Path(run(python, "-c", "import site; print(site.getsitepackages()[0])").strip())
    (packages / "borrowed.pth").write_text(site.getsitepackages()[0])

    offline = ("-q", "--no-deps", "--no-build-isolation", "--no-index")
    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", *offline, "--wheel-dir", tmp_path, ROOT)
        (requirement,) = tmp_path.glob("*.whl")
    run(python, "-m", "pip", "install", *offline, "--ignore-installed", requirement)

    away = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": "", "NUMBA_CACHE_DIR": str(kernel_cache)}}
    assert run(python, "-c", "import riskjobs; print(riskjobs.__file__)", **away).startswith(str(packages))
    printed = run(python.with_name("riskjobs"), "demo", **away)
    report = tmp_path / "demo" / "reports" / "2018-12-31" / "index.html"
    assert str(report) in printed and "sp500" in report.read_text("utf-8")
    assert list((packages / "riskjobs" / "bundled" / "dags").glob("*.py"))

    def ask(sql):
        return run(python.with_name("riskjobs"), "query", "-w", "demo", sql, **away).split()[1:]

    from riskjobs.models.registry import MODEL_NAMES

    assert set(ask("SELECT DISTINCT model FROM forecasts WHERE var > 0")) == {
        *MODEL_NAMES,
        "ensemble",
        "auto",
    }
    days = "SELECT count(loss) FROM forecasts WHERE model = 'auto' GROUP BY instrument, side, level, horizon"
    assert min(map(int, ask(days))) >= 500
