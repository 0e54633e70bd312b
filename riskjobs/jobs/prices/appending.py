"""An ordinary night's load: screen the new days from each instrument's checkpoint, and add their rows."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from riskjobs.jobs.prices.arrivals import Arrival
from riskjobs.jobs.prices.rows import exact, load_rows
from riskjobs.market.checkpoints import Appended, Appending
from riskjobs.market.quality.flags import PRICE_FLAGS
from riskjobs.market.readers.prices.quotes import Columns
from riskjobs.market.sources.batches import stacked, taken
from riskjobs.store.database import Store
from riskjobs.store.rows import Rows


def appended(store: Store, arrivals: Mapping[str, Arrival]) -> dict[str, Appended]:
    """The instruments whose news is no more than some ordinary days. The others must be screened whole."""
    tried = {}
    for name, arrival in arrivals.items():
        last, delivery = arrival.last, arrival.delivery
        as_before = arrival.terms == last.terms and not (delivery.restated or arrival.replaced)
        if as_before and last.cache.checkpoint and len(delivery.batches) == 1:
            tried[name] = Appending(name, last.feed, last.cache.checkpoint, delivery)
    stored = _stored(store, tried)
    return {name: found for name, one in tried.items() if (found := one.appended(stored.get(name)))}


def _stored(store: Store, tried: Mapping[str, Appending]) -> dict[str, Columns]:
    if not (starts := {name: one.stored_since for name, one in tried.items() if one.stored_since}):
        return {}
    with store.sharing() as reader:
        table = pd.DataFrame({"instrument": list(starts), "since": list(starts.values())})
        rows = reader.arrow("prices/loaded_since", starts=table, first=min(starts.values()))
    columns = {name: _array(rows[name].combine_chunks()) for name in rows.column_names}
    names = columns.pop("instrument")
    firsts = np.flatnonzero(np.append(True, names[1:] != names[:-1])).tolist()
    return {
        names[at]: taken(columns, slice(at, end)) for at, end in zip(firsts, [*firsts[1:], None], strict=True)
    }


def _array(column: pa.Array) -> np.ndarray:
    if column.type != pa.string():
        return column.to_numpy(zero_copy_only=False)
    # A text is repeated in thousands of rows, which can share one object.
    coded = column.dictionary_encode(null_encoding="encode")
    return coded.dictionary.to_numpy(zero_copy_only=False)[coded.indices.to_numpy()]


def appended_rows(arrivals: Mapping[str, Arrival], added: Mapping[str, Appended]) -> Iterator[Rows]:
    """One set of rows for each table, whatever the number of instruments."""
    loads, flags = {}, {}
    for name, new in added.items():
        last, delivery = arrivals[name].last, arrivals[name].delivery
        (batch,) = delivery.batches
        is_news = len(new.loaded["date"]) or batch.is_news(last.loads)
        loads[name] = [*delivery.empty, *(batch.loads if is_news else ())]
        if last.cache.checkpoint and new.checkpoint.flags != last.cache.checkpoint.flags:
            flags[name] = new.checkpoint.flags
        yield from arrivals[name].request_rows(name)
    yield from load_rows(loads)
    if grown := {name: new for name, new in added.items() if len(new.loaded["date"])}:
        names = np.repeat(list(grown), [len(new.loaded["date"]) for new in grown.values()])
        prices = pd.DataFrame(
            stacked([new.loaded for new in grown.values()]) | {"instrument": names, "future": False}
        )
        series = pd.DataFrame(stacked([new.series for new in grown.values()]) | {"instrument": names})
        days = prices[["instrument", "date"]]
        yield Rows("prices", prices, days)
        yield exact(Rows("series", series, days), "traded")
    if flags:
        rows = pd.DataFrame([vars(flag) | {"instrument": name} for name in flags for flag in flags[name]])
        rows = rows.drop(columns="choices", errors="ignore")  # a flag asks for no decision
        scope = pd.DataFrame([{"instrument": name, "kind": kind} for name in flags for kind in PRICE_FLAGS])
        yield Rows("findings", rows, scope)
