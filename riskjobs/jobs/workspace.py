"""A workspace: a folder with the settings, the inbox, the store, the reports and the outbox."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from riskjobs.locks import exclusive, shared
from riskjobs.report.alerts.catalogue import check_kinds
from riskjobs.settings.loading import validated
from riskjobs.settings.location import SETTINGS_FILE, workspace_root
from riskjobs.settings.operations import Operations
from riskjobs.settings.root import Settings
from riskjobs.store.database import Store

_PATIENCE = 600


def one_run_at_a_time(root: Path) -> AbstractContextManager[None]:
    return exclusive(*_run_lock(root))


def _run_lock(root: Path) -> tuple[Path, float, str]:
    return root / "store" / "run.lock", _PATIENCE, f"another run is working in {root}"


@dataclass(frozen=True)
class Workspace:
    """A workspace's folder and settings. A preview keeps its store `elsewhere`, and reads the same files."""

    root: Path
    settings: Settings
    elsewhere: Path | None = None

    @classmethod
    def open(cls, folder: Path | str, file: Path | None = None) -> Self:
        """Open a workspace with the settings of its own file, or of another `file`."""
        root = workspace_root(folder)
        settings = validated(file or root / SETTINGS_FILE, Settings)
        check_kinds(settings.report, file or root / SETTINGS_FILE)
        return cls(root, settings)

    @property
    def operations(self) -> Operations:
        """The tables that alerts and mail need."""
        tables = ("email", "smtp", "alerts", "approval", "accounts")
        return Operations.model_validate({name: getattr(self.settings, name) for name in tables})

    @property
    def store(self) -> Store:
        return Store(self.elsewhere or self.root)

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def outbox(self) -> Path:
        return self.root / "outbox"

    @property
    def scratch(self) -> Path:
        return self.store.root / "scratch"

    def one_run_at_a_time(self) -> AbstractContextManager[None]:
        return one_run_at_a_time(self.root)

    def beside_other_shards(self) -> AbstractContextManager[None]:
        """Take the lock that shards share, which keeps out a whole run, a backup and a restore."""
        return shared(*_run_lock(self.root))
