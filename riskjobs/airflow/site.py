"""The workspace that this Airflow serves, and the names that the DAGs and the plugin agree on."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from riskjobs.errors import InputError
from riskjobs.settings.location import SETTINGS_FILE
from riskjobs.settings.operations import Operations

if TYPE_CHECKING:
    from riskjobs.jobs.workspace import Workspace

WORKSPACE_VARIABLE = "RISKJOBS_WORKSPACE"
MODEL_SLOTS_VARIABLE = "RISKJOBS_MODEL_SLOTS"
VALIDATION_SLOTS_VARIABLE = "RISKJOBS_VALIDATION_SLOTS"
VALIDATION_QUEUE_VARIABLE = "RISKJOBS_VALIDATION_QUEUE"

PRICES_DAG = "riskjobs_prices"
NIGHT_DAG = "riskjobs_night"
VALIDATION_DAG = "riskjobs_validation"
WATCH_DAG = "riskjobs_watch"
DAGS = {PRICES_DAG: "Prices", NIGHT_DAG: "Night", VALIDATION_DAG: "Validation", WATCH_DAG: "Watch"}

STORE_POOL = "riskjobs_store"
MODELS_POOL = "riskjobs_models"
# Airflow's default pool, for tasks that must never hold a slot of those two.
OTHER_POOL = "default_pool"

SMTP_CONNECTION = "riskjobs_smtp"
FALLBACK_SMTP_CONNECTION = "riskjobs_smtp_fallback"
PAGES = "risk"

# A task takes seconds to start, about as long as it takes to load or render this many.
INSTRUMENTS_A_SHARD = 50


def root() -> Path:
    return Path(os.environ.get(WORKSPACE_VARIABLE, ".")).expanduser().resolve()


def slots(variable: str) -> int | None:
    """Return how many tasks may run at once, if this environment variable says."""
    given = os.environ.get(variable, "")
    if given and not (given.isdecimal() and int(given)):
        raise InputError(f'{variable} is "{given}"; give a number of tasks, 1 or more')
    return int(given) if given else None


def operations(recall: bool = True) -> Operations:
    """Read the operational settings, quickly enough for a DAG file.

    With no workspace named, the DAGs load, and their tasks ask for one.
    """
    if WORKSPACE_VARIABLE not in os.environ and not (root() / SETTINGS_FILE).exists():
        return Operations()
    return Operations.read_or_recall(root()) if recall else Operations.read(root())


def side_shards(operations: Operations) -> int:
    """Return how many tasks load prices, or render pages, in parallel.

    A few instruments are quicker with none.
    """
    wanted = operations.schedule.shards
    worth = len(operations.instruments) // INSTRUMENTS_A_SHARD
    count = min(wanted, slots(MODEL_SLOTS_VARIABLE) or wanted, worth)
    return count if count > 1 else 0


def workspace() -> "Workspace":
    from riskjobs.jobs.workspace import Workspace

    Operations.read(root())  # its error names the environment variable, not a flag
    return Workspace.open(root())
