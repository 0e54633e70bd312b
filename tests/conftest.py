import io
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support.price_server import serve as serve

NO_REFERENCE = "RISKJOBS_REFERENCE_DATA does not name the folder of reference data"


@pytest.fixture(scope="session")
def reference():
    """The folder of real market files, which the providers' terms keep out of the repository."""
    folder = os.environ.get("RISKJOBS_REFERENCE_DATA")
    if not folder:
        pytest.skip(NO_REFERENCE)
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def sp500():
    """Adjusted closes of the S&P 500 from 1999 to 2018, as the arch package ships them."""
    from arch.data import sp500

    return sp500.load()["Adj Close"]


@pytest.fixture(scope="session")
def sp500_returns(sp500):
    return 100 * np.log(sp500).diff().dropna()


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def table(self):
        return pd.read_csv(io.StringIO(self.out))


@pytest.fixture
def command(monkeypatch, capsys):
    """Run the command line in this process: command("run", "--workspace", folder)."""
    from riskjobs.cli.main import main

    def run(*arguments):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["riskjobs", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Outcome(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def write_workspace():
    """Write settings, and an inbox file and an instrument for each price series given by keyword."""

    def write(folder, settings="", **prices):
        (folder / "inbox").mkdir(parents=True, exist_ok=True)
        for name, series in prices.items():
            series.rename("price").rename_axis("date").to_csv(folder / "inbox" / f"{name}.csv")
            settings += f'\n[instruments.{name}]\nfiles = "inbox/{name}.csv"\n'
        (folder / "riskjobs.toml").write_text(settings, encoding="utf-8")
        return folder

    return write


def pytest_addoption(parser):
    parser.addoption(
        "--forbid-skips", action="store_true", help="fail a skip, unless for want of reference data"
    )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    skipped = report.skipped and not hasattr(report, "wasxfail") and NO_REFERENCE not in str(report.longrepr)
    if skipped and item.config.getoption("--forbid-skips"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session")
def house():
    from tests.support.house import House  # it imports the whole night, which most tests do not need

    return House


@pytest.fixture(scope="session")
def walk():
    """Prices on weekdays up to Friday 2021-06-25, from percent returns or from a seed."""

    def prices(returns, start=100.0, decimals=4):
        if isinstance(returns, int):
            returns = np.random.default_rng(returns).normal(size=400)
        days = pd.bdate_range(end="2021-06-25", periods=len(returns))
        return pd.Series(start * np.exp(np.cumsum(returns) / 100), days).round(decimals)

    return prices
