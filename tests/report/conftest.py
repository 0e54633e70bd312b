import shutil

import pytest

import riskjobs
from tests.report.bad_night import bad_night
from tests.report.workspaces import EVE, NIGHT, RISK, write_troubled


@pytest.fixture(scope="session")
def troubled(tmp_path_factory, sp500):
    """Read only: its two nights are shared."""
    from arch.data import nasdaq

    folder = write_troubled(
        tmp_path_factory.mktemp("troubled") / "workspace", sp500, nasdaq.load()["Adj Close"]
    )
    for night in (EVE, NIGHT):
        riskjobs.run(folder, as_of=night, workers=1)
    return folder


@pytest.fixture(scope="session")
def bad(tmp_path_factory):
    """Read only."""
    return bad_night(tmp_path_factory.mktemp("bad"), 300)


@pytest.fixture(scope="session")
def quiet_night(tmp_path_factory, write_workspace, sp500):
    folder = write_workspace(tmp_path_factory.mktemp("quiet"), RISK, index=sp500.loc[:"2017-08-31"].tail(500))
    riskjobs.run(folder, as_of=NIGHT, workers=1)
    return folder


@pytest.fixture
def quiet(quiet_night, tmp_path):
    """A copy to change."""
    return shutil.copytree(quiet_night, tmp_path / "quiet")
