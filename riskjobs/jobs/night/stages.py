"""Do a snapshot's tasks, in a pool or in shards, and gather their rows. A night and a validation both do."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.night.snapshot import Snapshot, Task
from riskjobs.jobs.pool import spread
from riskjobs.store.rows import Rows, SpooledRows, spool, spooled

log = logging.getLogger(__name__)

Progress = Callable[[str, int, int], None]
"""Told the stage, and how many of how many steps in it are done."""


@dataclass(frozen=True)
class Stage:
    """`work` gives a task's rows, and `failure` those that record why it has none.

    `label` is shown while the stage runs, and `done` is what a finished task is, such as "computed".
    """

    label: str
    done: str
    work: Callable[[Snapshot, Task], Iterable[Rows]]
    failure: Callable[[Snapshot, Task, str], Rows]

    def run(self, snapshot: Snapshot, workers: int | None, progress: Progress) -> None:
        # The longest tasks go first, so that no core is left idle at the end.
        tasks = sorted(snapshot.plan.tasks, key=lambda task: (task.kind == "instrument", -len(task.redo)))
        progress(self.label, 0, len(tasks))
        for count, _ in enumerate(spread(partial(self._do_in, snapshot.folder), tasks, workers), 1):
            progress(self.label, count, len(tasks))

    def run_shard(self, snapshot: Snapshot, shard: int, shards: int) -> None:
        """Do every `shards`-th task. A retry skips those that are done."""
        with threadpool_limits(1):
            for task in snapshot.plan.tasks[shard::shards]:
                self._do(snapshot, task)

    def results(self, snapshot: Snapshot) -> list[SpooledRows]:
        """Of all the tasks, or of none."""
        tasks = snapshot.plan.tasks
        if undone := [task.name for task in tasks if not snapshot.results(task).exists()]:
            raise RiskjobsError(
                f"{len(undone)} instruments were not {self.done}, such as {undone[0]}; nothing was stored"
            )
        return spooled(snapshot.results(task) for task in tasks)

    def _do_in(self, folder: Path, task: Task) -> None:
        self._do(Snapshot.at(folder), task)

    def _do(self, snapshot: Snapshot, task: Task) -> None:
        """A fault in one task is recorded. A fault of the machine is raised."""
        if snapshot.results(task).exists():
            return
        try:
            results = list(self.work(snapshot, task))
        except (OSError, MemoryError):
            raise
        except InputError as error:
            results = [self.failure(snapshot, task, str(error))]
        except Exception as error:
            log.exception("%s could not be %s", task.name, self.done)
            results = [self.failure(snapshot, task, f"the computation broke down: {error!r}")]
        spool(results, snapshot.results(task))
