"""Render the subjects' pages of a large night in shards, into a folder from which the report takes them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

from riskjobs.jobs.pool import available_cores, in_chunks, spread
from riskjobs.jobs.publishing.report_inputs import has_pages, read_chunk, read_subjects
from riskjobs.report.data.contracts import page_of
from riskjobs.report.data.night import NightReport
from riskjobs.report.data.results import Results
from riskjobs.report.html.environment import Templates
from riskjobs.report.html.pages import subject_pages
from riskjobs.store.database import Store

_READ_TOGETHER = 100


@dataclass(frozen=True)
class PageShards:
    """The subjects' pages of one night, for the workspace at `root`.

    Each run of the night has its own pages in `folder`.
    """

    root: Path
    night: date
    folder: Path

    def render(self, shard: int, shards: int, run: int | None = None) -> None:
        """Render one shard of the pages, by default of the night's latest run.

        A retry skips those that are done.
        """
        store = Store(self.root)
        with store.sharing() as reader:
            night = read_subjects(reader, self.night, run)
        if has_pages(night):
            return
        files = self._files(night)
        names = sorted(files)[len(files) * shard // shards : len(files) * (shard + 1) // shards]
        for chunk in in_chunks([name for name in names if not files[name].exists()], _READ_TOGETHER):
            with store.sharing() as reader:
                report = NightReport(read_chunk(reader, night, chunk), self.root)
            folder = files[chunk[0]].parent
            folder.mkdir(parents=True, exist_ok=True)
            for name, text in subject_pages(report, Templates(self.root / "templates", report.dates)):
                (draft := folder / f".{name}.draft").write_bytes(text.encode())
                draft.replace(folder / name)

    def completed(self, results: Results, workers: int | None) -> Iterator[tuple[str, Path]]:
        """Every page's name and file. Those that no shard has made are made now."""
        files = self._files(results).values()
        if not all(file.exists() for file in files):
            shards = workers or available_cores()
            list(spread(partial(self.render, shards=shards, run=results.run.run), range(shards), shards))
        return ((file.name, file) for file in files)

    def _files(self, results: Results) -> dict[str, Path]:
        return {row.instrument: self.folder / str(results.run.run) / page_of(row) for row in results.subjects}
