"""`python -m riskjobs.airflow.provision` readies Airflow's database and pools. Safe to repeat."""

import subprocess
import sys

from riskjobs.resources import resource


def provision() -> None:
    for arguments in (["db", "migrate"], ["pools", "import", str(resource("dags") / "pools.json")]):
        if status := subprocess.call([sys.executable, "-m", "airflow", *arguments]):
            sys.exit(status)


if __name__ == "__main__":
    provision()
