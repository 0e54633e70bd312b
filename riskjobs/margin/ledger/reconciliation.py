"""Reconcile one position on one day: last night's plus the day's fills, against the positions file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Literal, NamedTuple

from riskjobs.margin.ledger.events.adjustments import LARGEST_DIVIDEND, SizeChange
from riskjobs.margin.ledger.events.legs import Ending, Fill
from riskjobs.margin.ledger.rows import FileRow
from riskjobs.margin.ledger.settlement import Settlement
from riskjobs.margin.money import ZERO, figure, rounded
from riskjobs.margin.problems import BreakDecision, Decisions, Fault, Problem, break_id, decision_on
from riskjobs.margin.products.identity import ContractId

Absence = Literal["opening", "silent", "closed", "break"]
"""What it means that a position has no row: it is not held, nothing is known, it was closed, or a break."""

_Lots = tuple[Decimal, Decimal | None]
"""A quantity and what was paid for it. With no price it counts at the settlement, and gains nothing."""

_OTHER_UNITS = [Decimal(10) ** power for power in range(-6, 7) if power]


class Discrepancy(NamedTuple):
    """A difference between the positions file and the ledger.

    Since `day`, the file has stated `excess` more than the ledger has. It is `absent` if it has no row.
    """

    excess: Decimal
    day: date
    absent: bool
    resized: bool = False


class Position(NamedTuple):
    """A position at a day's close. `gain` is the day's, in the house's currency.

    `traded` is the day's net trade. `assumed` is the part of it that no file recorded, and `kept_back` the
    most that this part could have lost. `claimed` is another quantity that a file gives, whose margin may be
    higher. `withheld` is the gain of trades whose price is suspect. While the settlement price is awaited,
    `unsettled` has the lots that it will be paid on. A product that is not settled daily gains nothing, and
    `premium` is what the day's trades in it brought in. The file has `matched` longs and shorts besides the
    net quantity.
    """

    quantity: Decimal
    file: str
    line: int
    gain: Decimal = ZERO
    traded: Decimal = ZERO
    assumed: Decimal = ZERO
    kept_back: Decimal = ZERO
    claimed: Decimal | None = None
    discrepancy: Discrepancy | None = None
    withheld: Decimal = ZERO
    unsettled: tuple[tuple[Decimal, Decimal], ...] = ()
    premium: Decimal = ZERO
    matched: Decimal = ZERO


@dataclass(slots=True)
class Reported:
    """What the files report of one position on a day: its stated rows, and its events with their rows."""

    stated: list[FileRow] = field(default_factory=list)
    fills: list[tuple[Fill, FileRow]] = field(default_factory=list)
    endings: list[tuple[Ending, FileRow]] = field(default_factory=list)
    unstated: Decimal = ZERO


@dataclass(frozen=True)
class Reconciler:
    """Reconciles positions with fills.

    If `strict`, a change that no fill explains is a break. If not, it is taken at the day's settlement.
    """

    strict: bool
    decisions: Decisions
    problems: list[Problem] = field(default_factory=list)

    def close(
        self, account: str, today: Settlement, before: Position | None, reported: Reported, absence: Absence
    ) -> Position:
        first = next(iter(reported.stated), None) or before or reported.fills[0][1]
        carried_rows = [row.amount for row in reported.stated if row.price is None]
        doubled = len(carried_rows) > 1
        lots, withheld = self._believed(account, today, reported.fills)
        traded = sum((quantity for quantity, _ in lots), ZERO)
        stated = sum((row.amount for row in reported.stated), reported.unstated) - sum(carried_rows[1:], ZERO)
        known = bool(reported.stated) or absence != "silent"
        if absence == "opening":
            carried = stated - traded
        else:
            carried = today.converted(before.quantity if before else ZERO, stated - traded if known else None)

        excess, assumed, discrepancy = stated - carried - traded, ZERO, None
        last, like_a_split = before.discrepancy if before else None, _is_like_a_split(today, carried, excess)
        # On its last day a file may already leave a position out, which says nothing of an earlier break.
        if not known or doubled or (excess and not stated and today.day >= today.expiry):
            discrepancy = last
        elif excess and not like_a_split:
            resized = any(isinstance(event, SizeChange) for event in today.events)
            found = Discrepancy(excess, today.day, not reported.stated, resized)
            if last and last.excess == excess:
                found = last._replace(absent=found.absent)
            under = partial(
                decision_on, self.decisions, account, since=found.day, day=today.day, excess=excess
            )
            if decision := today.decision(under):
                # To accept a quantity that ignores a change of size is to say that nothing was converted.
                paid = today.base if decision.price is None and found.resized else decision.price
                lots += [(excess, paid)] if decision.action == "accept" else []
            elif not self.strict if reported.stated else absence == "closed":
                assumed = excess
                lots.append((excess, None))
            else:
                discrepancy = found

        quantity = carried + sum((quantity for quantity, _ in lots), ZERO)
        claimed = quantity + discrepancy.excess if discrepancy else None
        if doubled:
            sides = (sum((q for q in carried_rows if (q > 0) == long), ZERO) for long in (True, False))
            claimed = max(sides, key=abs) + stated - carried_rows[0]
        if carried and today.product.settled_daily and today.base is None and today.price is not None:
            cause = f"{today.contract} has no settlement before {today.day}; give the row a trade_price"
            self.problems.append(Problem(account, first.file, first.line, "price", cause, today.contract))
        for kind, message, name, _ in _stand_ins(today, lots, reported):
            where = (account, first.file, first.line)
            self.problems.append(Problem(*where, kind, message, today.contract, today.day, name))
        return Position(
            quantity,
            first.file,
            first.line,
            gain=_gain(today, carried, lots),
            traded=quantity - carried,
            assumed=assumed,
            kept_back=_worst_loss(today, assumed),
            claimed=claimed,
            discrepancy=discrepancy,
            withheld=withheld,
            unsettled=() if like_a_split else _unsettled(today, before, carried, lots),
            premium=_premium(today, lots),
            matched=sum((row.matched for row in reported.stated), ZERO)
            if known or not before
            else before.matched,
        )

    def _decided(self, account: str | None, facts: Sequence[object], contract: str) -> BreakDecision | None:
        return self.decisions.get(break_id(account, contract, *facts))

    def _believed(
        self, account: str, today: Settlement, fills: Sequence[tuple[Fill, FileRow]]
    ) -> tuple[list[_Lots], Decimal]:
        """The fills, and the gain that is withheld. One whose price is suspect counts, but gains nothing."""
        lots: list[_Lots] = []
        withheld = ZERO
        for (_, _, quantity, price, agreed), row in fills:
            if price is None or agreed or today.price is None or today.believes(price):
                lots.append((quantity, today.transfer_price if price is None else price))
                continue
            # The two sides of a transfer are one row, and so one break.
            facts = (today.day, row.amount, price)
            name = break_id(row.account, today.contract, *facts)
            if decision := today.decision(partial(self._decided, row.account, facts)):
                if decision.action == "accept":
                    lots.append((quantity, price if decision.price is None else decision.price))
                continue
            cause = (
                f"the trade of {figure(quantity)} {today.contract} at {figure(price)} on {today.day} is "
                f"far from that day's settlement of {figure(today.price)}, so its gain or loss is withheld"
            )
            # An option's band is so wide that it would believe some power of ten of any price.
            units = () if today.underlying else _OTHER_UNITS
            if scale := next((each for each in units if today.believes(price * each)), None):
                cause += (
                    f". If the fills are quoted in other units, multiply fill_scale by {scale} under "
                    f"[contracts.{today.contract.product}]; unset, it is 1"
                )
            problem = row.problem(Fault("trade_price", cause, name), today.contract, today.day)
            self.problems.append(problem._replace(account=account))
            lots.append((quantity, None))
            withheld += quantity * today.gain(price, today.price)
        return lots, withheld


def _stand_ins(today: Settlement, lots: Sequence[_Lots], reported: Reported) -> Iterator[Fault]:
    """Yield the faults of trades at a missing price.

    The next price makes up for the move, but not for such trades.
    """
    if today.price is None:
        return
    if today.no_price and any(paid is None for _, paid in lots):
        yield today.no_price
    if (
        today.no_base
        and today.product.settled_daily
        and any(fill.price is None for fill, _ in reported.fills)
    ):
        yield today.no_base


def _gain(today: Settlement, carried: Decimal, lots: Sequence[_Lots]) -> Decimal:
    if (price := today.price) is None or not today.product.settled_daily:
        return ZERO
    return sum(
        (count * today.gain(paid, price) for count, paid in lots if paid is not None), carried * today.move
    )


def _premium(today: Settlement, lots: Sequence[_Lots]) -> Decimal:
    """Return the trades' premium.

    Each is in whole coins, so that what a buyer pays is what the seller gets.
    """
    if today.product.settled_daily:
        return ZERO
    settlement = (today.base if today.price is None else today.price) or ZERO
    amounts = (count * today.gain(settlement if paid is None else paid, ZERO) for count, paid in lots)
    return sum((rounded(amount, today.coin) for amount in amounts), ZERO)


def _worst_loss(today: Settlement, quantity: Decimal) -> Decimal:
    """What a trade would have lost by the close, had it been done at the worst price known for the day."""
    if not quantity or (price := today.price) is None:
        return ZERO
    return -min(quantity * today.gain(paid, price) for paid in today.traded_range)


def _unsettled(
    today: Settlement, before: Position | None, carried: Decimal, lots: Sequence[_Lots]
) -> tuple[tuple[Decimal, Decimal], ...]:
    if today.price is not None or today.base is None or not today.product.settled_daily:
        return ()
    earlier = before.unsettled if before and before.unsettled else ((carried, today.base),)
    return (*earlier, *((quantity, today.base if paid is None else paid) for quantity, paid in lots))


def _is_like_a_split(today: Settlement, carried: Decimal, excess: Decimal) -> bool:
    """Whether a held price and the stated quantity have moved inversely, as in a split not yet recorded."""
    held, base = today.if_true, today.base
    if (
        today.underlying
        or not (held and base and carried)
        or held / base <= 0
        or (carried + excess) / carried <= 0
    ):
        return False
    move, growth = math.log(held / base), math.log((carried + excess) / carried)
    return abs(move) > -math.log(LARGEST_DIVIDEND) and abs(move + growth) < abs(move) / 4


def discrepancy_problem(
    account: str, contract: ContractId, position: Position, found: Discrepancy
) -> Problem:
    ledger, since = figure(position.quantity), found.day
    if found.absent:
        cause = f"its {ledger} {contract} vanished from the positions on {since}, with no closing trade"
    else:
        stated = figure(position.quantity + found.excess)
        earlier = "position, converted to the contract's new size," if found.resized else "position"
        cause = (
            f"the positions file has {stated} {contract}, but the earlier {earlier} and the trades make "
            f"{ledger}; they have differed since {since}"
        )
    name = break_id(account, contract, since, found.excess)
    kind: Literal["vanished", "break"] = "vanished" if found.absent else "break"
    return Problem(account, position.file, position.line, kind, cause, contract, since, name)
