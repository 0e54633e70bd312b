"""An instrument that is `formerly` another takes over that one's prices and decisions, once."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.prices.cache import keep_caches
from riskjobs.jobs.prices.history import price_histories
from riskjobs.jobs.prices.rows import decision_rows, exact, loaded_rows, merge_together
from riskjobs.jobs.workspace import Workspace
from riskjobs.market.history import PriceHistory
from riskjobs.store.access import Reader
from riskjobs.store.rows import Rows


def take_over_former_names(workspace: Workspace) -> None:
    feeds = workspace.settings.instruments
    renamed = {name: feed.formerly for name, feed in feeds.items() if feed.formerly}
    if not renamed:
        return
    with workspace.store.writing("ingest", workspace.settings.as_json(), publish=False) as store:
        known = set(store.read("prices/loads", instruments=[*renamed, *renamed.values()])["instrument"])
        screened = store.mapping("prices/screenings", instruments=list(renamed.values()))
        for name, former in renamed.items():
            if former in feeds:
                raise InputError(
                    f'instruments.{name}.formerly: "{former}" is still an instrument; remove its table'
                )
            if former not in known and name not in known:
                raise InputError(f'instruments.{name}.formerly: this workspace has no prices of "{former}"')
            if former in known and former in screened:
                (history,) = price_histories(store, {former: feeds[name]})
                merge_together(store, _handed_over(store, history, name))
                keep_caches(store, {former: None, name: None})


def _handed_over(store: Reader, former: PriceHistory, name: str) -> Iterator[Rows]:
    """Yield the former instrument's rows under the new name.

    What the new name has loaded meanwhile is replaced, and so is read again on top of the history.
    """
    yield from loaded_rows(replace(former, name=name))
    yield decision_rows(name, former.decisions)
    yield exact(Rows.at("series", former.accepted, instrument=name), "traded")
    yield exact(Rows.at("accepted_settlements", former.accepted_settlements, instrument=name), "traded")
    yield exact(Rows.at("price_events", former.events, instrument=name), "factor", "dividend")
    tables = {
        "loads": store.read("prices/loads", instruments=[former.name]),
        "requests": store.read("prices/requests", instruments=[former.name]),
        "option_loads": store.read("prices/options/loads", instruments=[former.name]),
        "option_settlements": store.read(
            "prices/options/settlements", instrument=former.name, first=date.min, last=date.max
        ),
        "screenings": pd.DataFrame(),
    }
    yield from (Rows.at(table, rows, instrument=name) for table, rows in tables.items())
    # The former name keeps its prices, on which figures were published, but asks nothing more of anyone.
    for table in ("findings", "held_prices", "screenings", "option_loads"):
        yield Rows.at(table, pd.DataFrame(), instrument=former.name)
