"""Whether the night's files would have shown all that each account did."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from riskjobs.margin.ledger.rows import JOURNALS, source_of
from riskjobs.margin.ledger.schedule import Schedule
from riskjobs.margin.ledger.settle import Settled
from riskjobs.margin.problems import Problem


@dataclass(frozen=True)
class FileCheck:
    """The check that the night's files cover every account.

    `accounts` are all of the night's. `trade_sources` has those in which each has had trades.
    """

    schedule: Schedule
    settled: Settled
    accounts: Collection[str]
    trade_sources: Mapping[str, Collection[str]]

    def problems(self) -> Iterator[Problem]:
        """Yield the problems of the files.

        A fault of a whole file comes once for the house, and once for each account that it may concern.
        """
        yield from self._of_positions()
        yield from self._of_journals()
        yield from self._of_balances()

    def _of_positions(self) -> Iterator[Problem]:
        files, today = self.schedule.files["positions"], self.schedule.today
        latest, faults = files.latest(self.schedule.night, today), files.open_faults(today)
        dates = {source_of(batch.file): batch.date for batch in latest}
        sound = {source for source, day in dates.items() if day >= today}
        sound -= {source_of(fault.file or "") for fault in faults}
        yield from faults
        explained = {problem.account for problem in self.settled.problems}
        unconfirmed: dict[tuple[str, str], int] = {}
        for (name, _), position in self.settled.positions.items():
            if source_of(position.file) in sound:
                explained.add(name)
            elif position.quantity and not position.discrepancy:
                unconfirmed.setdefault((name, position.file), position.line)
        for (name, file), line in unconfirmed.items():
            explained.add(name)
            yield Problem(name, file, line, "out_of_date", self._overdue(dates.get(source_of(file))))
        old = [Problem(None, batch.file, None, "out_of_date", "") for batch in latest if batch.date < today]
        if reasons := [*faults, *old, *self._nameless(dates)]:
            others = [name for name in self.accounts if name not in explained]
            yield from _each(
                others, reasons[0], "it has no positions tonight, but not every snapshot could be used"
            )

    def _of_journals(self) -> Iterator[Problem]:
        for kind in JOURNALS:
            files = self.schedule.files[kind]
            faults = files.open_faults(self.schedule.today)
            yield from faults
            if reasons := [*faults, *self._nameless({source_of(file) for _, file in files.batches})]:
                what = "cash movements" if kind == "cash" else kind
                yield from _each(
                    self.accounts, reasons[0], f"some {what} could not be read, and may be this account's"
                )
        for missing in (problem for problem in self.settled.problems if problem.kind == "missing_file"):
            known = self.trade_sources
            names = [name for name in self.accounts if name not in known or missing.file in known[name]]
            yield from _each(names, missing, f"no file of trades has come for {missing.day}")

    def _of_balances(self) -> Iterator[Problem]:
        """Check the collateral files, which are due every day only where there are no files of cash."""
        schedule, stated = self.schedule, self.settled.stated
        files, today = schedule.files["collateral"], schedule.today
        only_record = schedule.rules(today).balances_only
        opened = files.batches or schedule.files["cash"].batches
        faults = [
            fault
            for fault in files.open_faults(today)
            if only_record or not opened or (fault.kind == "unreadable" and fault.file in files.names)
        ]
        yield from faults
        if reasons := [*faults, *self._nameless({source_of(file) for _, file in files.batches})]:
            current = {
                name for name, rows in stated.items() if any(row.day >= today for row in rows.values())
            }
            cause = "no collateral found for this account, and not everything could be read"
            yield from _each([name for name in self.accounts if name not in current], reasons[0], cause)
        late = [batch.file for batch in files.latest(schedule.night, today) if batch.date < today]
        for name in self.accounts if only_record else ():
            if late and not stated.get(name):
                yield Problem(
                    name, late[0], None, "out_of_date", f"its first balance, of {today}, has not come"
                )
            for asset, (day, row) in stated.get(name, {}).items():
                if day < today and self.settled.balances.get(name, {}).get(asset):
                    cause = (
                        f"its latest {asset} collateral is of {day}, not {today}; "
                        "give it a row, with 0 if it has none, or remove a file that is no longer sent"
                    )
                    yield Problem(name, row.file, row.line, "out_of_date", cause)

    def _nameless(self, sources: Collection[str]) -> Sequence[Problem]:
        """The rows of these sources that are so damaged that their account cannot be told."""
        rows = (problem for problem in self.settled.problems if problem.account is None and problem.line)
        return [problem for problem in rows if source_of(problem.file or "") in sources]

    def _overdue(self, last: date | None) -> str:
        today = self.schedule.today
        if last is None or last >= today:
            return f"no positions of {today} could be read for this account, so its earlier ones are carried"
        return f"the latest positions in this file: {last}, not {today}; replace or remove the file"


def _each(names: Collection[str], cause: Problem, message: str) -> Iterator[Problem]:
    return (Problem(name, cause.file, cause.line, cause.kind, message) for name in names)
