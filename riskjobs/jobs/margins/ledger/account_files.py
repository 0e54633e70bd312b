"""The accounts' files: from the inbox into batches, and their rows into and out of the store."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple, Self, get_args

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.margins.inputs.exact import exact_table, with_decimals
from riskjobs.jobs.margins.inputs.fills import AS_WRITTEN, Fills
from riskjobs.jobs.margins.ledger.file_digests import FileDigests
from riskjobs.jobs.margins.ledger.file_rows import read_file
from riskjobs.jobs.margins.ledger.new_lines import added_rows
from riskjobs.margin.ledger.batches import Batch, Batches, KnownFile, Period
from riskjobs.margin.ledger.rows import JOURNALS, FileKind, FileRow
from riskjobs.margin.options import Accounts
from riskjobs.margin.problems import Problem
from riskjobs.market.sources.inbox import Inbox, InboxFile, stamp_of
from riskjobs.store.access import Reader
from riskjobs.store.rows import Rows

file_row = with_decimals(FileRow, "amount", "price", "commission", "matched")


class _Reading(NamedTuple):
    """How the files are read. `recipe` stands for all of it, and `dating` for what can move a fill's day."""

    options: Accounts
    fills: Fills
    recipe: str
    dating: str


@dataclass(frozen=True)
class AccountFiles:
    """Every kind of file as the inbox and the store have it together."""

    store: Reader
    batches: dict[FileKind, Batches]
    digests: FileDigests

    @classmethod
    def read(
        cls, store: Reader, root: Path, options: Accounts, period: Period, fills: Fills = AS_WRITTEN
    ) -> Self:
        """Read the files that are new or changed, back to the ledger's opening."""
        found = cls(store, {}, FileDigests(root))
        inbox, all_batches = Inbox(root, found.digests.of), store.rows(Batch, "ledger/files/batches")
        all_known = store.rows(_known_file, "ledger/files/known")
        recipe = options.model_dump_json(include={"currency", "read", "balances"}) + str(period.opening)
        recipe += fills.recipe
        reading = _Reading(options, fills, recipe, stamp_of(fills.recipe, options.read.model_dump_json())[:8])
        # Such a name as cash-balances.csv fits the default pattern for cash, but belongs where it is named.
        named = {
            file.name
            for file in inbox.scan((*options.positions, *options.trades, *options.collateral), "", {})
        }
        for kind in get_args(FileKind):
            stored = {(each.date, each.file): each for each in all_batches if each.kind == kind}
            patterns, batches = getattr(options, kind), Batches(kind, period, stored)
            found.batches[kind] = batches
            known = {each.file: each for its_kind, each in all_known if its_kind == kind}
            files = {file.name: file for file in inbox.scan(patterns, recipe, {})}
            usual = kind in JOURNALS and kind != "trades" and patterns == Accounts.model_fields[kind].default
            batches.expect(files.keys() - named if usual else files)
            for pattern in patterns if kind not in JOURNALS else ():
                if not inbox.scan([pattern], recipe, {}):
                    batches.faults.append(
                        Problem(None, pattern, None, "unreadable", f'no file matches "{pattern}"')
                    )
            for newest_first in batches.sources.values():
                for name in newest_first:
                    found._take(batches, files[name], known.get(name), reading)
                    if batches.reaches_the_opening(name):
                        break
            batches.give_way(known, found.rows_of)
        return found

    def is_new(self, batch: Batch) -> bool:
        """Whether the batch's rows were read tonight, and are not yet stored."""
        return (batch.date, batch.file) in self.batches[batch.kind].changed

    def rows_of(self, batch: Batch) -> Sequence[FileRow]:
        if self.is_new(batch):
            return self.batches[batch.kind].changed[batch.date, batch.file]
        return self.store.rows(
            file_row, "ledger/files/rows", kind=batch.kind, day=batch.date, file=batch.file
        )

    def to_store(self) -> Iterator[Rows]:
        kinds = self.batches.items()
        files = [(kind, *known) for kind, batches in kinds for known in batches.files.values()]
        changed = {(kind, *key): rows for kind, batches in kinds for key, rows in batches.changed.items()}
        kept = [
            batches.batches[key] for _, batches in kinds for key in batches.changed if key in batches.batches
        ]
        rows = [
            (kind, day, number, *row)
            for (kind, day, _), some in changed.items()
            for number, row in enumerate(some)
        ]
        scope = pd.DataFrame(list(changed), columns=["kind", "date", "file"])
        yield Rows(
            "account_files",
            pd.DataFrame(files, columns=["kind", *KnownFile._fields]),
            pd.DataFrame({"kind": list(self.batches)}),
        )
        yield Rows("account_batches", pd.DataFrame(kept), scope)
        yield Rows("account_rows", exact_table(rows, ("kind", "date", "number", *FileRow._fields)), scope)

    def _take(self, batches: Batches, file: InboxFile, known: KnownFile | None, reading: _Reading) -> None:
        fault, stamp = file.fault, f"{file.stamp} {reading.dating}"
        if known and known.content == stamp:
            batches.files[file.name] = known
        elif not fault:
            try:
                content = file.read()
                if not (known and self._append(batches, known, content, reading)):
                    dated = read_file(batches.kind, file.name, content, reading.options, reading.fills)
                    if known and batches.kind == "trades" and known.content.split()[1:] != [reading.dating]:
                        batches.withdraw_redated(file.name, dated, self.rows_of)
                    batches.take(file.name, stamp, dated, self.rows_of, known)
                if file.name in batches.files:
                    batches.files[file.name] = batches.files[file.name]._replace(
                        content=stamp, size=len(content)
                    )
            except (InputError, OSError) as error:
                fault = str(error)
        if fault:
            batches.faults.append(Problem(None, file.name, None, "unreadable", fault))

    def _append(self, batches: Batches, known: KnownFile, content: bytes, reading: _Reading) -> bool:
        """Take only the new lines of a journal whose old part is unchanged, if they can be read alone."""
        if batches.kind not in JOURNALS or not known.size or known.size >= len(content):
            return False
        old = sha256(memoryview(content)[: known.size]).hexdigest()
        if known.content != f"{stamp_of(old, reading.recipe)} {reading.dating}":
            return False

        def stored(line: int, since: date) -> list[tuple[date, FileRow]]:
            where = {"kind": batches.kind, "file": known.file, "line": line, "since": since}
            return self.store.rows(
                lambda day, **row: (day, file_row(**row)), "ledger/files/last_rows", **where
            )

        read = partial(read_file, batches.kind, known.file, options=reading.options, fills=reading.fills)
        added = added_rows(content, known.size, read, stored)
        return added is not None and batches.append(known, added, self.rows_of)


def _known_file(kind: FileKind, **row: Any) -> tuple[FileKind, KnownFile]:
    return kind, KnownFile(**row)
