import shutil
from datetime import date

import pytest

import riskjobs
from riskjobs.errors import InputError
from riskjobs.jobs.publishing.approval import release, unreleased
from riskjobs.jobs.workspace import Workspace
from tests.support.mail_sink import MailSink
from tests.support.small_workspace import RISK, small_workspace

APPROVAL = '[approval]\nrole = "op"\n'
NIGHT = date(2018, 12, 6)


@pytest.fixture(scope="module")
def held(tmp_path_factory, write_workspace, sp500):
    """A night run before approval was turned on, and one after."""
    folder = write_workspace(tmp_path_factory.mktemp("held"), RISK, **small_workspace(sp500, "2018-12-04"))
    riskjobs.run(folder, workers=1)
    riskjobs.run(write_workspace(folder, RISK + APPROVAL, **small_workspace(sp500)), workers=1)
    return folder


@pytest.fixture
def folder(held, tmp_path):
    return shutil.copytree(held, tmp_path / "copy")


def test_nothing_leaves_until_the_night_is_released_and_then_once(command, folder, tmp_path):
    clearing = folder / "reports" / str(NIGHT) / "margins.csv"
    with MailSink(tmp_path, "none") as sink, (folder / "riskjobs.toml").open("a") as settings:
        print(f'[smtp]\nhost = "127.0.0.1"\nport = {sink.port}\nsecurity = "none"', file=settings, flush=True)
        assert "await: riskjobs release" in command("run", "-w", folder, "--workers", 1).err
        assert command("report", "-w", folder).status == 0
        refused = command("margins", "-w", folder)
        assert (refused.status, refused.out) == (1, "")
        assert 'awaits release by the role "op"' in refused.err
        assert command("margins", "-w", folder, "--as-of", "2018-12-04").status == 0
        assert (clearing.exists(), list(folder.glob(f"outbox/{NIGHT}*")), sink.received("ada")) == (
            False,
            [],
            [],
        )
        (notice,) = sink.received("operator")
        assert f"{NIGHT} awaits release" in notice["Subject"]

        assert command("release", "-w", folder, "--by", "Sara").status == 0
        assert command("release", "-w", folder).status == 2
        assert "await" not in command("run", "-w", folder, "--workers", 1).err
    assert len(sink.received("ada")) == 1
    assert clearing.read_text() == command("margins", "-w", folder).out
    assert riskjobs.query("SELECT role, released_by FROM releases", folder).to_numpy().tolist() == [
        ["op", "Sara"]
    ]


def test_a_release_is_of_the_version_that_was_seen(command, folder):
    workspace = Workspace.open(folder)
    with workspace.store.reading() as store:
        (seen,) = unreleased(store)
    release(workspace, seen, "Sara")
    command("price", "correct", "index", NIGHT, 2690, "--reason", "the exchange's figure", "-w", folder)
    riskjobs.run(folder, workers=1)
    assert command("margins", "-w", folder).status == 1
    with pytest.raises(InputError, match="run again meanwhile"):
        release(workspace, seen, "Sara")
