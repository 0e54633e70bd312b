"""Recognise a night that would come out as it just did, without running it.

The record is only a cache: without it the night is run, and stores and sends nothing that it has before.
"""

import json
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from riskjobs import __version__
from riskjobs.files import replacing
from riskjobs.jobs.digests import digest
from riskjobs.jobs.workspace import Workspace
from riskjobs.market.sources.inbox import matching_files
from riskjobs.resources import resource


@dataclass(frozen=True)
class FinishedNight:
    """A night that is stored and reported, and the messages that stand for it."""

    night: date
    messages: tuple[Path, ...]


class _Warnings(logging.Handler):
    count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1
        # Python shows a warning by itself only where nobody has added a handler, as this one now has.
        others = [*logging.getLogger().handlers, *logging.getLogger("riskjobs").handlers]
        if others == [self] and logging.lastResort:
            logging.lastResort.handle(record)


@dataclass
class LastRun:
    """The record of the last run, by which a rerun with nothing new is skipped.

    Make it once the prices are loaded, and before anything else is read.
    """

    workspace: Workspace
    as_of: date | None
    _inputs: str = field(init=False)
    _warned: bool = False

    def __post_init__(self) -> None:
        root, settings = self.workspace.root, self.workspace.settings
        files = [file for pattern in settings.account_file_patterns for file in matching_files(root, pattern)]
        files += [*(root / "templates").rglob("*"), *resource("templates").rglob("*")]
        asked = f"{self.as_of} {date.today()} {settings.retention}"
        self._inputs = digest(__version__, settings.as_json(), asked, _marks(files))

    def finished(self) -> FinishedNight | None:
        """The last run's night, if nothing that it read or wrote has been touched since."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(self._file.read_bytes())
            night = date.fromisoformat(record["night"])
            if record["inputs"] == self._inputs and record["outputs"] == self._outputs(night):
                return FinishedNight(
                    night, tuple(self.workspace.outbox / name for name in record["messages"])
                )
        return None

    @contextmanager
    def running(self) -> Iterator[None]:
        """Watch a run.

        One that warns of something is not remembered, so that the next one tries, or warns, again.
        """
        self._file.unlink(missing_ok=True)
        logger, warnings = logging.getLogger("riskjobs"), _Warnings(logging.WARNING)
        logger.addHandler(warnings)
        try:
            yield
        finally:
            logger.removeHandler(warnings)
        self._warned = warnings.count > 0

    def remember(self, finished: FinishedNight, run: int) -> None:
        """Record the finished night.

        `run` is the store's last after the night was committed. A later one may not be in the report.
        """
        with self.workspace.store.reading() as store:
            hashes = store.read("states", night=finished.night)["input_hash"]
            to_retry = hashes.isna().any() or any(text.endswith(" in part") for text in hashes)
            if self._warned or to_retry or store.last_run() != run:
                return
            record = {"inputs": self._inputs, "outputs": self._outputs(finished.night)}
        named = {"night": str(finished.night), "messages": [path.name for path in finished.messages]}
        with replacing(self._file) as draft:
            draft.write_text(json.dumps(record | named), encoding="utf-8")

    def _outputs(self, night: date) -> str:
        store, reports = self.workspace.store, self.workspace.reports
        return _marks(
            [
                *(store.private, store.published),
                *store.private.parent.glob("*.wal"),
                *store.private.parent.glob("scenarios/*"),
                *(*reports.glob("*"), *reports.glob("assets/*"), *reports.glob(f"{night}/*")),
                *self.workspace.outbox.glob(f"{night}-*.eml"),
            ]
        )

    @property
    def _file(self) -> Path:
        return self.workspace.store.private.with_name("finished.json")


def _marks(files: Iterable[Path]) -> str:
    """Summarise the files by their last change of status, whose time no copy or restore can set back."""
    marks = []
    for file in sorted(files):
        with suppress(OSError):
            status = file.stat()
            marks.append(ascii((file, status.st_size, status.st_mtime_ns, status.st_ctime_ns)))
    return digest(*marks)
