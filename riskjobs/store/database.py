"""The store's two files: the one that runs write, and the copy of it that analysts open.

DuckDB lets nobody write a file that another process has open, so an analyst never sees the first.
"""

import logging
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from riskjobs.errors import RiskjobsError, TransientError
from riskjobs.files import replacing
from riskjobs.locks import exclusive, shared
from riskjobs.store import schema
from riskjobs.store.access import Reader, Writer
from riskjobs.store.connections import Config, connected
from riskjobs.store.runs import Run, RunKind, is_unfinished, take_back
from riskjobs.store.statements import statement

log = logging.getLogger(__name__)

CONFIG: Config = {
    "autoinstall_known_extensions": False,
    # Analysts' tools often embed an older DuckDB.
    "storage_compatibility_version": "v1.2.0",
}
# DuckDB fills its memory with blocks that it has read, and spills to disk what does not fit. It gets so many
# megabytes, and as many again for each `_LARGE` bytes of the store. More threads would each need their share.
_MEMORY, _LARGE, _THREADS = 256, 3_000_000_000, 2
_OF_A_WORKER: Config = {"memory_limit": "512MB", "threads": 1}
_PATIENCE = 900


def lineage(connection: duckdb.DuckDBPyConnection) -> list[str]:
    """A name for each state that a store has been in, from the empty one to the present."""
    return ["empty", *(name for (name,) in connection.execute(statement("store/lineage")).fetchall())]


@dataclass(frozen=True)
class Store:
    """The database of the workspace at `root`. Whoever has it open keeps a writer out: be brief."""

    root: Path

    @property
    def private(self) -> Path:
        return self.root / "store" / "record.db"

    @property
    def published(self) -> Path:
        return self.root / "riskjobs.duckdb"

    @property
    def lock_file(self) -> Path:
        return self.private.with_name("store.lock")

    def owns(self, path: Path) -> bool:
        """Whether the file is one that can be made again from the published copy."""
        return path in (self.private, self._log, self._stamp)

    def locked(self) -> AbstractContextManager[None]:
        return exclusive(self.lock_file, _PATIENCE, f"a run is using {self.private}")

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        with self.locked(), self._faults(), self._opened() as connection:
            yield Reader(connection)

    @contextmanager
    def sharing(self) -> Iterator[Reader]:
        """Read on one thread, beside other workers. Whoever gave them their work has opened the store."""
        with (
            shared(self.lock_file, _PATIENCE, f"a run is using {self.private}"),
            self._faults(),
            TemporaryDirectory() as spill,
            duckdb.connect(
                self.private, True, CONFIG | _OF_A_WORKER | {"temp_directory": spill}
            ) as connection,
        ):
            yield Reader(connection)

    @contextmanager
    def writing(
        self,
        kind: RunKind,
        settings: str,
        as_of: date | None = None,
        inputs: str | None = None,
        publish: bool = True,
    ) -> Iterator[Writer]:
        """Open a run that writes in one transaction."""
        with self.running(kind, settings, as_of, inputs, publish) as run, run.transaction() as writer:
            yield writer

    @contextmanager
    def running(
        self,
        kind: RunKind,
        settings: str,
        as_of: date | None = None,
        inputs: str | None = None,
        publish: bool = True,
    ) -> Iterator[Run]:
        """Open a run that may write in several transactions.

        Publishing copies the whole store, so a run may leave that to the one that follows at once.
        """
        with self.locked(), self._faults():
            with self._opened():
                pass
            with self._connect(read_only=False) as connection:
                yield Run(connection, kind, settings, as_of, inputs)
                if is_unfinished(connection):
                    take_back(connection)
                connection.checkpoint()
                runs = lineage(connection)
            if publish:
                self._publish(runs[-1])

    def publish(self) -> None:
        """Bring the published copy up to date, as after a run that was killed just before it could."""
        with self.writing("ingest", "{}"):
            pass

    @contextmanager
    def published_on_failure(self) -> Iterator[None]:
        """Publish the earlier runs if the work fails before its last run, which would have published them."""
        try:
            yield
        except Exception:
            with suppress(RiskjobsError, OSError):
                self.publish()
            raise

    @contextmanager
    def _opened(self) -> Iterator[duckdb.DuckDBPyConnection]:
        """A read-only connection to a store in the current format, with no rows of an unfinished run."""
        if self.published.exists() and not self.private.exists():
            self._take_published()
        if not self.private.exists():
            self._create()
        with self._connect(read_only=True) as connection:
            is_current = schema.is_current(connection, self.private) and not is_unfinished(connection)
            is_behind = self._is_behind(lineage(connection))
            if is_current and not is_behind:
                yield connection
                return
        if is_behind:
            log.warning("%s was older than %s, which has taken its place", self.private, self.published)
            self._take_published()
        else:
            self._stamp.unlink(missing_ok=True)
            with self._connect(read_only=False) as connection:
                schema.migrate(connection)
                if is_unfinished(connection):
                    take_back(connection)
        with self._opened() if is_behind else self._connect(read_only=True) as connection:
            yield connection

    def _take_published(self) -> None:
        """Replace a store that is lost or older by the published copy, which is complete."""
        self._log.unlink(missing_ok=True)
        with replacing(self.private) as draft:
            shutil.copyfile(self.published, draft)

    def _is_behind(self, runs: list[str]) -> bool:
        """Whether the published copy has more than these runs. It is read only if its stamp does not say."""
        if not self.published.exists():
            return False
        changed = str(self.published.stat().st_mtime_ns)
        stamp = self._stamp.read_text().split() if self._stamp.exists() else []
        if stamp[1:2] == [changed] and stamp[0] in runs:
            return False
        published = runs[:1]  # a damaged copy has nothing to lose
        # An analyst may have the file locked, so a copy of it is opened.
        with TemporaryDirectory(prefix=".copy-", dir=self.private.parent) as folder:
            copy = shutil.copyfile(self.published, Path(folder, "published.db"))
            with suppress(duckdb.Error), duckdb.connect(copy, True, CONFIG) as connection:
                published = lineage(connection)
        if self.is_older(runs, published):
            return True
        self._keep_stamp(f"{published[-1]} {changed} touched")
        return False

    def is_older(self, private: list[str], published: list[str]) -> bool:
        """Compare the two files by their lineages. If each has runs that the other lacks, raise."""
        if published[-1] in private:
            return False
        if private[-1] in published:
            return True
        raise RiskjobsError(
            f"{self.private} and {self.published} have each been written to since they were last the same, "
            "so neither may replace the other. Keep the one that has the latest published night, and move "
            "the other out of the workspace"
        )

    def _create(self) -> None:
        for leftover in self.private.parent.glob(f".{self.private.name}.draft*"):
            leftover.unlink()
        with replacing(self.private) as draft, duckdb.connect(draft, config=CONFIG) as connection:
            schema.migrate(connection)
            connection.checkpoint()

    def _connect(self, read_only: bool) -> AbstractContextManager[duckdb.DuckDBPyConnection]:
        memory = _MEMORY * (1 + self.private.stat().st_size // _LARGE)
        return connected(
            self.private, read_only, CONFIG | {"memory_limit": f"{memory}MB", "threads": _THREADS}
        )

    @property
    def _log(self) -> Path:
        return self.private.with_name(f"{self.private.name}.wal")

    @property
    def _stamp(self) -> Path:
        return self.private.with_name("published")

    def _publish(self, run: str) -> None:
        """Swap in a fresh copy, unless the one that is there is the untouched copy of this `run`."""

        def stamp() -> str:
            return f"{run} {self.published.stat().st_mtime_ns}"

        if self.published.exists() and self._stamp.exists() and self._stamp.read_text() == stamp():
            return
        with replacing(self.published) as draft:
            shutil.copyfile(self.private, draft)
            # A log left by an analyst who opened the old copy for writing would corrupt the new one.
            self.published.with_name(f"{self.published.name}.wal").unlink(missing_ok=True)
        self._keep_stamp(stamp())

    def _keep_stamp(self, text: str) -> None:
        with replacing(self._stamp) as draft:
            draft.write_text(text)

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
            if "set lock" in str(error):
                raise TransientError(
                    f"another program has {self.private} open; close it, and open {self.published} instead"
                ) from error
            raise RiskjobsError(f"the store {self.private} could not be used: {error}") from error
