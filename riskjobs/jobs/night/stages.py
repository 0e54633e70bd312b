"""Run a snapshot's tasks, in a pool or in shards, and gather their rows, for a night or a validation."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import chain, groupby
from pathlib import Path
from typing import Self

import numpy as np
from threadpoolctl import threadpool_limits

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.night.snapshot import Snapshot, Task
from riskjobs.jobs.pool import available_cores, spread
from riskjobs.jobs.subjects import request_for
from riskjobs.models.forecasting.columns import Columns, as_frame, filled, length, stacked
from riskjobs.models.registry import build
from riskjobs.selection.model_set import members
from riskjobs.settings.root import Settings
from riskjobs.store.rows import Rows, SpooledRows, spool, spooled

log = logging.getLogger(__name__)

# With several chunks for each worker, no core is left idle for long at the end.
_CHUNKS_A_WORKER = 4
_SMALL_CHUNK = 50
_GATHERED_ROWS = 100_000

Progress = Callable[[str, int, int], None]
"""Told the stage, and how many of how many steps in it are done."""


@dataclass(frozen=True)
class ColumnRows:
    """Rows as plain arrays, which become one table with those of the chunk's other tasks."""

    table: str
    columns: Columns
    scope: Columns

    @classmethod
    def at(cls, table: str, columns: Columns, **place: str | date) -> Self:
        """Rows that share the values in `place`. Those are their scope."""

        def repeated(count: int) -> Columns:
            return {
                name: filled(count, value) if isinstance(value, str) else np.full(count, np.datetime64(value))
                for name, value in place.items()
            }

        return cls(table, columns | repeated(length(columns)), repeated(1))


Output = Rows | ColumnRows
Work = Callable[[Task], Iterable[Output]]


@dataclass(frozen=True)
class Stage:
    """A kind of work that is done for each task of a snapshot.

    `worker` is given a chunk of tasks, and returns what does each. `failure` records why one has no rows.
    `label` is shown while the stage runs, and `done` is what a finished task is, such as "computed".
    `chunk_sizes` has the most tasks of each kind that a chunk may hold.
    """

    label: str
    done: str
    worker: Callable[[Snapshot, Sequence[Task]], Work]
    failure: Callable[[Snapshot, Task, str], Iterable[Output]]
    chunk_sizes: Mapping[str, int]

    def run(self, snapshot: Snapshot, workers: int | None, progress: Progress) -> None:
        done, total = 0, len(snapshot.plan.tasks)
        progress(self.label, done, total)
        _load_models(snapshot.settings)
        chunks = self._chunks(snapshot, workers or available_cores())
        for count in spread(partial(self._do_in, snapshot.folder), chunks, workers):
            done += count
            progress(self.label, done, total)

    def run_shard(self, snapshot: Snapshot, shard: int, shards: int) -> None:
        """Do every `shards`-th chunk. A retry skips those that are done."""
        with threadpool_limits(1):
            for chunk in self._chunks(snapshot, shards)[shard::shards]:
                self.do(snapshot, chunk)

    def do(self, snapshot: Snapshot, chunk: range) -> None:
        """Write the rows of the tasks with these numbers to one file."""
        if not snapshot.results(chunk).exists():
            tasks = snapshot.plan.tasks[chunk.start : chunk.stop]
            outputs = map(partial(self._outputs, snapshot, self.worker(snapshot, tasks)), tasks)
            spool(_gathered(chain.from_iterable(outputs)), snapshot.results(chunk))

    def results(self, snapshot: Snapshot) -> Iterator[SpooledRows]:
        """The rows of all the tasks, or an error if any was not done."""
        tasks, chunks = snapshot.plan.tasks, snapshot.finished_chunks()
        if undone := sorted(set(range(len(tasks))).difference(*chunks)):
            raise RiskjobsError(
                f"{len(undone)} instruments were not {self.done}, such as {tasks[undone[0]].name}; "
                "nothing was stored"
            )
        return spooled(map(snapshot.results, chunks))

    def _chunks(self, snapshot: Snapshot, workers: int) -> list[range]:
        """Runs of tasks of one kind, as their numbers."""
        chunks, first = [], 0
        for kind, tasks in groupby(task.kind for task in snapshot.plan.tasks):
            count = len(list(tasks))
            even = math.ceil(count / (_CHUNKS_A_WORKER * workers)) if workers > 1 else count
            # Each chunk's queries pass over the whole store, and its memory follows its size.
            balanced = max(_SMALL_CHUNK, 2 * math.isqrt(count))
            size, numbers = min(even, balanced, self.chunk_sizes[kind]), range(first, first + count)
            chunks += [numbers[begin : begin + size] for begin in range(0, count, size)]
            first += count
        return chunks

    def _do_in(self, folder: Path, chunk: range) -> int:
        self.do(Snapshot.at(folder), chunk)
        return len(chunk)

    def _outputs(self, snapshot: Snapshot, work: Work, task: Task) -> list[Output]:
        """A fault in one task is recorded. A fault of the machine is raised."""
        try:
            return list(work(task))
        except (OSError, MemoryError):
            raise
        except InputError as error:
            return list(self.failure(snapshot, task, str(error)))
        except Exception as error:
            log.exception("%s could not be %s", task.name, self.done)
            return list(self.failure(snapshot, task, f"the computation broke down: {error!r}"))


def _load_models(settings: Settings) -> None:
    """Load the usual models' kernels before the workers are forked, so that each need not."""
    for name in members(settings.risk.models, request_for(settings, None)):
        build(name, settings.models)


def _gathered(outputs: Iterable[Output]) -> Iterator[Rows]:
    """The same rows in few tables, each of bounded size."""
    waiting: dict[tuple[str, ...], list[ColumnRows]] = defaultdict(list)
    counts: dict[tuple[str, ...], int] = defaultdict(int)
    for rows in outputs:
        if isinstance(rows, Rows):
            yield rows
            continue
        key = (rows.table, *rows.scope)
        waiting[key].append(rows)
        counts[key] += length(rows.columns)
        if counts[key] > _GATHERED_ROWS:
            del counts[key]
            yield _joined(waiting.pop(key))
    yield from map(_joined, waiting.values())


def _joined(parts: Sequence[ColumnRows]) -> Rows:
    columns = stacked([part.columns for part in parts if length(part.columns)] or [{}])
    return Rows(parts[0].table, as_frame(columns), as_frame(stacked(part.scope for part in parts)))
