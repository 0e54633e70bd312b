"""The accounts' files: from the inbox into batches, and their rows into and out of the store."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Self, get_args

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.margins.inputs.exact import exact_table, with_decimals
from riskjobs.jobs.margins.inputs.fills import AS_WRITTEN, Fills
from riskjobs.jobs.margins.ledger.file_rows import read_file
from riskjobs.margin.ledger.batches import Batch, Batches, KnownFile, Period, RowsOf
from riskjobs.margin.ledger.rows import JOURNALS, FileKind, FileRow
from riskjobs.margin.options import Accounts
from riskjobs.margin.problems import Problem
from riskjobs.market.sources.inbox import Inbox, InboxFile, stamp_of
from riskjobs.store.access import Reader
from riskjobs.store.rows import Rows

file_row = with_decimals(FileRow, "amount", "price", "commission", "matched")


@dataclass(frozen=True)
class AccountFiles:
    """Every kind of file as the inbox and the store have it together."""

    store: Reader
    batches: dict[FileKind, Batches]

    @classmethod
    def read(
        cls, store: Reader, root: Path, options: Accounts, period: Period, fills: Fills = AS_WRITTEN
    ) -> Self:
        """Read the files that are new or changed, back to the ledger's opening."""
        found, inbox = cls(store, {}), Inbox(root)
        recipe = options.model_dump_json(include={"currency", "read", "balances"}) + str(period.opening)
        recipe += fills.recipe
        # Such a name as cash-balances.csv fits the default pattern for cash, but belongs where it is named.
        named = {
            file.name
            for file in inbox.scan((*options.positions, *options.trades, *options.collateral), "", {})
        }
        for kind in get_args(FileKind):
            stored = {
                (each.date, each.file): each for each in store.rows(Batch, "ledger/files/batches", kind=kind)
            }
            patterns, batches = getattr(options, kind), Batches(kind, period, stored)
            found.batches[kind] = batches
            known = {each.file: each for each in store.rows(KnownFile, "ledger/files/known", kind=kind)}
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
                    _take(batches, files[name], known.get(name), options, fills, found.rows_of)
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
        for kind, batches in self.batches.items():
            yield Rows.at("account_files", pd.DataFrame(list(batches.files.values())), kind=kind)
            scope = pd.DataFrame(list(batches.changed), columns=["date", "file"]).assign(kind=kind)
            kept = [batches.batches[key] for key in batches.changed if key in batches.batches]
            rows: list[tuple[FileKind, date, int, *tuple[object, ...]]] = [
                (kind, day, number, *row)
                for (day, _), changed in batches.changed.items()
                for number, row in enumerate(changed)
            ]
            yield Rows("account_batches", pd.DataFrame(kept), scope)
            yield Rows("account_rows", exact_table(rows, ("kind", "date", "number", *FileRow._fields)), scope)


def _take(
    batches: Batches,
    file: InboxFile,
    known: KnownFile | None,
    options: Accounts,
    fills: Fills,
    rows_of: RowsOf,
) -> None:
    fault, stamp = file.fault, f"{file.stamp} {stamp_of(fills.recipe, options.read.model_dump_json())[:8]}"
    if known and known.content == stamp:
        batches.files[file.name] = known
    elif not fault:
        try:
            dated = read_file(batches.kind, file.name, file.read(), options, fills)
            if known and batches.kind == "trades" and known.content.split()[1:] != stamp.split()[1:]:
                batches.withdraw_redated(file.name, dated, rows_of)
            batches.take(file.name, stamp, dated, rows_of, known)
        except (InputError, OSError) as error:
            fault = str(error)
    if fault:
        batches.faults.append(Problem(None, file.name, None, "unreadable", fault))
