"""The portfolios that are shown in money: the total, and the desks and books beneath it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskjobs.margin.portfolios.positions import PERCENT, TOTAL
from riskjobs.report import formats
from riskjobs.report.data.contracts import page_of
from riskjobs.report.data.results import Columns, Results, Row

BASES = ("published", "replayed")
_LEADING = 9


@dataclass(frozen=True)
class Desk:
    """A portfolio, and its `risk` if it has figures. `depth` is 0 for one that is in no other."""

    subject: Row
    risk: Row | None
    depth: int
    track: Columns | None

    @property
    def name(self) -> str:
        return self.subject.instrument

    @property
    def page(self) -> str:
        return page_of(self.subject)

    @property
    def unit(self) -> str:
        return (self.risk and self.risk.currency) or ""

    @property
    def over_limit(self) -> bool:
        return bool(self.risk and (self.risk.limit_use or 0) > 1)

    @property
    def profit(self) -> float | None:
        """What the holdings of the last published night went on to make, if that became known tonight."""
        if self.track is None:
            return None
        fresh = self.track["known"] > np.datetime64(self.subject.seen)
        losses = self.track["loss"][fresh & (self.track["basis"] == "published")]
        return -float(losses[-1]) if len(losses) and np.isfinite(losses[-1]) else None

    def amount(self, value: float | None, signed: bool = False) -> str:
        """Format an amount in whole units, or with decimals for a portfolio so small that they matter."""
        small = self.risk is not None and (self.risk.var or 0) < 1000
        return formats.number(value, 2 if small else 0, signed)

    def money(self, value: float | None, signed: bool = False) -> str:
        """Format an amount with its currency."""
        return self.amount(value, signed) + (self.sign if value is not None else "")

    @property
    def sign(self) -> str:
        return f"\u00a0{self.unit}" if self.unit not in ("", PERCENT) else self.unit

    @property
    def figures(self) -> dict[str, str]:
        """Return the desk's figures as the email shows them, by label. A change in any sends a correction."""
        found = {"State": self.subject.state}
        if risk := self.risk:
            amounts = {"Value": risk.value, "VaR": risk.var, "ES": risk.es, "Limit": risk.var_limit}
            found |= {label: self.money(value) for label, value in amounts.items()}
            found |= {"Change": self.money(risk.change, True), "Profit": self.money(self.profit, True)}
            found |= {"Left out": str(risk.left_out)}
            for basis in (basis for basis in BASES if getattr(risk, basis)):
                found[f"Backtest, {basis}"] = "{zone}, {breaches} / {days}".format_map(getattr(risk, basis))
        return found


def desks_of(results: Results) -> dict[str, Desk]:
    """Return the portfolios that are shown in money, by name, each after the one that it is part of."""
    risks = {row.instrument: row for row in results.rows("desks")}
    stated, parts = results.settings.portfolios, defaultdict(list)
    for subject in results.subjects:
        name, risk = subject.instrument, risks.get(subject.instrument)
        if subject.kind == "portfolio" and (name not in stated or (risk and risk.currency != PERCENT)):
            parent = risk.parent if risk else TOTAL if name != TOTAL else None
            parts[parent].append(subject)
    shown = {subject.instrument for subjects in parts.values() for subject in subjects}
    tops = [subject for parent, subjects in parts.items() if parent not in shown for subject in subjects]

    def below(subjects: list[Row], depth: int) -> Iterator[Desk]:
        for subject in subjects:
            name = subject.instrument
            track = results.history_of("desk_track", name, "side").get("long") if name in risks else None
            yield Desk(subject, risks.get(name), depth, track)
            yield from below(parts.get(name, []), depth + 1)

    return {desk.name: desk for desk in below(sorted(tops, key=lambda row: row.instrument != TOTAL), 0)}


def leading(desks: list[Desk]) -> list[Desk]:
    """Return the first screen's desks: as many levels as fit, or else the top and its largest parts."""
    for depth in range(max((desk.depth for desk in desks), default=0), 0, -1):
        if len(chosen := [desk for desk in desks if desk.depth <= depth]) <= _LEADING:
            return chosen
    ranked = sorted(desks, key=lambda desk: (desk.depth, -((desk.risk and desk.risk.var) or np.inf)))
    names = {desk.name for desk in ranked[:_LEADING]}
    return [desk for desk in desks if desk.name in names]
