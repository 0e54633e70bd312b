"""A contract's margins day by day. Each builds on the last, which is either set now or already published."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from riskjobs.margin.contracts.days import Close, SideEvidence
from riskjobs.margin.contracts.margin_steps import Margin, set_margin
from riskjobs.margin.contracts.policy import PositionSide
from riskjobs.margin.contracts.table import Row, from_row
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.contracts.units import PriceUnits


class Succession(NamedTuple):
    """A margin that was set, and the one that it follows, on the same terms."""

    terms: Terms
    before: Margin | None
    margin: Margin


def inherited(rows: Sequence[Row], terms: Terms, side: PositionSide) -> dict[date, Margin]:
    """Return those of an instrument's published rows that a contract's margin builds on.

    An instrument's rate goes on into the contract that it is given, or into one that is renamed.
    """
    rows = [row for row in rows if row["side"] == side]
    main = {row["as_of"]: row for row in rows if row["main"] and terms.main}
    of_contract = {row["as_of"]: row for row in rows if row["contract"] == terms.contract}
    return {as_of: from_row(row) for as_of, row in (main | of_contract).items()}


def with_suspicion(closes: Sequence[Close], night: date, suspicion: str) -> list[Close]:
    """Mark as suspect the close whose margin is yet to come into force. Tonight's fault bears on no other."""
    return [
        close._replace(suspicion=close.suspicion or suspicion) if close.date > night else close
        for close in closes
    ]


def succession(
    evidence: SideEvidence,
    side: PositionSide,
    closes: Sequence[Close],
    standing: Mapping[date, Margin],
    units: PriceUnits,
) -> Iterator[Succession]:
    """Yield a margin for each of the `closes` that has anything to set it from."""
    terms, to_set, before = evidence.terms, {close.as_of: close for close in closes}, None
    for as_of in sorted({*standing, *to_set}):
        if as_of in standing:
            before = standing[as_of].on(terms)
            continue
        day = evidence.day(to_set[as_of])
        if margin := set_margin(terms, side, day, before and units.bring_forward(before, day, terms)):
            yield Succession(terms, before, margin)
            before = margin
