import os
import zipfile
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

import riskjobs
from riskjobs.jobs.operations.health import health
from riskjobs.store.database import Store
from tests.support.small_house import MONDAY, TUESDAY, House

NOBODY = 65534


@pytest.fixture
def folder():
    """A workspace of release 1, where any user can reach it."""
    with (
        TemporaryDirectory() as name,
        zipfile.ZipFile(Path(__file__).parents[2] / "store/format_1.zip") as kept,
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


def findings(house):
    checks = health(house.root, datetime.fromisoformat(f"{TUESDAY}T23:00Z")).checks
    return {check.check: (check.status, check.detail) for check in checks if check.status != "ok"}


def test_health_sees_an_email_that_was_never_made_and_an_incomplete_account(tmp_path):
    house = House.on_monday(tmp_path)
    riskjobs.run(house.root, workers=1)
    assert findings(house) == {}
    for message in house.root.glob("outbox/*.eml"):
        message.unlink()
    status, detail = findings(house)["mail"]
    assert status == "failed" and "was not made" in detail

    house.receive(TUESDAY, contract="UNKNOWN")
    riskjobs.run(house.root, workers=1)
    status, detail = findings(house)["accounts"]
    assert status == "attention" and "UNKNOWN" in detail


def test_health_sees_a_correction_of_an_earlier_night_that_awaits_release(command, tmp_path):
    house = House.on_monday(tmp_path, '[approval]\nrole = "op"\n')
    riskjobs.run(house.root, workers=1)
    command("release", "-w", house.root)
    house.run(TUESDAY)
    command("release", "-w", house.root)
    assert findings(house) == {}
    command("price", "correct", "x", MONDAY, 1990, "--reason", "the exchange's figure", "-w", house.root)
    for night in (MONDAY, TUESDAY):
        riskjobs.run(house.root, as_of=night, workers=1)
    command("release", "-w", house.root, "--as-of", TUESDAY)
    status, detail = findings(house)["approval"]
    assert status == "attention" and MONDAY in detail
