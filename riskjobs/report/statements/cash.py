"""The part of a statement that leads from the opening equity to the collateral, asset by asset."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from riskjobs.margin.ledger.events.registry import OPENING
from riskjobs.margin.money import ZERO, plain, rounded, smallest_coin
from riskjobs.report.data.results import Row
from riskjobs.report.statements.line import StatementLine

_TOTALS = {
    OPENING: "Opening balance",
    "deposit": "Deposits",
    "withdrawal": "Withdrawals",
    "fee": "Fees",
    "refund": "Refunds",
    "commission": "Commissions",
    "premium": "Option premiums",
    "transfer": "Transfers",
    "adjustment": "Adjustments",
}


@dataclass(frozen=True)
class AccountCash:
    """One account's `figures`, the night's cash `entries`, and its `balances` before the variation margin."""

    figures: Row
    entries: Sequence[Row]
    balances: Sequence[Row]

    def equity(self) -> Iterator[StatementLine]:
        """The opening equity and the changes in it, which add up to the collateral and the options' value.

        Another currency or a security counts at its value as collateral, which moves with its price too.
        """
        figures, changes = self.figures, defaultdict[str, Decimal](Decimal)
        for entry in self._movements:
            if entry.asset == figures.currency:
                changes[_TOTALS.get(entry.kind, entry.kind.capitalize())] += entry.amount
        for row in self.balances:
            if row.asset != figures.currency and (change := self._change_in_value(row)):
                changes[f"Change in {row.asset} held, as collateral"] = change
        unexplained = figures.collateral - sum(changes.values(), ZERO)
        options = figures.opening_options or ZERO
        opening = unexplained if figures.opening is None else figures.opening - options
        if not figures.cash_since or unexplained != opening:
            changes["Haircuts and rounding" if self._is_carried else "Change in collateral"] = (
                unexplained - opening
            )
        yield StatementLine("equity", "Opening equity", opening + options)
        yield from (StatementLine("equity", item, amount) for item, amount in changes.items())
        if figures.option_value or options:
            yield StatementLine("equity", "Change in the value of options", figures.option_value - options)

    def movements(self) -> Iterator[StatementLine]:
        for row in self._movements:
            yield StatementLine(
                "cash",
                "Opening balance" if row.kind == OPENING else row.kind.capitalize(),
                row.amount if row.asset == self.figures.currency else None,
                day=row.day,
                quantity=plain(row.amount, row.asset),
                asset=row.asset,
                reference=row.reference or None,
            )

    def holdings(self) -> Iterator[StatementLine]:
        """Each asset from its opening balance to its closing one. Their values add up to the equity."""
        figures, held = self.figures, {row.asset: (row.amount, row.collateral) for row in self.balances}
        if not figures.cash_since:
            return
        for asset in sorted(
            {figures.currency, *held, *self._moved}, key=lambda name: (name != figures.currency, name)
        ):
            (amount, value), moved = held.get(asset, (ZERO, ZERO)), self._moved.get(asset, ZERO)
            variation = figures.variation if asset == figures.currency else ZERO
            for item, quantity, worth in (
                ("Balance brought forward", amount - moved, None),
                ("Movements", moved, None),
                ("Variation margin and corrections", variation, None),
                ("Closing balance", amount + variation, value + variation),
            ):
                yield StatementLine("balance", item, worth, quantity=plain(quantity, asset), asset=asset)
        if rest := figures.collateral - sum((value for _, value in held.values()), ZERO):
            yield StatementLine("balance", "Rounding of values", rest)
        if figures.option_value:
            yield StatementLine(
                "balance", "Value of options, which cannot be withdrawn", figures.option_value
            )

    @cached_property
    def _is_carried(self) -> bool:
        """Whether the ledger has this account's balances of the night before."""
        figures = self.figures
        return bool(
            figures.cash_since and figures.previous_night and figures.cash_since <= figures.previous_night
        )

    @cached_property
    def _movements(self) -> list[Row]:
        """Return the cash movements.

        A first balance is where the statement starts from, so it is left out.
        """
        return [row for row in self.entries if self._is_carried or row.kind != OPENING]

    @cached_property
    def _moved(self) -> dict[str, Decimal]:
        found: dict[str, Decimal] = defaultdict(Decimal)
        for row in self._movements:
            found[row.asset] += row.amount
        return found

    def _change_in_value(self, row: Row) -> Decimal:
        if self._is_carried:
            return row.collateral - row.previous_collateral
        share = self._moved.get(row.asset, ZERO) / row.amount if row.amount else ZERO
        return rounded(row.collateral * share, smallest_coin(self.figures.currency))
