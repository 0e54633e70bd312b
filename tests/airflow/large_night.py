"""One more default night for a large book, on PostgreSQL, Redis and two Celery workers.

It shows how much of the night is in mapped tasks, which more workers would share.
Usage: python -m tests.airflow.large_night [INSTRUMENTS [FOLDER]], where benchmarks.nights has kept FOLDER
"""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.books import NEXT_NIGHT, fill_house, market
from benchmarks.nights import opened
from riskjobs.airflow.site import NIGHT_DAG
from tests.airflow.remote import until
from tests.airflow.topology import WORKERS, Topology
from tests.support.mail_sink import MailSink

SCHEDULE = "[schedule]\nstart = 2099-01-05\nshards = 2"


def tasks_of_a_night(scratch, folder):
    with MailSink(scratch, "none") as sink:
        topology = Topology(scratch, folder, sink.port)
        with topology.running() as airflow:
            until(lambda: airflow.get("dags")["total_entries"] == 4, "the DAGs")
            asked = {"logical_date": None, "conf": {"as_of": NEXT_NIGHT}}
            run = airflow.post(f"dags/{NIGHT_DAG}/dagRuns", **asked)["dag_run_id"]
            assert until(lambda: airflow.ended(NIGHT_DAG), "the night") == ["success"]
            tasks = pd.DataFrame(airflow.tasks(NIGHT_DAG, run)).dropna(subset="duration")
    logs = {name: "".join(path.read_text() for path in scratch.glob(f"logs/{name}*")) for name in WORKERS}
    tasks["worker"] = [next((name for name in WORKERS if task in logs[name]), "") for task in tasks["id"]]
    return tasks.assign(start=pd.to_datetime(tasks["start_date"]), end=pd.to_datetime(tasks["end_date"]))


def main(size="1000", keep=None):
    size = int(size)
    with TemporaryDirectory() as name:
        prices = market(size)
        first = opened(Path(keep or name, str(size), "first"), prices)
        folder = shutil.copytree(first, Path(name, "workspace"))
        fill_house(folder, prices, NEXT_NIGHT, SCHEDULE)
        tasks = tasks_of_a_night(Path(name), folder).sort_values("start")
    for task, rows in tasks.groupby("task_id", sort=False):
        elapsed = (rows["end"].max() - rows["start"].min()).total_seconds()
        workers = ", ".join(sorted(rows["worker"]))
        print(f"{task:<18} {rows['duration'].sum():6.1f} s of work in {elapsed:6.1f} s, on {workers}")
    alone = tasks["duration"][tasks["map_index"] < 0].sum() / tasks["duration"].sum()
    elapsed = (tasks["end"].max() - tasks["start"].min()).total_seconds()
    print(f"{size} instruments in {elapsed:.0f} s; {alone:.0%} of the work is in tasks that are not mapped")


if __name__ == "__main__":
    main(*sys.argv[1:])
