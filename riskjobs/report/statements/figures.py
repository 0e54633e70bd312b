"""What a statement says. It is built from one account's rows, so it cannot tell of any other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from riskjobs.margin.ledger.entries import MISSED, MOVE, ROUNDING
from riskjobs.margin.money import ZERO, Digits, apportioned, exactly, plain, rounded, smallest_coin
from riskjobs.margin.problems import break_id
from riskjobs.report.data.results import Row
from riskjobs.report.statements.cash import AccountCash
from riskjobs.report.statements.line import StatementLine
from riskjobs.spreadsheet import PlainTable, to_csv

_STEPS = {
    "standalone": "Positions, each alone",
    "offsets": "Offsets between positions",
    "expiry": "Near expiry",
    "stressed": "Stressed history",
    "concentration": "Concentration",
    "multiplier": "The account's multiplier",
    "exchange": "Raised to the exchange's margin",
    "doubt": "Held at the last margin while incomplete",
}
_CAUSES = {
    "change_trades": "Trades and expiries",
    "change_prices": "Prices",
    "change_volatility": "Volatility",
    "change_correlation": "Correlation between contracts",
    "change_model": "A change of model",
    "change_policy": "Margin policy and the account’s terms",
    "change_add_ons": "Add-ons and the exchange’s floor",
    "change_doubt": "Kept or released while records were incomplete",
}
_UNCONFIRMED = {
    "price": "A settlement price is awaited",
    "rate": "An exchange rate is awaited",
    "margin": "A contract's margin is not final",
    "span": "The exchange's margin is not final",
    "trade_price": "The price of a trade is being checked",
    "expired": "A position or trade is reported after its expiry",
    "cash": "A balance differs from the ledger’s, and is being reconciled",
    "repeated": "Trades or payments that may have come twice are being checked",
    "missing_file": "The day’s trades are awaited",
    "terms": "A change in a contract’s terms is being checked",
    "exercise": "Options expired in the money, and their exercise or assignment is being confirmed",
    "settled": "A correction has come since this night was settled, and will be on the next statement",
    "withdrawal": "More has been withdrawn than the last statement showed as excess",
}
_OTHER_PROBLEM = "The records of positions, trades or collateral are being reconciled"
_CALLS = {
    "open": "Open call",
    "overdue": "Overdue call",
    "provisional": "Provisional call, not to be paid yet",
}


@dataclass(frozen=True)
class AccountStatement:
    """One account's statement for a night.

    The rows are those of `sql/queries/statements`. Without `figures`, the night has no such account.
    """

    night: date
    account: str
    figures: Row | None
    entries: Sequence[Row] = ()
    positions: Sequence[Row] = ()
    trades: Sequence[Row] = ()
    breaks: Sequence[Row] = ()
    cash: Sequence[Row] = ()
    balances: Sequence[Row] = ()
    calls: Sequence[Row] = ()

    @property
    def call(self) -> Decimal:
        return self.figures.call if self.figures else ZERO

    def outstanding(self, *statuses: str) -> Decimal:
        with exactly():
            return sum((row.outstanding for row in self.calls if row.status in statuses), ZERO)

    @cached_property
    def lines(self) -> list[StatementLine]:
        if self.figures is None:
            return [StatementLine("note", "This account has no statement for this night")]
        figures = self.figures
        with exactly():
            posted, cash = list(self._posted(figures)), AccountCash(figures, self.cash, self.balances)
            corrected = sum((line.amount or ZERO for line in posted if line.section == "correction"), ZERO)
            lines = [
                *cash.equity(),
                StatementLine("equity", "Variation margin", figures.variation - corrected),
                StatementLine("equity", "Corrections for earlier days", corrected),
                StatementLine("equity", "Closing equity", figures.equity),
                *cash.movements(),
                *cash.holdings(),
                *map(self._trade, self.trades),
                *self._assumed(figures),
                *posted,
                *(line for row in self.positions for line in _position(row)),
                *(
                    StatementLine("margin", _STEPS[step], vars(figures)[step])
                    for step in _STEPS
                    if vars(figures)[step]
                ),
                StatementLine("margin", "Initial margin", figures.initial),
                *_causes(figures),
                StatementLine("call", "Maintenance margin", figures.maintenance),
                *(
                    [StatementLine("call", "Kept back for possible losses", figures.kept_back)]
                    if figures.kept_back
                    else []
                ),
                StatementLine("call", "Excess", figures.excess),
                StatementLine("call", "Margin call", figures.call),
                *map(_call, self.calls),
                *self._unconfirmed(),
            ]
        return [
            line if line.amount is None else line._replace(amount=plain(line.amount + ZERO, figures.currency))
            for line in lines
        ]

    def section(self, name: str) -> list[StatementLine]:
        return [line for line in self.lines if line.section == name]

    def table(self, released: bool = True) -> PlainTable:
        held = [] if released else [StatementLine("note", "This night awaits release")]
        whose = (self.night, self.account, self.figures.currency if self.figures else "")
        rows = [(*whose, *line) for line in (*self.lines, *held)]
        return PlainTable(("night", "account", "currency", *StatementLine._fields), rows)

    def csv(self, released: bool = True) -> str:
        return to_csv(self.table(released))

    def _posted(self, account: Row) -> Iterator[StatementLine]:
        """Yield the night's variation margin by contract, rounded so that the lines add up to the total.

        All that is not the day's own move is a correction, and those add up to the report's figure for them.
        """
        coin, moves = smallest_coin(account.currency), [row for row in self.entries if row.cause == MOVE]
        corrections = [row for row in self.entries if row.cause not in (MOVE, ROUNDING) and row.amount]
        rest = account.variation
        moved = rest - rounded(sum((row.amount for row in corrections), ZERO), coin)
        for section, rows, total in (("variation", moves, moved), ("correction", corrections, rest - moved)):
            for row, amount in zip(rows, apportioned([row.amount for row in rows], coin, total), strict=True):
                cause = "Settlement" if section == "variation" else row.cause.capitalize()
                figures = (
                    _number(row.quantity),
                    _number(row.price),
                    _number(row.base),
                    _number(row.exchange_rate),
                )
                rest -= amount
                yield StatementLine(section, cause, amount, row.contract, row.day, *figures)
        if rest:
            yield StatementLine("variation", "Rounding" if self.entries else "Settlement", rest)

    def _trade(self, trade: Row) -> StatementLine:
        """Describe a trade as it was posted, also if its price was suspect or a person decided on it."""
        if trade.way not in ("trade", "in", "out"):
            return StatementLine(
                "trade", trade.way.capitalize(), None, trade.contract, trade.day, _number(trade.quantity)
            )
        if trade.way != "trade":
            moved = Decimal(trade.quantity) * (1 if trade.way == "in" else -1)
            figures = _number(moved), _number(trade.price)
            return StatementLine("trade", "Transfer", None, trade.contract, trade.day, *figures)
        item, quantity, price = "Trade", Decimal(trade.quantity), Decimal(trade.price)
        for row in self.breaks:
            if row.break_id == break_id(self.account, trade.contract, trade.day, quantity, price, ""):
                item = "Trade, not posted"
            elif row.break_id == break_id(self.account, row.contract, trade.day, quantity, price):
                item = {None: "Trade, being checked", "reject": "Trade, rejected"}.get(row.action, item)
                price = Decimal(row.price) if row.price else price
                break
        return StatementLine(
            "trade", item, None, trade.contract, trade.day, _number(quantity), _number(price)
        )

    def _assumed(self, account: Row) -> Iterator[StatementLine]:
        for row in self.entries:
            if row.assumed and row.cause in (MOVE, MISSED, "positions or trades"):
                which, price = ("day’s", row.price) if account.cash_since else ("previous", row.base)
                item, figures = f"Assumed at the {which} settlement", (_number(row.assumed), _number(price))
                yield StatementLine("trade", item, None, row.contract, row.day, *figures)

    def _unconfirmed(self) -> Iterator[StatementLine]:
        """Describe the problems in set words, since their messages may quote a file that others share."""
        held = {row.contract for row in (*self.positions, *self.entries)}
        unconfirmed = (
            StatementLine(
                "note",
                _UNCONFIRMED.get(row.kind, _OTHER_PROBLEM),
                None,
                row.contract if row.contract in held else None,
            )
            for row in self.breaks
            if row.kind
        )
        yield from dict.fromkeys(unconfirmed)


def _call(row: Row) -> StatementLine:
    due = None if row.status == "provisional" else row.due
    return StatementLine(
        "outstanding", _CALLS[row.status], row.outstanding, day=row.issued, reference=row.id, due=due
    )


def _causes(figures: Row) -> Iterator[StatementLine]:
    if figures.change is not None:
        yield StatementLine(
            "change", "Previous initial margin", figures.initial - figures.change, day=figures.previous_night
        )
        yield from (
            StatementLine("change", item, vars(figures)[key])
            for key, item in _CAUSES.items()
            if vars(figures)[key]
        )
        yield StatementLine("change", "Initial margin now", figures.initial)


def _position(row: Row) -> Iterator[StatementLine]:
    figures = _number(row.quantity), _number(row.price)
    yield StatementLine("position", "Share of initial margin", row.initial, row.contract, None, *figures)
    if row.matched:
        yield StatementLine(
            "matched",
            "Longs, and as many shorts, beyond the net",
            None,
            row.contract,
            None,
            _number(row.matched),
        )


def _number(value: float | Decimal | str | None) -> Decimal | None:
    return None if value is None else Digits(Decimal(str(value)).normalize())
