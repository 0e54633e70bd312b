"""Read the instruments' files of option settlements, and merge what is new into what is stored."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from riskjobs.errors import InputError, some_of
from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.market.readers.prices.option_settlements import SERIES, parse_option_settlements
from riskjobs.market.readers.rows import AbsentSeriesError
from riskjobs.market.sources.batches import scaled
from riskjobs.market.sources.feed import Feed, OptionFiles
from riskjobs.market.sources.inbox import Inbox, InboxFile, stamp_of
from riskjobs.market.sources.revisions import merged, withdrawn, without_misread, without_overruled

_KEYS = ["date", "contract"]
_BAD_ROWS_NAMED = 3


@dataclass(frozen=True)
class OptionLoad:
    """What is remembered of a file of options. `content` and `recipe` hash it and its settings for reading.

    `severity` is "error" if it could not be read, "warning" if some rows could not, and "note" if it has no
    options of the instrument. `problem` then says why. `last_date` is None until rows have come from it.
    """

    source: str
    content: str = ""
    recipe: str = ""
    last_date: date | None = None
    notes: str = ""
    severity: str | None = None
    problem: str | None = None


@dataclass
class OptionDelivery:
    """All of an instrument's current loads, and the rows of each new file, oldest file first."""

    before: Mapping[str, OptionLoad]
    loads: dict[str, OptionLoad]
    readings: dict[str, pd.DataFrame] = field(default_factory=dict)

    def span(self) -> tuple[date, date]:
        """The first and the last day whose stored rows the new files can affect."""
        days = pd.concat([rows["date"] for rows in self.readings.values()])
        return days.min().date() - timedelta(1), days.max().date() + timedelta(1)

    def merged_into(self, stored: pd.DataFrame, overruled: pd.DataFrame) -> pd.DataFrame:
        """The rows of the span, by the rules for futures: the later file wins, and a file may withdraw a row.

        `overruled` has what each file once said and another has since corrected.
        """
        rows, overruled = _as_contracts(stored), _as_contracts(overruled)
        readings = {name: _as_contracts(given) for name, given in self.readings.items()}
        for name, given in readings.items():
            if (earlier := self.before.get(name)) and earlier.last_date:
                if earlier.recipe != self.loads[name].recipe:
                    rows = without_misread(rows, given, [name])
                    continue
                theirs = (rows["source"] == name) & (rows["date"] <= given["date"].max())
                rows = rows.drop(withdrawn(rows, theirs, given, _KEYS))
                readings[name] = without_overruled(given, overruled)
        for batch in _apart(list(readings.values())):
            rows = merged(rows, batch, _KEYS)
        return rows.assign(settlement=rows["settle"].replace(0, np.nan))[stored.columns]


def _as_contracts(rows: pd.DataFrame) -> pd.DataFrame:
    """Options in the shape of futures' settlements: one `contract` for each series, and 0 for no price."""
    rows = rows.astype({"date": "datetime64[us]", "expiry": "datetime64[us]"}).reset_index(drop=True)
    series = pd.util.hash_pandas_object(rows[SERIES], index=False)
    return rows.assign(contract=series, settle=rows["settlement"].fillna(0)).drop(columns="settlement")


def _apart(readings: Sequence[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Join runs of files that share no day, so that years of day files are merged in one step."""
    run: list[pd.DataFrame] = []
    taken: set[np.datetime64] = set()
    for rows in readings:
        days = set(np.unique(rows["date"]))
        if days & taken:
            yield pd.concat(run, ignore_index=True)
            run, taken = [], set()
        run.append(rows)
        taken |= days
    yield pd.concat(run, ignore_index=True)


def collect_options(
    feeds: Mapping[str, Feed], inbox: Inbox, loaded: Mapping[str, Sequence[OptionLoad]]
) -> dict[str, OptionDelivery]:
    """Read the files that are new or changed, each once for all its instruments. Return what has changed."""
    deliveries = {}
    takers: dict[tuple[float, str], list[tuple[str, OptionFiles, InboxFile]]] = defaultdict(list)
    for name, feed in feeds.items():
        before = {load.source: load for load in loaded[name]}
        deliveries[name] = delivery = OptionDelivery(before, {})
        if (source := feed.option_source) is None:
            delivery.loads |= {n: _forgotten(load) for n, load in before.items() if load.last_date}
            continue
        stamps = {n: stamp_of(load.content, load.recipe) for n, load in before.items()}
        for file in inbox.scan(source.files, source.recipe, stamps):
            load = before.get(file.name, OptionLoad(file.name))
            if file.state not in ("unchanged", "gone"):
                takers[file.modified, file.name].append((name, source, file))
            elif file.state == "unchanged" or load.last_date:
                delivery.loads[file.name] = _forgotten(load) if load.severity == "error" else load
    for place in sorted(takers):
        for name, source, file in takers[place]:
            _read(deliveries[name], file, source, feeds[name])
    for name, delivery in deliveries.items():
        _note_lack(delivery.loads, feeds[name])
    return {name: one for name, one in deliveries.items() if one.readings or one.loads != one.before}


def _forgotten(load: OptionLoad) -> OptionLoad:
    """The load of a file that is no longer asked for. It is read again if it comes back."""
    return replace(load, content="", severity=None, problem=None)


def _read(delivery: OptionDelivery, file: InboxFile, source: OptionFiles, feed: Feed) -> None:
    load = delivery.before.get(file.name, OptionLoad(file.name))
    calendar = calendar_for(feed.calendar, pd.DatetimeIndex([])) if source.expiry and feed.calendar else None
    try:
        if file.fault:
            raise InputError(file.fault)
        found = parse_option_settlements(file.read(), file.name, source, calendar.days if calendar else None)
    except InputError as fault:
        if isinstance(fault, AbsentSeriesError) and not load.last_date:
            load = OptionLoad(file.name, file.digest, source.recipe, severity="note", problem=str(fault))
        else:
            load = replace(load, content="", severity="error", problem=f"No options were read: {fault}")
        delivery.loads[file.name] = load
        return
    rows = found.frame.assign(
        date=found.frame["date"] + timedelta(source.shift_days),
        strike=scaled(found.frame["strike"].to_numpy(), source.strike_scale or source.scale),
        settlement=scaled(found.frame["settlement"].to_numpy(), source.scale),
        source=file.name,
    )
    load = OptionLoad(file.name, file.digest, source.recipe, rows["date"].max().date(), " ".join(found.notes))
    if found.bad_rows:
        causes = some_of([row.message for row in found.bad_rows], _BAD_ROWS_NAMED)
        load = replace(load, severity="warning", problem=f"Rows of options were left out: {causes}")
    delivery.loads[file.name], delivery.readings[file.name] = load, rows


def _note_lack(loads: dict[str, OptionLoad], feed: Feed) -> None:
    """One day's file may lack the instrument's options. If no file has ever had any, that is a mistake."""
    if feed.options and not any(load.last_date or load.severity == "error" for load in loads.values()):
        causes = [load.problem for _, load in sorted(loads.items())]
        cause = causes[-1] if causes else f"no file matches {', '.join(feed.options.files)}"
        loads[""] = OptionLoad("", severity="error", problem=f"There are no option settlements: {cause}")
