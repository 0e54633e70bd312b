"""Everything that a group was told of a night, as text that can be compared between two versions of it.

No figure is listed here: they are the table's columns, and all those of the clearing file and the accounts.
"""

from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from riskjobs.report import formats
from riskjobs.report.data.columns import columns_for
from riskjobs.report.data.contracts import Line
from riskjobs.report.data.night import NightReport
from riskjobs.settings.email import Part

ACTION = "Needs action"
# The clearing file's other names for a figure of the table, which it may give to more digits.
_LABELS = {"initial": "Margin", "date": "Day at risk", "as_of": "As of"}
_ACCOUNT_LABELS = {
    "initial": "Initial margin",
    "portfolio": "Margin with full offsets",
    "call": "Margin call",
}
_MONEY = ("initial", "maintenance")


class FigureKey(NamedTuple):
    """The identity of one figure in an email.

    `about` is the contract, portfolio or account. An `exact` figure is that of the clearing file.
    """

    part: Part
    about: str
    side: str
    label: str
    exact: bool = False


def figures_of(report: NightReport, parts: Collection[Part]) -> dict[FigureKey, str]:
    """Return every figure that a group with these sections is told. The contracts are always included."""
    found = dict(_of_lines("contracts", instruments_told(report, parts)))
    found |= _of_clearing(report)
    if "portfolios" in parts:
        found |= _of_lines("portfolios", report.lines_of_kind("portfolio"))
        for name, desk in report.desks.items():
            found |= {FigureKey("portfolios", name, "", label): text for label, text in desk.figures.items()}
    if "accounts" in parts:
        found |= _of_accounts(report)
    for alert in report.verdict_for(parts).pressing:
        for place in (FigureKey(alert.part, about, "", ACTION) for about in alert.accounts or [alert.about]):
            found[place] = ", ".join(
                dict.fromkeys([*filter(None, found.get(place, "").split(", ")), alert.kind.noun])
            )
    return found


def instruments_told(report: NightReport, parts: Collection[Part]) -> list[Line]:
    """Return the instruments' lines.

    If there are no margins, a group that gets the portfolios is spared them.
    """
    spared = "portfolios" in parts and not report.results.settings.sets_margins
    return [] if spared else report.lines_of_kind("instrument")


def _of_lines(part: Part, lines: list[Line]) -> Iterator[tuple[FigureKey, str]]:
    columns = columns_for(lines)
    for line in lines:
        yield FigureKey(part, line.name, "", "State"), line.subject.state
        for side in (None, *line.positions):
            for column in columns:
                if column.per_side == bool(side):
                    place = FigureKey(part, line.name, side.side if side else "", column.label)
                    yield place, str(column.cell(line, side))


def _of_clearing(report: NightReport) -> Iterator[tuple[FigureKey, str]]:
    for row in (dict(zip(report.clearing.names, cells, strict=True)) for cells in report.clearing.rows):
        about, side = row.pop("contract"), row.pop("side")
        for name, value in row.items():
            text = _text(value)
            if text != formats.MISSING and name in ("date", "as_of"):
                text = report.dates.short(date.fromisoformat(text))
            elif isinstance(value, Decimal):
                places = formats.coin_places(row["currency"]) if name in _MONEY and row["currency"] else 0
                text = formats.money(value, places) if name in _MONEY else formats.amount(value)
                text += "%" if str(name).endswith("rate") else ""
            yield FigureKey("contracts", about, side, _label(str(name)), exact=True), text


def _of_accounts(report: NightReport) -> Iterator[tuple[FigureKey, str]]:
    for row in report.results.rows("accounts"):
        places = formats.coin_places(row.currency)
        for name, value in vars(row).items():
            if name != "account":
                text = formats.money(value, places) if isinstance(value, Decimal) else _text(value)
                yield FigureKey("accounts", row.account, "", _ACCOUNT_LABELS.get(name) or _label(name)), text
    for call in report.results.rows("calls"):
        left = formats.money(call.outstanding, formats.coin_places(call.currency))
        text = f"{left}, {call.status}, due at {report.dates.moment(call.due)}"
        yield FigureKey("accounts", call.account, "", f"Call {call.id}"), text


def _label(column: str) -> str:
    return _LABELS.get(column) or column.replace("_", " ").capitalize()


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or value != value or value == "":
        return formats.MISSING
    return f"{value:%Y-%m-%d}" if isinstance(value, date) else str(value)
