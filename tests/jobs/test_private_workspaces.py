import stat

import pytest

from riskjobs.jobs.operations.backup import back_up, restore
from riskjobs.jobs.operations.demo import demo_workspace


@pytest.mark.parametrize("exists", [False, True])
def test_a_new_workspace_is_closed_to_other_users(command, tmp_path, exists):
    folders = made, demo, restored = [tmp_path / name for name in ("made", "demo", "restored")]
    for folder in folders if exists else ():
        folder.mkdir()
        folder.chmod(0o775)
    command("init", made)
    demo_workspace(demo).store.publish()
    back_up(demo, tmp_path / "backup.zip")
    restore(tmp_path / "backup.zip", restored)
    for folder in folders:
        assert (folder / "riskjobs.toml").exists()
        assert not folder.stat().st_mode & stat.S_IRWXO
        assert not exists or stat.S_IMODE(folder.stat().st_mode) == 0o770
    assert not (tmp_path / "backup.zip").stat().st_mode & stat.S_IRWXO
