import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from riskjobs.airflow.credentials import make_secrets
from tests.airflow.remote import CHECKOUT, compose_services


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    return compose_services(tmp_path_factory.mktemp("compose"))


def test_every_lasting_service_has_a_health_check_and_ports_stay_on_localhost(services):
    lasting = {name for name, service in services.items() if "restart" in service}
    assert lasting == {name for name, service in services.items() if "healthcheck" in service}
    assert lasting >= {"postgres", "redis", "mailpit", "api-server", "scheduler", "worker"}
    assert {port["host_ip"] for service in services.values() for port in service.get("ports", [])} == {
        "127.0.0.1"
    }
    assert services["worker"].keys().isdisjoint({"ports", "container_name", "hostname"}), "it could not scale"


def test_each_secret_is_generated_private_and_kept(services, tmp_path):
    def made(folder):
        make_secrets(folder)
        assert {path.stat().st_mode & 0o077 for path in (folder, *folder.iterdir())} == {0}
        return {path.name: path.read_text() for path in folder.iterdir()}

    first = made(tmp_path / "one")
    assert set(re.findall(r"/secrets/([\w.]+)", str(services))) == first.keys() - {"admin"}
    assert made(tmp_path / "one") == first
    assert set(made(tmp_path / "two").values()).isdisjoint(first.values())
    for service in services.values():
        assert not [
            name for name in service.get("environment", {}) if re.search("PASSWORD$|SECRET$|KEY$", name)
        ]


def test_the_files_that_the_image_copies_are_enough_to_build_the_package(tmp_path):
    allowed = re.findall(r"^!(.*)", (CHECKOUT / ".dockerignore").read_text(), re.MULTILINE)
    for line in re.findall(r"^COPY (.*)", (CHECKOUT / "Dockerfile").read_text(), re.MULTILINE):
        for name in line.split()[:-1]:
            assert name in allowed
            if (CHECKOUT / name).is_dir():
                shutil.copytree(
                    CHECKOUT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__")
                )
            else:
                shutil.copy(CHECKOUT / name, tmp_path)
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel"], cwd=tmp_path, check=True)
    (wheel,) = (tmp_path / "dist").iterdir()
    assert {"riskjobs/bundled/dags/pools.json", "riskjobs/bundled/templates/airflow/risk.html"} <= set(
        zipfile.ZipFile(wheel).namelist()
    )
