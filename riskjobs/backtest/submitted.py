"""Backtest anyone's table of VaR forecasts, catching the usual mistakes of sign, unit and level."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from riskjobs.backtest.record import Floats, Record
from riskjobs.backtest.statistics.suite import Evaluation, evaluate
from riskjobs.errors import InputError, suggestion
from riskjobs.market.readers.records import LocatedTable, Records, WantedColumn, locate
from riskjobs.market.readers.table import cell
from riskjobs.market.tables.formats import NoTableError, file_bytes
from riskjobs.market.tables.grid import quoted
from riskjobs.market.tables.options import GUESS, ReadOptions, check_fields, setting
from riskjobs.market.tables.stamps import split_date

DEFAULT_LEVEL = 0.99
LABELS = ("instrument", "model", "side")
FIGURES = ("loss", "var", "es", "pit", "level", "horizon")
_PROFITS = ("p&l", "profit", "profit and loss", "profit/loss", "daily pnl", "daily p&l", "return", "returns")
COLUMNS = (
    WantedColumn("date", "date"),
    WantedColumn("loss", "float", blanks=True, aliases=("losses",)),
    WantedColumn("pnl", "float", optional=True, blanks=True, aliases=_PROFITS, hints=("profit", "ret")),
    WantedColumn("var", "float", blanks=True, aliases=("value at risk",), hints=("risk",)),
    WantedColumn("es", "float", optional=True, blanks=True, aliases=("expected shortfall", "cvar")),
    WantedColumn("pit", "float", optional=True, blanks=True),
    WantedColumn("level", "float", optional=True),
    WantedColumn("horizon", "float", optional=True),
    *(WantedColumn(label, "text", optional=True, blanks=True) for label in LABELS),
)
_LEVEL = re.compile(r"(?<![\d.,])9\d(?:[.,]\d+)?(?= ?%|\)?$)")
# A 99% VaR is about 3 times the mean absolute loss. A mix of percent and fractions moves that 100 times.
PLAUSIBLE_RATIO = (0.1, 50)
PLAUSIBLE_PERCENT = (0.1, 100)


@dataclass(frozen=True)
class SubmittedResult:
    """One track record: its labels (model, side, ...), its result, and warnings about its input."""

    labels: dict[str, str]
    evaluation: Evaluation
    warnings: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        return self.labels | self.evaluation.as_dict() | {"warnings": list(self.warnings)}


def read_forecasts(path: Path, options: ReadOptions = GUESS) -> Records:
    """Read a track record. A column of profits gives the losses, by its negative."""
    unused = ("column", "symbol", "symbol_column", "long", "short", "notation", "expiry", "sundays")
    check_fields(options, path.name, "forecasts", [column.name for column in COLUMNS], *unused)
    try:
        found = locate(file_bytes(path), path.name, COLUMNS, options, _lacking)
    except NoTableError as refusal:
        other = '. For a column of losses, and not of profits, write "loss" in place of "pnl"'
        raise InputError(f"{refusal}{other if 'columns.pnl=' in str(refusal) else ''}") from None
    if found.idle:
        raise InputError(next(iter(found.idle.values())))
    frame, faults = found.read(options)
    for name in options.negate:
        if name not in frame.columns.intersection(["loss", "pnl", "var", "es"]):
            raise InputError(
                f'{path.name}: negate names "{name}", which is not one of its loss, pnl, var and es'
            )
        frame[name] = -frame[name]
    notes = []
    if "date" not in frame:
        _refuse_unnamed_dates(found, options)
        notes.append("There are no dates, so the rows are taken as consecutive days, oldest first.")
    heading = cell(found.names, found.place("var") or 0)
    if "level" not in frame and (stated := _LEVEL.search(heading)):
        frame["level"] = round(float(stated[0].replace(",", ".")) / 100, 6)
        notes.append(f"The level is from the heading {quoted(heading)}.")
    if "pnl" in frame and ("loss" not in frame or options.named("pnl")):
        frame = _from_profits(frame)
        notes.append(f"Losses are the negative of column {quoted(found.names[found.place('pnl') or 0])}.")
    return found.records(frame, faults, False, *notes)


def _refuse_unnamed_dates(found: LocatedTable, options: ReadOptions) -> None:
    """Refuse dates under an unknown heading, since they may run newest first."""
    for at in found.spare if options.named("date") is None else ():
        if all(map(split_date, found.table.cells(at))):
            name = found.names[at] or str(at + 1)
            raise InputError(
                f'{found.table.grid.source}: there is no column "date". If {quoted(name)} has the days: '
                f"{setting('columns.date', name)}"
            )


def _lacking(has: Collection[str]) -> list[str]:
    outcome = [] if "loss" in has or "pnl" in has else ["pnl"]
    return [*(["var"] * ("var" not in has)), *outcome]


def _from_profits(table: pd.DataFrame) -> pd.DataFrame:
    """Turn a table of profits into one of losses.

    Beside profits, a VaR or ES that is negative throughout is a quantile of them, and so a loss too.
    """
    figures = table[table.columns.intersection(["pnl", "var", "es"])].apply(pd.to_numeric, errors="coerce")
    quantiles = {name: -figures[name] for name in figures if name != "pnl" and figures[name].max() < 0}
    return table.assign(loss=(0 - figures["pnl"]).fillna(table["pnl"]), **quantiles).drop(columns="pnl")


def backtest_frame(
    frame: pd.DataFrame,
    level: float | None = None,
    horizon: int | None = None,
    *,
    model: str | None = None,
    side: str | None = None,
    source: str = "the table",
) -> list[SubmittedResult]:
    """Backtest each instrument, model, side, level and horizon in `frame` as a track record of its own.

    `level` and `horizon` pick rows where the table has such a column, and otherwise say what it holds.
    Rows are ordered by the `date` column or a date index; with neither they are taken as oldest first.
    """
    table = _typed(frame, source)
    assumed = []
    if level is None and "level" not in table:
        level = DEFAULT_LEVEL
        assumed.append(f"no level was given, so {level} is assumed")
    if horizon is None and "horizon" not in table:
        horizon = 1
    if level is not None:
        _check_level(level, "the level")
    for name, wanted in (("level", level), ("horizon", horizon), ("model", model), ("side", side)):
        if wanted is not None:
            table = _pick(table, name, wanted, source)
    labels = [label for label in LABELS if label in table]
    backtests = []
    for _, rows in table.groupby([*labels, "level", "horizon"], sort=False, dropna=False):
        record, warnings = _record(rows, source)
        named = {label: str(rows[label].iloc[0]) for label in labels}
        backtests.append(SubmittedResult(named, evaluate(record), (*assumed, *warnings)))
    return backtests


def _place(rows: pd.DataFrame, wrong: Any, source: str) -> str:
    return f"{source} {rows.index.name or 'row'} {rows.index[np.flatnonzero(wrong)[0]]}"


def _typed(frame: pd.DataFrame, source: str) -> pd.DataFrame:
    table = frame.rename(columns=lambda name: str(name).strip().lower())
    if "date" not in table and isinstance(table.index, pd.DatetimeIndex):
        table = table.assign(date=table.index).reset_index(drop=True)
    if "loss" not in table and "pnl" in table:
        table = _from_profits(table)
    for needed in ("loss", "var"):
        if needed not in table:
            raise InputError(f'{source} has no column "{needed}"; it needs date, loss and var')
    for name in table.columns.intersection(FIGURES):
        figures = pd.to_numeric(table[name], errors="coerce").astype(float)
        wrong = figures.isna() & table[name].notna()
        # ES alone may be infinite: a heavy enough tail has no mean.
        wrong |= np.isinf(figures) & (name != "es")
        if wrong.any():
            cell = table[name][wrong].iloc[0]
            raise InputError(f'{_place(table, wrong, source)}: {name} "{cell}" is not a finite number')
        table[name] = figures
    if "date" in table:
        dates = pd.to_datetime(table["date"], format="ISO8601", errors="coerce")
        if dates.isna().any():
            raise InputError(f"{_place(table, dates.isna(), source)}: write the date as YYYY-MM-DD")
        table["date"] = dates
        table = table.sort_values("date", kind="stable")
    if not (table["loss"].notna() & table["var"].notna()).any():
        raise InputError(
            f"{source} has no row with both a loss and a var; "
            "`riskjobs forecast` writes such rows for the days from --start to --end"
        )
    return table


def _check_level(level: float, what: str) -> None:
    if not 0.5 <= level < 1:
        raise InputError(f"{what} is {level:g}; it must be from 0.5 to below 1, such as 0.99 for a 99% VaR")


def _pick(table: pd.DataFrame, name: str, wanted: float | str, source: str) -> pd.DataFrame:
    if name not in table:
        return table.assign(**{name: wanted})
    keep = table[name] == wanted if isinstance(wanted, str) else np.isclose(table[name], wanted, atol=0)
    if not keep.any():
        held = [f"{value:g}" if isinstance(value, float) else str(value) for value in table[name].unique()]
        advice = suggestion(wanted, held) if isinstance(wanted, str) else f"it holds {', '.join(held)}"
        raise InputError(f"{source} has no row with {name} {wanted}; {advice}")
    return table[keep]


def _record(rows: pd.DataFrame, source: str) -> tuple[Record, list[str]]:
    level, horizon = float(rows["level"].iloc[0]), float(rows["horizon"].iloc[0])
    _check_level(level, f"{_place(rows, True, source)}: the level")
    if not (1 <= horizon <= 260 and horizon.is_integer()):
        raise InputError(
            f"{source}: the horizon is {horizon:g}; it must be a whole number from 1 to 260 days"
        )
    warnings = []
    if "date" in rows:
        repeated = rows["date"].duplicated()
        if repeated.any():
            raise InputError(
                f"{_place(rows, repeated, source)}: {rows['date'][repeated].iloc[0]:%Y-%m-%d} appears twice; "
                "keep one row a day, or tell the rows apart in a model, side or instrument column"
            )
        if horizon > 1 and rows["date"].diff().min() >= pd.Timedelta(days=horizon):
            warnings.append(
                f"the {horizon:g}-day losses do not overlap, so they are tested as one period each"
            )
            horizon = 1
    loss, var = rows["loss"].to_numpy(), rows["var"].to_numpy()
    es, pit = (rows[name].to_numpy() if name in rows else None for name in ("es", "pit"))
    record = Record(loss, var, level, int(horizon), es, pit)
    _check_signs(record, rows, source)
    if pit is not None:
        record = _orient_pit(record, pit, warnings)
    return record, warnings + _gaps(record, rows) + _warnings_about_units(record.observed())


def _gaps(record: Record, rows: pd.DataFrame) -> list[str]:
    """Warn of gaps in the record, which could hide a breach. The last days may still be open."""
    lost = np.isnan(record.loss)
    lost &= ~np.logical_and.accumulate(lost[::-1])[::-1]
    gaps = {"a loss and no var": np.isnan(record.var) & np.isfinite(record.loss), "no loss": lost}
    return [
        f"days with {what}, which cannot be tested: {days.sum()}, the first on{_place(rows, days, '')}"
        for what, days in gaps.items()
        if days.any()
    ]


def _check_signs(record: Record, rows: pd.DataFrame, source: str) -> None:
    for name, figures in (("var", record.var), ("es", record.es)):
        if figures is not None and np.sum(figures < 0) > np.sum(figures >= 0):
            raise InputError(
                f"{_place(rows, figures < 0, source)}: {name} is negative here and on most rows; "
                "write loss, var and es as positive for a loss (a 2% fall is a loss of 2 on a long "
                f"position). If only {name} has the other sign: {setting('negate', name)}"
            )
    if record.es is not None and np.sum(record.es < record.var) > np.sum(record.es >= record.var):
        raise InputError(
            f"{_place(rows, record.es < record.var, source)}: es is below var here and on most rows; "
            "check that the columns are not swapped, and are at one level and in one unit"
        )
    if record.pit is not None and np.any(outside := (record.pit < 0) | (record.pit > 1)):
        raise InputError(
            f"{_place(rows, outside, source)}: pit is {record.pit[outside][0]:g}; "
            "it must be a probability from 0 to 1, the forecast CDF at the loss"
        )


def _orient_pit(record: Record, pit: Floats, warnings: list[str]) -> Record:
    known = np.isfinite(pit + record.loss + record.var)
    if known.sum() < 10 or not np.ptp(pit[known]) or not np.ptp(record.loss[known]):
        return record
    if pd.Series(pit[known]).corr(pd.Series(record.loss[known]), method="spearman") < -0.5:
        pit = 1 - pit
        warnings.append(
            "pit falls as loss rises, so it was read as the CDF of the return and 1 - pit was used; "
            "if instead the loss column holds returns, negate it"
        )
    # An empirical distribution's steps blur the line between the two, hence the slack.
    slack = record.p / 4
    clashes = np.sum(np.where(record.hits, pit < record.level - slack, pit > record.level + slack)[known])
    if clashes > max(2, record.hits.sum() / 4):
        warnings.append(
            f"on {clashes} days pit and var disagree on whether there was a breach; "
            f"check that var is at the level {record.level:g}"
        )
    return replace(record, pit=pit)


def _warnings_about_units(record: Record) -> list[str]:
    if len(record.loss) < 20:
        return []
    var, size = float(np.median(record.var)), float(np.mean(np.abs(record.loss)))
    if size and not PLAUSIBLE_RATIO[0] < var / size < PLAUSIBLE_RATIO[1]:
        return [
            f"the typical var is {var:.3g} and the typical loss {size:.3g}; "
            "if one is in percent and the other is not, every figure here is wrong"
        ]
    if not PLAUSIBLE_PERCENT[0] < var < PLAUSIBLE_PERCENT[1]:
        return [
            f"the typical var is {var:.3g}; the tests hold in any unit, but the papers' scores assume percent"
        ]
    return []
