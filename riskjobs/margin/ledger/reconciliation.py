"""One position on one day: last night's, plus the day's trades, against what the positions file states."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from riskjobs.margin.ledger.files import FileRow
from riskjobs.margin.ledger.prices import Quote
from riskjobs.margin.ledger.problems import BreakDecision, Decisions, Problem, break_id, figure
from riskjobs.margin.money import ONE, ZERO

_FINEST_LOT = Decimal("1e-8")
# Beyond this factor an adjustment is a split, which changes the quantities. Within it, it may be a dividend.
_SPLIT = Decimal("0.8")

Absence = Literal["opening", "silent", "closed", "break"]
"""What it means that a position has no row: it is not held, nothing is known, it was closed, or a break."""


class Discrepancy(NamedTuple):
    """Since `day`, the file has stated `excess` more than the ledger has. `absent` if it has no row."""

    excess: Decimal
    day: date
    absent: bool


class Position(NamedTuple):
    """At a day's close. `gain` is the day's, in the house's currency.

    `traded` is the day's net trade, and `assumed` the part of it that no file recorded. `claimed` is another
    quantity that a file gives, whose margin may be higher. `cost` is the value at which the position was
    last settled or since traded, while its price is awaited. `withheld` is the gain of doubted trades.
    """

    quantity: Decimal
    file: str
    line: int
    gain: Decimal = ZERO
    traded: Decimal = ZERO
    assumed: Decimal = ZERO
    claimed: Decimal | None = None
    discrepancy: Discrepancy | None = None
    cost: Decimal | None = None
    withheld: Decimal = ZERO


@dataclass(slots=True)
class Reported:
    """A day's rows for one position. `stated` are those of the positions file, and `fills` the trades."""

    stated: list[FileRow] = field(default_factory=list)
    fills: list[FileRow] = field(default_factory=list)


@dataclass(frozen=True)
class Reconciler:
    """If `strict`, a change with no trade is a break. If not, it was traded at the previous settlement."""

    strict: bool
    decisions: Decisions
    problems: list[Problem]

    def close(
        self, account: str, quote: Quote, before: Position | None, reported: Reported, absence: Absence
    ) -> Position:
        first = next(iter(reported.stated), None) or before or reported.fills[0]
        carried_rows = [row.amount for row in reported.stated if row.price is None]
        doubled = len(carried_rows) > 1
        fills, withheld = self._fills(account, quote, reported.fills)
        traded = sum((amount for amount, _ in fills), ZERO)
        stated = sum((row.amount for row in reported.stated), ZERO) - sum(carried_rows[1:], ZERO)
        held = before.quantity if before else ZERO
        known = bool(reported.stated) or absence != "silent"
        if absence == "opening":
            carried = stated - traded
        else:
            carried = after_adjustment(held, quote.settled.factor, stated - traded if known else None)

        excess, assumed, discrepancy = stated - carried - traded, ZERO, None
        # On its last day a file may already leave a position out, which says nothing of an earlier break.
        if not known or doubled or (excess and not stated and quote.day == quote.expiry):
            discrepancy = before.discrepancy if before else None
        elif excess and not _split(quote, carried, excess):
            if not self.strict if reported.stated else absence == "closed":
                assumed = excess
            else:
                last = before.discrepancy if before else None
                since = last.day if last and last.excess == excess else quote.day
                decision = self._decision(account, quote, since, excess)
                if decision is None:
                    discrepancy = Discrepancy(excess, since, not reported.stated)
                elif decision.action == "accept":
                    fills.append((excess, decision.price))
                    traded += excess

        quantity = carried + assumed + traded
        claimed = quantity + discrepancy.excess if discrepancy else None
        if doubled:
            sides = (sum((q for q in carried_rows if (q > 0) == long), ZERO) for long in (True, False))
            claimed = max(sides, key=abs) + stated - carried_rows[0]
        gain, cost = self._gain(account, quote, before, carried, assumed, fills, first)
        if cost is not None and _split(quote, carried, excess):
            cost = None
        figures = (gain, traded + assumed, assumed, claimed, discrepancy, cost, withheld)
        return Position(quantity, first.file, first.line, *figures)

    def _decision(self, account: str, quote: Quote, since: date, excess: Decimal) -> BreakDecision | None:
        """A rejection covers every snapshot that had repeated the mistake by then, and no later one."""
        repeated = (
            decision
            for name, decision in self.decisions.items()
            if decision.action == "reject"
            and decision.since < quote.day <= decision.until
            and name == break_id(account, quote.contract, decision.since, excess)
        )
        return self.decisions.get(break_id(account, quote.contract, since, excess)) or next(repeated, None)

    def _fills(
        self, account: str, quote: Quote, rows: Sequence[FileRow]
    ) -> tuple[list[tuple[Decimal, Decimal | None]], Decimal]:
        """Quantities and prices. A doubted trade has no price, so it gains nothing until it is decided."""
        fills: list[tuple[Decimal, Decimal | None]] = []
        withheld = ZERO
        for row in rows:
            band, price = quote.band, row.price or ZERO
            if band is None or band[0] <= price <= band[1]:
                fills.append((row.amount, price))
                continue
            name = break_id(account, quote.contract, quote.day, row.amount, price)
            if decision := self.decisions.get(name):
                if decision.action == "accept":
                    fills.append((row.amount, price if decision.price is None else decision.price))
                continue
            settlement = quote.settled.price or ZERO
            cause = (
                f"the trade of {figure(row.amount)} {quote.contract} at {figure(price)} on {quote.day} is "
                f"far from that day's settlement of {figure(settlement)}, so its gain or loss is withheld"
            )
            where = (account, row.file, row.line)
            self.problems.append(Problem(*where, "trade_price", cause, quote.contract, quote.day, name))
            fills.append((row.amount, None))
            withheld += row.amount * (settlement - price) * quote.point
        return fills, withheld

    def _gain(
        self,
        account: str,
        quote: Quote,
        before: Position | None,
        carried: Decimal,
        assumed: Decimal,
        fills: Sequence[tuple[Decimal, Decimal | None]],
        first: FileRow | Position,
    ) -> tuple[Decimal, Decimal | None]:
        """The day's gain; or, while the price is awaited, none and the position's cost."""
        price, base = quote.settled.price, quote.settled.base
        if price is None:
            if base is None:
                return ZERO, None
            cost = before.cost if before and before.cost is not None else carried * base
            return ZERO, cost + assumed * base + sum(q * (base if p is None else p) for q, p in fills)
        gain = sum((amount * (price - paid) for amount, paid in fills if paid is not None), ZERO)
        if base is not None:
            gain += (carried + assumed) * (price - base)
        elif carried + assumed:
            cause = f"{quote.contract} has no settlement before {quote.day}; give the row a trade_price"
            self.problems.append(Problem(account, first.file, first.line, "price", cause, quote.contract))
        return gain * quote.point, None


def after_adjustment(held: Decimal, factor: Decimal, stated: Decimal | None) -> Decimal:
    """A split turns each contract into 1/factor of them. The file decides how a part of one is rounded."""
    if factor == ONE or factor <= 0:
        return held
    converted = held / factor
    if stated is not None and stated != held and abs(stated - converted) < 1 + abs(converted) / 1000:
        return stated
    if _SPLIT < factor < ONE / _SPLIT:
        return held
    whole = converted.to_integral_value()
    return whole if abs(whole - converted) <= abs(converted) / 10**6 else converted.quantize(_FINEST_LOT)


def _split(quote: Quote, carried: Decimal, excess: Decimal) -> bool:
    """Whether a held price and the stated quantity have moved inversely, as in a split not yet recorded."""
    held, base = quote.if_true, quote.settled.base
    if not (held and base and carried) or held / base <= 0 or (carried + excess) / carried <= 0:
        return False
    move, growth = math.log(held / base), math.log((carried + excess) / carried)
    return abs(move) > -math.log(_SPLIT) and abs(move + growth) < abs(move) / 4


def discrepancy_problem(account: str, contract: str, position: Position, found: Discrepancy) -> Problem:
    ledger, since = figure(position.quantity), found.day
    if found.absent:
        cause = f"its {ledger} {contract} vanished from the positions on {since}, with no closing trade"
    else:
        stated = figure(position.quantity + found.excess)
        cause = (
            f"the positions file has {stated} {contract}, but the earlier position and the trades make "
            f"{ledger}; they have differed since {since}"
        )
    name = break_id(account, contract, since, found.excess)
    kind: Literal["vanished", "break"] = "vanished" if found.absent else "break"
    return Problem(account, position.file, position.line, kind, cause, contract, since, name)
