"""The files of positions, trades and collateral into the store, and their rows back out of it."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from riskjobs.margin.accounts.options import Accounts
from riskjobs.margin.ledger.files import FileKind, FileRow
from riskjobs.margin.ledger.intake import AccountBatch, AccountIntake, KnownFile, Period
from riskjobs.store.access import Reader, Writer
from riskjobs.store.rows import Rows

_ROW_COLUMNS = ["date", "file", "number", "line", "account", "item", "amount", "price", "fault"]


class Selection(NamedTuple):
    """`only` these accounts, or all the others."""

    accounts: Collection[str] = ()
    only: bool = False

    @property
    def parameters(self) -> dict[str, Any]:
        return {"chosen": pd.DataFrame({"account": list(self.accounts)}, dtype="str"), "only": self.only}


def take_in(store: Writer, root: Path, options: Accounts, kind: FileKind, period: Period) -> AccountIntake:
    stored = (AccountBatch(*row) for row in store.tuples("ledger/batches", kind=kind))
    intake = AccountIntake(kind, period, {(batch.date, batch.file): batch for batch in stored})
    intake.scan(root, options, {row[0]: KnownFile(*row) for row in store.tuples("ledger/files", kind=kind)})
    store.merge(Rows.at("account_files", pd.DataFrame(list(intake.files.values())), kind=kind))
    if intake.changed:
        scope = pd.DataFrame(list(intake.changed), columns=["date", "file"]).assign(kind=kind)
        batches = pd.DataFrame([intake.batches[key] for key in intake.changed if key in intake.batches])
        rows = [
            (
                day,
                file,
                number,
                row.line,
                row.account,
                row.item,
                str(row.amount),
                as_text(row.price),
                row.fault,
            )
            for (day, file), own in intake.changed.items()
            for number, row in enumerate(own)
        ]
        store.merge(Rows("account_batches", batches.assign(kind=kind), scope))
        store.merge(Rows("account_rows", pd.DataFrame(rows, columns=_ROW_COLUMNS).assign(kind=kind), scope))
        intake.changed.clear()
    return intake


def rows_by_date(
    store: Reader, kind: FileKind, batches: Sequence[AccountBatch], selection: Selection
) -> dict[date, list[FileRow]]:
    found = {}
    for day in {batch.date for batch in batches}:
        files = [batch.file for batch in batches if batch.date == day]
        rows = store.tuples("ledger/rows", kind=kind, day=day, files=files, **selection.parameters)
        found[day] = file_rows(rows)
    return found


def file_rows(rows: Iterable[Sequence[Any]]) -> list[FileRow]:
    return [
        FileRow(account, item, Decimal(amount), as_number(price), file, line, fault)
        for account, item, amount, price, file, line, fault in rows
    ]


def as_text(number: Decimal | None) -> str | None:
    return None if number is None else str(number)


def as_number(text: str | None) -> Decimal | None:
    return None if text is None else Decimal(text)
