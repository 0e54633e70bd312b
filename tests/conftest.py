import os
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="session")
def reference():
    """The folder of real market files, which the providers' terms keep out of the repository."""
    folder = os.environ.get("RISKJOBS_REFERENCE_DATA")
    if not folder:
        pytest.skip("RISKJOBS_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def sp500():
    """Adjusted closes of the S&P 500 from 1999 to 2018, as the arch package ships them."""
    from arch.data import sp500

    return sp500.load()["Adj Close"]


@pytest.fixture(scope="session")
def sp500_returns(sp500):
    return 100 * np.log(sp500).diff().dropna()


def pytest_addoption(parser):
    parser.addoption("--forbid-skips", action="store_true", help="count a skipped test as a failure")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and not hasattr(report, "wasxfail") and item.config.getoption("--forbid-skips"):
        report.outcome = "failed"
    return report
