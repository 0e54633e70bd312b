"""Compare a night with the version of it that an earlier message gave."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import timedelta

from riskjobs.jobs.publishing.report_inputs import read_results
from riskjobs.report.data.night import NightReport
from riskjobs.report.email.corrections import INPUTS, Corrected, Revision, Version
from riskjobs.report.email.outbox import OutboxMessage
from riskjobs.settings.email import Part
from riskjobs.store.database import Store

# A message's date has no fraction of a second.
_ROUNDING = timedelta(seconds=1)


@dataclass(frozen=True)
class Revisions:
    """Finds what has changed in a night since each earlier run of it."""

    store: Store
    report: NightReport
    _by_run: dict[int, Revision] = field(default_factory=dict)

    def corrected(self, parts: Collection[Part], message: OutboxMessage) -> list[Corrected] | None:
        """Return what has changed since a message, or None if the store lacks its run."""
        run, written = message.run, message.written_at + _ROUNDING
        # A restored store may have given the run's number to a later one.
        if not any(row.run == run and row.finished_at <= written for row in self.report.results.rows("runs")):
            return None
        if run not in self._by_run:
            earlier = NightReport(read_results(self.store, self.report.results.night, run))
            self._by_run[run] = Revision(self._version(earlier), self._version(self.report))
        return self._by_run[run].corrected(parts)

    def _version(self, report: NightReport) -> Version:
        with self.store.reading() as reader:
            reader.rewind(report.results.run.run)
            night = report.results.night
            return Version(
                report,
                {name: reader.read(f"corrections/{name}", night=night) for name in INPUTS},
            )
