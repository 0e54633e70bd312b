"""The columns of the tables of contracts and portfolios.

An entry in `COLUMNS` is all that a column needs: the report and the email show it, and a change in any of its
cells sends a correction. Its rows are those of `sql/queries/report`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from riskjobs.report import formats
from riskjobs.report.data.contracts import Line, LineSide
from riskjobs.report.data.results import Row

_ZONES = ("green", "yellow", "red")


class Cell(NamedTuple):
    """One cell of a table.

    `note` is set small, `tags` are statuses, `sort` is for text that does not sort, and `style` is CSS. Cells
    are sorted by their `unit` first, since amounts in two currencies cannot be compared.
    """

    text: str
    note: str = ""
    tags: Sequence[str] = ()
    sort: object = None
    style: str = ""
    alarming: bool = False
    unit: str = ""

    def __str__(self) -> str:
        return ", ".join(filter(None, (self.text, self.note, *self.tags)))


EMPTY = Cell(formats.MISSING)


@dataclass(frozen=True)
class Column:
    """One column of the tables of contracts and portfolios.

    `key` is its CSS class, beside `style`, and its entry in `terms.toml` unless `term` names another. `unit`
    may hold {case} and {basis}. A column that is not `per_side` is given no side.
    """

    key: str
    label: str
    unit: str
    cell: Callable[[Line, LineSide | None], Cell]
    per_side: bool = True
    portfolios: bool = True
    style: str = ""
    term: str = ""

    @cached_property
    def classes(self) -> str:
        return f"{self.style} {self.key}".strip()


def cells_of(line: Line, side: LineSide, columns: Sequence[Column]) -> list[tuple[Column, Cell]]:
    return [(column, column.cell(line, side)) for column in columns]


def _of_margin(cell: Callable[[Row, LineSide], Cell]) -> Callable[[Line, LineSide | None], Cell]:
    return lambda line, side: cell(side.margin, side) if side and side.margin else EMPTY


def _of_forecast(cell: Callable[[Row, LineSide, str], Cell]) -> Callable[[Line, LineSide | None], Cell]:
    """Make a column's cell function from one that takes the forecast, the side and the unit."""
    return lambda line, side: (
        cell(side.forecast, side, line.subject.unit) if side and side.forecast else EMPTY
    )


def _margin(line: Line, side: LineSide | None) -> Cell:
    """Return the margin's cell, which sorts by its worth in the house's currency if there is a rate."""
    if not (margin := side and side.margin):
        return EMPTY
    tags, text = [margin.status] if margin.status != "ok" else [], formats.charge(margin.initial, margin.unit)
    if line.exchange_rate and margin.initial is not None:
        return Cell(text, tags=tags, sort=round(float(margin.initial) * line.exchange_rate, 4))
    return Cell(text, tags=tags, sort=margin.initial, unit=margin.unit)


def _change(margin: Row, side: LineSide) -> Cell:
    arrow = "" if not side.large_change else "\u00a0▲" if margin.change > 0 else "\u00a0▼"
    return Cell(formats.percent(side.margin_change, True, 1) + arrow, alarming=side.large_change)


def _var(forecast: Row, side: LineSide, unit: str) -> Cell:
    tags = ["over limit"] if side.over_limit else []
    return Cell(formats.measured(forecast.var, unit), tags=tags, sort=forecast.var, alarming=side.over_limit)


def _interval(measure: str) -> Column:
    def cell(forecast: Row, side: LineSide, unit: str) -> Cell:
        low, high = (getattr(forecast, f"{measure.lower()}_{end}") for end in ("low", "high"))
        return Cell(formats.interval(low, high) or "none")

    return Column("range", f"Interval of {measure}", "90%", _of_forecast(cell), term="interval")


def _model(line: Line, side: LineSide | None) -> Cell:
    if side and side.forecast:
        status = side.forecast.status
        return Cell(str(side.model), tags=[status] if status not in ("ok", "boundary") else [])
    return Cell(side.margin.model) if side and side.margin else EMPTY


def _zone(forecast: Row, side: LineSide, unit: str) -> Cell:
    if not (zone := forecast.zone):
        return Cell("Untested", sort="", style="soft")
    record, tags = f"{forecast.breaches} / {forecast.n}", ["rejected"] if forecast.rejected else []
    order = 1000 * _ZONES.index(zone) + 100 * forecast.breaches / forecast.n
    return Cell(zone.capitalize(), record, tags, order, f"light {zone}")


COLUMNS = (
    Column("price", "Price", "close", lambda line, _: Cell(formats.price(line.subject.price)), False, False),
    Column(
        "move", "Move", "1 day", lambda at, _: Cell(formats.measured(at.move, at.subject.unit, True)), False
    ),
    Column("margin", "Margin", "{basis}", _margin, portfolios=False, style="key"),
    Column("change", "Change", "of margin", _of_margin(_change), portfolios=False),
    Column(
        "rate", "Rate", "of value", _of_margin(lambda row, _: Cell(formats.percent(row.rate))), True, False
    ),
    Column("var", "VaR", "{case}", _of_forecast(_var), style="key"),
    _interval("VaR"),
    Column("es", "ES", "{case}", _of_forecast(lambda row, _, unit: Cell(formats.measured(row.es, unit)))),
    _interval("ES"),
    Column("model", "Model", "", _model, style="t"),
    Column("zone", "Traffic light", "breaches / days", _of_forecast(_zone), style="t"),
)


def columns_for(lines: Sequence[Line]) -> list[Column]:
    """Return the columns that apply to these lines.

    Portfolios have no price or margin, and where no line has a contract the margin is its own rate.
    """
    portfolios = any(line.subject.kind == "portfolio" for line in lines)
    in_money = any(line.contract for line in lines)
    hidden = {"margin", "change", "rate"} if lines and not any(line.margined for line in lines) else set()
    hidden |= set() if in_money else {"rate"}
    return [c for c in COLUMNS if (c.portfolios or not portfolios) and c.key not in hidden]
