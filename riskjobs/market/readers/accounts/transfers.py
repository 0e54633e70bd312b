"""Files of transfers between accounts, and of options that were exercised, were assigned or expired."""

from typing import Literal

from riskjobs.market.readers.accounts.column_names import COLUMNS
from riskjobs.market.readers.accounts.contracts import contract_names, with_rights
from riskjobs.market.readers.records import Records, locate
from riskjobs.market.tables.options import GUESS, ReadOptions, check_fields


def parse_events(
    content: bytes, source: str, kind: Literal["transfers", "exercises"], options: ReadOptions = GUESS
) -> Records:
    """Read the rows by line, setting bad ones aside. A field that the file lacks is None."""
    fields = [column.name for column in COLUMNS[kind]]
    check_fields(options, source, kind, fields, "column", "symbol", "symbol_column", "expiry", "negate")
    found = with_rights(locate(content, source, COLUMNS[kind], options, empty=True), options)
    frame, faults = found.read(options)
    if "contract" in frame and found.table.body:
        frame["contract"] = contract_names(found, frame, faults, options)
    return found.records(frame.assign(**dict.fromkeys(set(fields) - set(frame))), faults, True)
