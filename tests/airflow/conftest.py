import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest

from riskjobs.airflow.credentials import make_secrets
from riskjobs.airflow.local import LocalAirflow
from tests.airflow import inside


@pytest.fixture(scope="module")
def airflow(tmp_path_factory):
    """Calls a function in a process that has the settings of `riskjobs airflow`, and a new database."""
    local = LocalAirflow(tmp_path_factory.mktemp("airflow"), 8080)
    make_secrets(local.home / "secrets")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        process.submit(inside.prepare, local.environment()).result()
        yield lambda function, *more, **named: process.submit(function, *more, **named).result()
