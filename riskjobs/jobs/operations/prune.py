"""Clear away what killed and failed runs have left behind, and what has outlived `[retention]`."""

import logging
import os
import shutil
import time
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from riskjobs.errors import InputError
from riskjobs.jobs.operations.retention import expired_messages, expired_reports
from riskjobs.jobs.publishing.mail.delivery import Mailer
from riskjobs.jobs.publishing.reporting import one_writer, write_index
from riskjobs.jobs.workspace import Workspace, one_run_at_a_time
from riskjobs.store.database import Store

log = logging.getLogger(__name__)

# An Airflow run holds no lock between its tasks, so only its age shows that a snapshot is abandoned.
ABANDONED_AFTER = timedelta(days=2)

_LEFTOVERS = ("scratch/*", ".*.draft", "store/.*.draft*", "reports/.*.draft", "outbox/**/.*.draft")


@dataclass(frozen=True)
class Pruned:
    """The leftovers that were `removed`, their `size`, those `kept` as too recent, and the expired files."""

    removed: int
    size: int
    kept: int
    reports: int
    messages: int


def prune(root: Path, untouched_for: timedelta = ABANDONED_AFTER) -> Pruned:
    """Remove leftovers and expired files. The store and the prices are never touched."""
    with one_run_at_a_time(root):
        with Store(root).locked():
            leftovers = [path for pattern in _LEFTOVERS for path in root.glob(pattern)]
            since = time.time() - untouched_for.total_seconds()
            old = [path for path in leftovers if all(fact.st_mtime <= since for fact in _facts(path))]
            size = sum(fact.st_size for path in old for fact in _facts(path))
            _remove(old)
        return Pruned(len(old), size, len(leftovers) - len(old), *_expire(root))


def _expire(root: Path) -> tuple[int, int]:
    try:
        workspace = Workspace.open(root)
    except InputError as error:
        log.warning("No report or message is pruned, as the settings cannot be read: %s", error)
        return 0, 0
    with one_writer(workspace), Mailer(workspace.outbox).locked():
        reports, messages = expired_reports(workspace), list(expired_messages(workspace))
        _remove([*reports, *messages])
        if reports:
            write_index(workspace, workspace.reports)
    return len(reports), sum(path.suffix == ".eml" for path in messages)


def _facts(path: Path) -> list[os.stat_result]:
    return [part.lstat() for part in (path, *(path.rglob("*") if _is_folder(path) else ()))]


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        if _is_folder(path):
            shutil.rmtree(path)
        else:
            path.unlink()


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()
