"""The same default night for three instruments, on the command line and in `riskjobs airflow`.

Airflow's time runs from the trigger to the end of the run. Usage: python -m benchmarks.airflow_night
"""

import shutil
import socket
import time
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from benchmarks.books import FIRST_NIGHT, NEXT_NIGHT, crosses, fill_inbox
from benchmarks.nights import timed_night
from riskjobs.airflow import site
from riskjobs.airflow.credentials import USER
from riskjobs.airflow.local import LocalAirflow

UNSCHEDULED = "[schedule]\nstart = 2099-01-05"


def in_airflow(folder: Path) -> float:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        local = LocalAirflow(folder, probe.getsockname()[1])
    with local.running(), httpx.Client(base_url=local.address, trust_env=False, timeout=60) as client:
        login = client.post("/auth/token", json={"username": USER, "password": local.password})
        client.headers["Authorization"] = f"Bearer {login.json()['access_token']}"
        time.sleep(15)  # for the services to finish starting
        runs, began = f"/api/v2/dags/{site.NIGHT_DAG}/dagRuns", time.perf_counter()
        run = client.post(runs, json={"logical_date": None, "conf": {"as_of": NEXT_NIGHT}}).json()
        while run["state"] in ("queued", "running"):
            time.sleep(0.5)
            run = client.get(f"{runs}/{run['dag_run_id']}").json()
        seconds = time.perf_counter() - began
        tasks = client.get(f"{runs}/{run['dag_run_id']}/taskInstances").json()["task_instances"]
        queued = datetime.fromisoformat(run["queued_at"])
        for task in sorted((task for task in tasks if task["duration"]), key=lambda task: task["start_date"]):
            start = (datetime.fromisoformat(task["start_date"]) - queued).total_seconds()
            print(
                f"  {task['task_id']:<18} {task['state']} from {start:5.1f} s for {task['duration']:5.1f} s"
            )
    if run["state"] != "success":
        raise SystemExit("the night failed in Airflow")
    return seconds


def main() -> None:
    prices = crosses(3)
    with TemporaryDirectory() as scratch:
        first, second = Path(scratch, "command"), Path(scratch, "airflow")
        fill_inbox(first, prices, FIRST_NIGHT, UNSCHEDULED)
        timed_night(first)
        fill_inbox(first, prices, NEXT_NIGHT, UNSCHEDULED)
        shutil.copytree(first, second)
        command = timed_night(first)["total"]
        airflow = in_airflow(second)
    print(f"command line {command:.1f} s, Airflow {airflow:.1f} s: {airflow - command:.1f} s longer")


if __name__ == "__main__":
    main()
