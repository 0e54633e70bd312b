"""A running Airflow, as an operator's script would use it."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import httpx
import psutil

CHECKOUT = Path(__file__).parents[2]
TOOLS = Path(sys.executable).parent


def until(condition, what, patience=900, pause=2.0):
    """The deadline is only for a hang: a busy machine must not fail a test."""
    deadline = time.monotonic() + patience
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return found


def plain_environment():
    """Nothing of the developer's own Airflow, workspace or mail server."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("AIRFLOW", "RISKJOBS"))}
    return kept | {"PATH": f"{TOOLS}{os.pathsep}{os.environ['PATH']}", "no_proxy": "127.0.0.1"}


def listening(processes):
    found = set()
    for process in processes:
        try:
            found |= {each.laddr.ip for each in process.net_connections() if each.status == "LISTEN"}
        except psutil.NoSuchProcess:
            continue
    return found


def compose_services(folder):
    """As Compose itself reads the file, away from any `.env` in the checkout."""
    shutil.copy(CHECKOUT / "docker-compose.yml", folder)
    command = [TOOLS / "docker-compose", "config", "--format", "json"]
    environment = {name: value for name, value in plain_environment().items() if "proxy" not in name.lower()}
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))["services"]


class Remote:
    def __init__(self, address, password):
        self.address, self.password = address, password
        self.http = httpx.Client(
            base_url=address, trust_env=False, timeout=300, limits=httpx.Limits(max_keepalive_connections=0)
        )
        login = self.http.post("/auth/token", json={"username": "admin", "password": password})
        self.http.headers["Authorization"] = f"Bearer {login.raise_for_status().json()['access_token']}"

    def get(self, path):
        return self.http.get(f"/api/v2/{path}").raise_for_status().json()

    def post(self, path, **body):
        return self.http.post(f"/api/v2/{path}", json=body).raise_for_status().json()

    def runs(self, dag):
        return self.get(f"dags/{dag}/dagRuns?order_by=id")["dag_runs"]

    def tasks(self, dag, run):
        return self.get(f"dags/{dag}/dagRuns/{run}/taskInstances")["task_instances"]

    def ended(self, dag):
        """The states of the DAG's runs, if it has some and none is still to finish."""
        states = [run["state"] for run in self.runs(dag)]
        return states if set(states) <= {"success", "failed"} else []
