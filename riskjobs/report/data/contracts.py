"""The table of contracts: each one's price, margin, published figures and track record, side by side."""

from dataclasses import dataclass

import numpy as np

from riskjobs.report.data.results import SIDES, Results, Row, moves_in
from riskjobs.report.names import slug
from riskjobs.selection.choice import AUTO


@dataclass(frozen=True)
class LineSide:
    """One side of a line. `model` is the one that `auto` chose, if it did. Either row may be missing.

    `margin_change` is in percent of the margin before.
    """

    side: str
    model: str | None
    forecast: Row | None
    margin: Row | None
    over_limit: bool
    margin_change: float | None
    large_change: bool


@dataclass(frozen=True)
class Line:
    """One line of the table: a contract, an instrument that has none, or a portfolio."""

    subject: Row
    contract: str | None
    move: float | None
    var_limit: float | None
    positions: tuple[LineSide, ...]
    margined: bool = True
    exchange_rate: float | None = None

    @property
    def name(self) -> str:
        return self.contract or self.subject.instrument

    @property
    def page(self) -> str:
        return page_of(self.subject)


def page_of(subject: Row) -> str:
    return f"{subject.kind}-{slug(subject.instrument)}.html"


def lines_of(results: Results, subject: Row) -> list[Line]:
    """A line for each of an instrument's contracts, its first one first."""
    name, settings = subject.instrument, results.settings
    table = settings.instruments.get(name) or settings.portfolios.get(name)
    limit = table.var_limit if table else None
    forecasts = {
        row.side: row
        for row in results.rows_of("forecasts", name)
        if (row.model, row.level, row.horizon) == (subject.model, results.level, results.horizon)
        and row.side in settings.risk.sides
    }
    models = dict.fromkeys(forecasts, subject.model)
    if subject.model == AUTO:
        models |= {
            row.side: row.model for row in results.rows_of("choices", name) if row.as_of == subject.last_date
        }

    def position(side: str, margin: Row | None) -> LineSide:
        forecast = forecasts.get(side)
        over = bool(limit and forecast and forecast.var is not None and forecast.var > limit)
        change = _relative_change(margin) if margin else None
        news = margin is not None and margin.as_of > subject.seen
        large = news and change is not None and abs(change) >= settings.report.large_margin_change
        return LineSide(side, models.get(side), forecast, margin, over, change, large)

    # A contract with no margin at all has no row in the store, and must not vanish for that.
    contracts: dict[str | None, list[Row]] = {key: [] for key in results.contracts.get(name, ())}
    for margin in results.rows_of("margins", name):
        contracts.setdefault(margin.contract, []).append(margin)
    lines, move = [], _move(results, subject)
    for contract, rows in (contracts or {None: []}).items():
        margins = _by_side(rows, settings.risk.sides)
        positions = [position(side, margins.get(side)) for side in SIDES if side in margins | forecasts]
        margined, rate = name not in settings.unmargined, results.exchange_rates.get(contract or "")
        lines.append(Line(subject, contract, move, limit, tuple(positions), margined, rate))
    return lines


def _relative_change(margin: Row) -> float | None:
    if margin.change is None or margin.initial <= margin.change:
        return None
    return float(100 * margin.change / (margin.initial - margin.change))


def _move(results: Results, subject: Row) -> float | None:
    """Return the subject's latest move.

    A portfolio has no price, so its move is read from the last day's outcome.
    """
    if subject.kind == "instrument":
        return subject.change
    tracks = results.tracks_of(subject.instrument)
    if results.horizon > 1 or set(tracks) <= {"both"}:
        return None
    last = moves_in(tracks)[-2:-1]
    return float(last[0]) if np.isfinite(last).any() else None


def _by_side(margins: list[Row], sides: tuple[str, ...]) -> dict[str, Row]:
    """Match the margins to the sides that are forecast.

    Where only moves either way are forecast, one figure for long and short goes on that line.
    """
    alike = len(margins) == 2 and len({(row.initial, row.change) for row in margins}) == 1
    return {"both": margins[0]} if alike and sides == ("both",) else {row.side: row for row in margins}
