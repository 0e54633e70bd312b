"""Clear away what killed and failed runs have left behind."""

import shutil
import time
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from riskjobs.jobs.workspace import one_run_at_a_time
from riskjobs.store.database import Store

# An Airflow run holds no lock between its tasks, so only its age shows that a snapshot is abandoned.
ABANDONED_AFTER = timedelta(days=2)

_LEFTOVERS = ("scratch/*", ".*.draft", "store/.*.draft*", "reports/.*.draft", "outbox/**/.*.draft")


@dataclass(frozen=True)
class Pruned:
    removed: int
    size: int
    kept: int


def prune(root: Path, untouched_for: timedelta = ABANDONED_AFTER) -> Pruned:
    """Remove snapshots and drafts. Results, reports, messages and prices are never touched."""
    removed = size = kept = 0
    with one_run_at_a_time(root), Store(root).locked():
        for path in [path for pattern in _LEFTOVERS for path in root.glob(pattern)]:
            is_folder = path.is_dir() and not path.is_symlink()
            facts = [part.lstat() for part in (path, *(path.rglob("*") if is_folder else ()))]
            if time.time() - max(fact.st_mtime for fact in facts) < untouched_for.total_seconds():
                kept += 1
                continue
            if is_folder:
                shutil.rmtree(path)
            else:
                path.unlink()
            removed, size = removed + 1, size + sum(fact.st_size for fact in facts)
    return Pruned(removed, size, kept)
