"""Do a snapshot's tasks, in a pool or in shards, and gather their rows. A night and a validation both do."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.night.snapshot import Snapshot, Task
from riskjobs.jobs.pool import in_chunks, spread
from riskjobs.store.rows import Rows, SpooledRows, spool, spooled

log = logging.getLogger(__name__)

_FETCHED_TOGETHER = 50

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
    failure: Callable[[Snapshot, Task, str], Iterable[Rows]]

    def run(self, snapshot: Snapshot, workers: int | None, progress: Progress) -> None:
        # The longest tasks go first, so that no core is left idle at the end.
        tasks = sorted(snapshot.plan.tasks, key=lambda task: (task.kind == "instrument", -len(task.redo)))
        progress(self.label, 0, len(tasks))
        list(spread(partial(_fetch_in, snapshot.folder), _fetches(snapshot, tasks, workers), workers))
        for count, _ in enumerate(spread(partial(self._do_in, snapshot.folder), tasks, workers), 1):
            progress(self.label, count, len(tasks))

    def run_shard(self, snapshot: Snapshot, shard: int, shards: int) -> None:
        """Do every `shards`-th task. A retry skips those that are done."""
        tasks = snapshot.plan.tasks[shard::shards]
        for chunk in _fetches(snapshot, tasks, 1):
            snapshot.fetch_known(chunk)
        with threadpool_limits(1):
            for task in tasks:
                self._do(snapshot, task)

    def results(self, snapshot: Snapshot) -> Iterator[SpooledRows]:
        """Of all the tasks, or of none. In the order of their names, by which the store is searched."""
        tasks = sorted(snapshot.plan.tasks, key=lambda task: task.name)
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
            results = list(self.failure(snapshot, task, str(error)))
        except Exception as error:
            log.exception("%s could not be %s", task.name, self.done)
            results = list(self.failure(snapshot, task, f"the computation broke down: {error!r}"))
        spool(results, snapshot.results(task))


def _fetches(snapshot: Snapshot, tasks: Sequence[Task], workers: int | None) -> list[Sequence[Task]]:
    due = [task for task in tasks if task.since and not snapshot.results(task).exists()]
    return in_chunks(sorted(due, key=lambda task: task.name), _FETCHED_TOGETHER, workers, least=10)


def _fetch_in(folder: Path, tasks: Sequence[Task]) -> None:
    Snapshot.at(folder).fetch_known(tasks)
