"""`python -m riskjobs.airflow.provision` readies Airflow's database and pools. Safe to repeat."""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from riskjobs.airflow import site
from riskjobs.resources import resource


def provision() -> None:
    pools = json.loads((resource("dags") / "pools.json").read_bytes())
    if slots := site.slots(site.MODEL_SLOTS_VARIABLE):
        pools[site.MODELS_POOL]["slots"] = slots
    with TemporaryDirectory() as folder:
        sized = Path(folder, "pools.json")
        sized.write_text(json.dumps(pools))
        for arguments in (["db", "migrate"], ["pools", "import", str(sized)]):
            if status := subprocess.call([sys.executable, "-m", "airflow", *arguments]):
                sys.exit(status)


if __name__ == "__main__":
    provision()
