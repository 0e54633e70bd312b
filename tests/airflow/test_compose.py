import os
import re
import shutil
import subprocess
import sys
import urllib.request
import zipfile
from urllib.parse import urlsplit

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


@pytest.mark.parametrize("name", ["NO_PROXY", "no_proxy"])
def test_behind_a_proxy_the_services_reach_the_api_server_directly(tmp_path, monkeypatch, name):
    (tmp_path / ".env").write_text(f"http_proxy=http://proxy.example.com:3128\n{name}=prices.example.com\n")
    services = compose_services(tmp_path)
    for service in ("api-server", "scheduler", "worker"):
        environment = services[service]["environment"]
        monkeypatch.setattr(os, "environ", environment)
        assert urllib.request.proxy_bypass(
            urlsplit(environment["AIRFLOW__CORE__EXECUTION_API_SERVER_URL"]).netloc
        )
        assert urllib.request.proxy_bypass("prices.example.com")
        assert not urllib.request.proxy_bypass("hooks.example.com")


def test_the_base_url_comes_from_dot_env_and_the_workers_follow_its_path(services, tmp_path):
    def urls(services):
        environment = services["worker"]["environment"]
        return environment["AIRFLOW__API__BASE_URL"], environment["AIRFLOW__CORE__EXECUTION_API_SERVER_URL"]

    assert urls(services) == ("http://127.0.0.1:8080", "http://api-server:8080/execution/")
    (tmp_path / ".env").write_text("RISKJOBS_ORIGIN=https://risk.example.com\nRISKJOBS_URL_PATH=/airflow\n")
    assert urls(compose_services(tmp_path)) == (
        "https://risk.example.com/airflow",
        "http://api-server:8080/airflow/execution/",
    )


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
