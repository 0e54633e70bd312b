import os
import zipfile
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from riskjobs.jobs.operations.health import health
from riskjobs.store.database import Store

NOBODY = 65534


@pytest.fixture
def folder():
    """A workspace of release 1, where any user can reach it."""
    with (
        TemporaryDirectory() as name,
        zipfile.ZipFile(Path(__file__).parents[1] / "store/format_1.zip") as kept,
    ):
        kept.extractall(name)
        yield Path(name)


@contextmanager
def read_only(folder):
    paths, user = [folder, *folder.rglob("*")], os.geteuid()
    for path in paths:
        path.chmod(0o555 if path.is_dir() else 0o444)
    os.seteuid(user or NOBODY)  # root may write anywhere
    try:
        yield
    finally:
        os.seteuid(user)
        for path in paths:
            path.chmod(0o755)


def store_check(folder):
    return next(check for check in health(folder, datetime.now(UTC)).checks if check.check == "store")


def test_a_user_who_may_only_read_gets_the_same_answer_before_and_after_the_upgrade(folder):
    before = Store(folder).published.read_bytes()
    assert store_check(folder).status == "ok"
    assert Store(folder).published.read_bytes() == before

    Store(folder).publish()
    now = datetime.now(UTC)
    expected = [(check.check, check.status) for check in health(folder, now).checks]
    with read_only(folder):
        assert [(check.check, check.status) for check in health(folder, now).checks] == expected

    Store(folder).private.write_bytes(b"damaged" * 1000)
    with read_only(folder):
        assert store_check(folder).status == "failed"
