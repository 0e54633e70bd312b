"""The posting file, which a back office loads into its general ledger."""

from collections.abc import Iterable

from riskjobs.margin.money import plain
from riskjobs.report.data.results import Row
from riskjobs.spreadsheet import PlainTable, to_csv

_COLUMNS = ["id", "posting", "night", "day", "side", "account", "asset", "kind", "reference", "amount"]


def postings_csv(postings: Iterable[Row]) -> str:
    """Write each posting as two rows of CSV: the account's leg, and the opposite in the house's account."""
    legs = []
    for row in postings:
        days = f"{row.night:%Y-%m-%d}", f"{row.day:%Y-%m-%d}"
        for mark, side, account, amount in (
            ("A", "account", row.account, row.amount),
            ("H", "house", row.kind, row.amount.copy_negate()),
        ):
            what = row.asset, row.kind, row.reference, plain(amount, row.asset)
            legs.append((f"{row.id}-{mark}", row.id, *days, side, account, *what))
    return to_csv(PlainTable(_COLUMNS, legs))
