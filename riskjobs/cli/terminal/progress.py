"""Show on stderr how far a long job has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from riskjobs.cli.terminal.output import note

_LINE_EVERY = 10.0


@contextmanager
def shown_progress() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a function that shows progress: a bar on a terminal, and a line every few seconds in a log."""
    if not sys.stderr.isatty():
        yield _Lines()
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TimeElapsedColumn

    columns = (SpinnerColumn(finished_text="✓"), "{task.description}", BarColumn(), MofNCompleteColumn())
    with Progress(*columns, TimeElapsedColumn(), console=Console(stderr=True), refresh_per_second=4) as bars:

        def finish_last() -> None:
            for task in bars.tasks[-1:]:
                bars.update(task.id, completed=task.total)

        def show(stage: str, done: int, total: int) -> None:
            if not bars.tasks or bars.tasks[-1].description != stage:
                finish_last()
                bars.add_task(stage, total=total)
            bars.update(bars.tasks[-1].id, completed=done)

        yield show
        finish_last()


class _Lines:
    def __init__(self) -> None:
        self.stage, self.shown_at = "", 0.0

    def __call__(self, stage: str, done: int, total: int) -> None:
        if stage != self.stage or (total > 1 and time.monotonic() - self.shown_at > _LINE_EVERY):
            note(f"{stage}: {done} of {total}" if total > 1 else stage)
            self.stage, self.shown_at = stage, time.monotonic()
