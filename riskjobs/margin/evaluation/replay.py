"""What a policy would have charged over a stretch of history."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Protocol, Self

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.margin.contracts.days import Close, SideEvidence
from riskjobs.margin.contracts.margin_steps import Margin
from riskjobs.margin.contracts.policy import POSITION_SIDES, Policy, PositionSide
from riskjobs.margin.contracts.succession import succession
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.contracts.units import PriceUnits
from riskjobs.margin.evaluation.adequacy import Charged
from riskjobs.margin.money import exactly, written

DEFAULT_DAYS = 500
_AMOUNTS = ["initial", "modelled", "buffered"]

Replay = Mapping[PositionSide, pd.DataFrame]
"""Each side's margins, as `Charged` takes them."""


class EvidenceSource(Protocol):
    """Supplies the forecasts from which a policy's margins are replayed."""

    def evidence(self, terms: Terms, side: PositionSide) -> SideEvidence: ...


@dataclass(frozen=True)
class ContractHistory:
    """A contract's prices, the closes on which its margins are set, and the liquidation period."""

    terms: Terms
    prices: PriceUnits
    closes: list[Close]
    horizon: int

    @classmethod
    def of(cls, terms: Terms, prices: PriceUnits, start: date | None, horizon: int | None) -> Self:
        """Take the history from the day at risk `start`, or else its last 500 days.

        `horizon` defaults to the contract's own.
        """
        days, settled = list(pd.DatetimeIndex(prices.known.index).date), prices.known["price"].tolist()
        closes = [Close(*row[:2], written(row[2])) for row in zip(days, days[1:], settled, strict=False)]
        closes = [close for close in closes if close.date >= start] if start else closes[-DEFAULT_DAYS:]
        if not closes:
            span = f"its last up to the end is of {days[-1]}" if days else "`riskjobs run` says why"
            raise InputError(f"{terms.instrument} has no accepted prices in these days; {span}")
        return cls(terms, prices, closes, horizon or terms.policy.horizon)

    def before(self, day: date) -> Self:
        """Return the history with no price from `day` on, not even as an outcome."""
        known = self.prices.known[self.prices.known.index < pd.Timestamp(day)]
        closes = [close for close in self.closes if close.date < day]
        return replace(self, prices=replace(self.prices, known=known), closes=closes)

    def replay(self, policy: Policy, source: EvidenceSource) -> Replay:
        """Set the policy's margins night by night, with no overrides."""
        return {side: frame_of(self.margins(policy, source, side)) for side in POSITION_SIDES}

    def margins(self, policy: Policy, source: EvidenceSource, side: PositionSide) -> list[Margin]:
        evidence = source.evidence(replace(self.terms, policy=policy, overrides=()), side)
        with exactly():
            return [found.margin for found in succession(evidence, side, self.closes, {}, self.prices)]

    def charged(self, replay: Replay, since: date = date.min) -> tuple[Charged, Charged]:
        """The long's and the short's margins set from `since` on, beside the losses that followed."""
        known, kind, first = self.prices.known, self.prices.kind, np.datetime64(since, "s")
        long, short = (
            Charged.of(rows[rows["as_of"] >= first], known, kind, self.terms, side, self.horizon)
            for side, rows in replay.items()
        )
        return long, short


def frame_of(margins: Iterable[Margin]) -> pd.DataFrame:
    return as_frame((m.day.as_of, m.initial, m.after("model"), m.after("buffer")) for m in margins)


def as_frame(rows: Iterable[tuple]) -> pd.DataFrame:
    """Tabulate rows of (as_of, margin, model's figure, that figure after anti-procyclicality tools)."""
    frame = pd.DataFrame(list(rows), columns=["as_of", *_AMOUNTS])
    return frame.astype(dict.fromkeys(_AMOUNTS, float) | {"as_of": "datetime64[s]"})
