"""Each use installs what it runs, and no more, at the versions and hashes of the one lock."""

import re
import subprocess
import tomllib
from pathlib import Path

import pytest

import riskjobs

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def names(requirements):
    return {re.match(r"[\w.-]+", line)[0].lower().replace("_", "-") for line in requirements}


@pytest.mark.parametrize("use", ["core", "airflow", "celery"])
def test_a_list_selects_its_needs_from_the_lock_and_no_peers(use):
    listing = Path("requirements", f"{use}.txt")
    command = ["awk", "-f", "requirements/select.awk", listing, "requirements.lock"]
    chosen = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    pins = re.findall(r"^(\S+==\S+).* \\\n +--hash", chosen, re.MULTILINE)
    assert pins == [line.split()[0] for line in (ROOT / listing).read_text().splitlines()], "run `make lock`"
    needs = PROJECT["project"]["dependencies"] + PROJECT["project"]["optional-dependencies"].get(use, [])
    assert names(needs) - {"riskjobs"} <= names(pins)
    assert not names(pins) & {*PROJECT["dependency-groups"]["peers"], "pytest", "playwright"}
    assert ("apache-airflow" in names(pins)) == (use != "core")


def test_the_changelog_begins_with_this_version():
    assert re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.M)[1] == riskjobs.__version__
