"""The workspace that this Airflow serves, and the names that the DAGs and the plugin agree on."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from riskjobs.settings.loading import SETTINGS_FILE
from riskjobs.settings.operations import Operations

if TYPE_CHECKING:
    from riskjobs.jobs.workspace import Workspace

WORKSPACE_VARIABLE = "RISKJOBS_WORKSPACE"

PRICES_DAG = "riskjobs_prices"
NIGHT_DAG = "riskjobs_night"
VALIDATION_DAG = "riskjobs_validation"

STORE_POOL = "riskjobs_store"
MODELS_POOL = "riskjobs_models"

SMTP_CONNECTION = "riskjobs_smtp"
PAGES = "risk"


def root() -> Path:
    return Path(os.environ.get(WORKSPACE_VARIABLE, ".")).expanduser().resolve()


def operations(recall: bool = True) -> Operations:
    """Quick enough for a DAG file. With no workspace named, the DAGs load, and their tasks ask for one."""
    if WORKSPACE_VARIABLE not in os.environ and not (root() / SETTINGS_FILE).exists():
        return Operations()
    return Operations.read_or_recall(root()) if recall else Operations.read(root())


def workspace() -> "Workspace":
    from riskjobs.jobs.workspace import Workspace

    Operations.read(root())  # its complaint names the variable, where the command line's names a flag
    return Workspace.open(root())
