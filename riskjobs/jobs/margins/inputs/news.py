"""What has changed, since some version of the store, among the things that past days were settled from."""

import json
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader


class News(NamedTuple):
    """The first day that may have changed: for some `instruments`, for exchange `rates`, and for `all`."""

    instruments: Mapping[str, date]
    rates: date = date.max
    all: date = date.max

    def parameters(self) -> dict[str, Any]:
        """The same as a query takes it, with a table `news` of the instruments."""
        return {"news": days_table("instrument", self.instruments), "rates": self.rates, "all": self.all}


def days_table(key: str, days: Mapping[Any, date]) -> pd.DataFrame:
    """A table of each `key` and its day, `since`, whose columns keep their types when it is empty."""
    keys = pd.Series(list(map(str, days)), dtype="str")
    return pd.DataFrame({key: keys, "since": pd.Series(list(days.values()), dtype="date32[pyarrow]")})


def news_since(store: Reader, settings: Settings, version: int | None) -> News:
    """The prices and decisions that have come since, and the settings that a night has had otherwise."""
    if version is None:
        return News({})
    days, now = store.mapping("ledger/news/prices", version=version), settings.as_json()
    rates, everything = date.max, days.pop(None, date.max)
    for text in store.column("ledger/news/settings", version=version, settings=now):
        before, after = json.loads(text), json.loads(now)
        days |= dict.fromkeys(_altered_instruments(before, after), date.min)
        if _conversion(before) != _conversion(after):
            rates = date.min
    sources = {source for text in store.column("ledger/news/rates") for source in json.loads(text).values()}
    sources |= set(settings.accounts.rates.values() if settings.accounts else ())
    for name in sources & days.keys():
        # The days before a series begins take its first rate.
        is_first = not store.value("ledger/news/has_earlier", instrument=name, day=days[name])
        rates = min(rates, date.min if is_first else days[name])
    return News(days, rates, everything)


def _conversion(settings: Mapping[str, Any]) -> list[Any]:
    return [settings.get("accounts", {}).get(key) for key in ("currency", "rates")]


def _altered_instruments(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[str]:
    """The instruments whose table differs between two settings, or whose contracts' terms do."""
    old, new = before["instruments"], after["instruments"]
    yield from (name for name in {*old, *new} if old.get(name) != new.get(name))
    old, new = _terms(before), _terms(after)
    for name in (name for name in {*old, *new} if old.get(name) != new.get(name)):
        yield from (terms[name][0].get("instrument", name) for terms in (old, new) if name in terms)


def _terms(settings: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Each contract's table, followed by its dated changes."""
    found = {name: [table] for name, table in settings.get("contracts", {}).items()}
    for change in settings.get("changes", ()):
        for name, given in change["contracts"].items():
            found[name].append((change["start"], given))
    return found
