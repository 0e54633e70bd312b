"""What `account.html` shows of each account, as scripts that a page can load from disk.

`account-names.js` lists the accounts. Each other file has the text of some hundreds of them, in that order:
for each part of the page, rows of cells that are already formatted.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from functools import partial

from riskjobs.report import formats
from riskjobs.report.data.accounts import by_account
from riskjobs.report.data.night import NightReport
from riskjobs.report.data.results import Row
from riskjobs.report.prose import sentence

ACCOUNTS_IN_A_FILE = 250
MARGIN_STEPS = {
    "standalone": "Stand-alone",
    "offsets": "Offsets",
    "expiry": "Near expiry",
    "stressed": "Stressed history",
    "concentration": "Concentration",
    "multiplier": "Multiplier",
    "exchange": "Raised to SPAN",
    "doubt": "Kept while unconfirmed",
}
MARGIN_CAUSES = {
    "change_trades": "Trades",
    "change_prices": "Prices",
    "change_volatility": "Volatility",
    "change_correlation": "Correlation",
    "change_model": "Model",
    "change_policy": "Policy",
    "change_add_ons": "Add-ons",
    "change_doubt": "Incomplete records",
}
_STANDING = {"collateral": "Collateral", "variation": "Variation margin", "option_value": "Option value"}
_REQUIRED = {"maintenance": "Maintenance margin", "kept_back": "Kept back from the excess"}

Cells = list[str]


def account_files(report: NightReport) -> Iterator[tuple[str, str]]:
    accounts = sorted(report.results.rows("accounts"), key=lambda row: row.account)
    yield "account-names.js", _script("listAccounts", ACCOUNTS_IN_A_FILE, [row.account for row in accounts])
    page = _Page(report) if report.house else None
    for number, first in enumerate(range(0, len(accounts), ACCOUNTS_IN_A_FILE)):
        parts = [page.parts(row) for row in accounts[first : first + ACCOUNTS_IN_A_FILE] if page]
        yield f"account-data-{number}.js", _script("showAccount", parts)


def _script(function: str, *arguments: object) -> str:
    return f"{function}(...{json.dumps(arguments, separators=(',', ':'))});\n"


class _Page:
    def __init__(self, report: NightReport) -> None:
        results, dates, day = report.results, report.dates, report.dates.short
        self._places = places = formats.coin_places(results.rows("accounts")[0].currency)
        money, signed = (
            partial(formats.number, places=places, signed=with_sign) for with_sign in (False, True)
        )
        tables: dict[str, Callable[[Row], Cells]] = {
            "calls": lambda row: [
                *(row.id, money(row.outstanding), row.status.capitalize()),
                "Not yet" if row.status == "provisional" else dates.moment(row.due),
                *(day(row.issued), money(row.amount)),
            ],
            "account_problems": lambda row: [
                sentence(row.message),
                f"{row.file} line {row.line}" if row.line else row.file or formats.MISSING,
                row.break_id or formats.MISSING,
            ],
            "break_decisions": lambda row: [
                *(row.action.capitalize(), row.reason, row.decided_by, sentence(row.message)),
            ],
            "balances": lambda row: [row.asset, formats.money(row.amount, 2), money(row.collateral)],
            "cash_entries": lambda row: [
                *(row.kind.capitalize(), formats.money(row.amount, 2, True), row.asset),
                *(day(row.day), row.reference or formats.MISSING),
            ],
            "corrections": lambda row: [
                row.contract,
                signed(row.amount),
                day(row.day),
                row.cause.capitalize(),
            ],
            "positions": lambda row: [
                *(row.contract, formats.amount(row.quantity), money(row.initial), signed(row.variation)),
                *(formats.price(row.price), money(row.standalone)),
            ],
            "greeks": lambda row: [
                *(row.contract, formats.number(row.delta, 2, True), formats.number(row.gamma, 4, True)),
                *(signed(row.vega), signed(min(row.profits))),
            ],
        }
        self._tables = {
            name: (by_account(report.positions if name == "positions" else results.rows(name)), cells)
            for name, cells in tables.items()
        }
        self._margins = {row.account: row for row in results.rows("account_margins")}

    def parts(self, account: Row) -> dict[str, list[Cells]]:
        found = {
            name: [cells(row) for row in rows[account.account]]
            for name, (rows, cells) in self._tables.items()
            if account.account in rows
        }
        states = ["Margin call"] * bool(account.call) + ["Incomplete"] * (not account.complete)
        found["state"] = [[", ".join(states) or "In order", account.member or ""]]
        found["tiles"] = [
            [self._money(getattr(account, name)) for name in ("call", "equity", "initial", "excess")]
        ]
        found["equity"] = self._sum(account, _STANDING, "Equity", account.equity)
        found["required"] = self._sum(account, _REQUIRED)
        if account.provisional_variation is not None:
            found["provisional"] = [
                [self._money(account.provisional_call), self._money(account.provisional_variation, True)]
            ]
        if margin := self._margins.get(account.account):
            found["steps"] = self._sum(margin, MARGIN_STEPS, "Initial margin", margin.initial)
            if margin.change is not None:
                before = ["The night before", self._money(margin.initial - margin.change)]
                causes = self._sum(margin, MARGIN_CAUSES, "Tonight", margin.initial)
                found["changes"] = [before, *causes]
        return {name: rows for name, rows in found.items() if rows}

    def _sum(
        self, row: Row, labels: Mapping[str, str], name: str = "", total: Decimal | None = None
    ) -> list[Cells]:
        """The parts that are not zero, and then their total if it has a `name`."""
        parts = [
            [label, self._money(amount, key not in ("standalone", "collateral", *_REQUIRED))]
            for key, label in labels.items()
            if (amount := getattr(row, key))
        ]
        return [*parts, [name, self._money(total)]] if name else parts

    def _money(self, amount: Decimal | None, signed: bool = False) -> str:
        return formats.money(amount, self._places, signed)
