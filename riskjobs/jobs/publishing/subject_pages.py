"""Render most files of a large night in shards, into a folder from which the report takes them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from uuid import uuid4

from riskjobs.jobs.pool import available_cores, in_chunks, spread
from riskjobs.jobs.publishing.last_publication import LastPublication
from riskjobs.jobs.publishing.report_inputs import (
    has_pages,
    read_chunk,
    read_runs,
    read_subjects,
    read_tables,
)
from riskjobs.report.data.night import NightReport
from riskjobs.report.data.results import Results
from riskjobs.report.html.environment import Templates
from riskjobs.report.html.pages import subject_pages, table_files
from riskjobs.store.database import Store

_READ_TOGETHER, _FEWEST_READ_TOGETHER, _SHARED_AMONG = 200, 50, 4


@dataclass(frozen=True)
class PageShards:
    """The subjects' pages of one night, for the workspace at `root`.

    Each run of the night has its own pages in `folder`.
    """

    root: Path
    night: date
    folder: Path

    def render(self, shard: int, shards: int, run: int | None = None) -> None:
        """Render one share of the files, by default of the night's latest run.

        A retry skips the parts that are done, and a night whose report stands has none to do.
        """
        store = Store(self.root)
        with store.sharing() as reader:
            withheld = bool(reader.value("operations/withheld", night=self.night, run=run))
            runs = read_runs(reader, self.night, run)
            if run is None and LastPublication.of(self.root, runs, withheld).report_stands():
                return
            night = read_subjects(reader, runs)
        if has_pages(night):
            return
        for folder, names in list(self._parts(night, withheld).items())[shard::shards]:
            if not folder.exists():
                with store.sharing() as reader:
                    results = read_chunk(reader, night, names) if names else read_tables(reader, night)
                report = NightReport(results, self.root, withheld)
                render = subject_pages if names else table_files
                _write(folder, render(report, Templates(self.root / "templates", report.dates)))

    def completed(self, report: NightReport, workers: int | None) -> dict[str, Path]:
        """Return every file by its name. The parts that no shard has made are made now."""
        parts = self._parts(report.results, report.withheld)
        if not all(folder.exists() for folder in parts):
            shards = min(workers or available_cores(), len(parts))
            list(
                spread(partial(self.render, shards=shards, run=report.results.run.run), range(shards), shards)
            )
        return {file.name: file for folder in parts for file in folder.iterdir()}

    def _parts(self, night: Results, withheld: bool) -> dict[Path, Sequence[str]]:
        """Each part's folder and subjects. The last has none: it is the downloads and the accounts' pages."""
        folder = self.folder / f"{night.run.run}{'-withheld' * withheld}"
        names = sorted(night.tables["subjects"]["instrument"].to_pylist())
        # The parts do not depend on the number of workers, so neither do the files.
        chunks = in_chunks(names, _READ_TOGETHER, _SHARED_AMONG, _FEWEST_READ_TOGETHER)
        return {folder / str(number): chunk for number, chunk in enumerate([*chunks, ()])}


def _write(folder: Path, files: Iterable[tuple[str, str | bytes]]) -> None:
    """The folder appears whole."""
    draft = folder.with_name(f".{folder.name}-{uuid4().hex}")
    draft.mkdir(parents=True)
    for name, content in files:
        (draft / name).write_bytes(content.encode() if isinstance(content, str) else content)
    if not folder.exists():
        draft.rename(folder)
