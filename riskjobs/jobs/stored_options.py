"""The stored settlements of options, read for the ledger and the scenarios."""

from collections.abc import Collection, Mapping
from datetime import date

import pandas as pd

from riskjobs.margin.volatility.moves import MOST_DAYS
from riskjobs.margin.volatility.prices import OptionPrices
from riskjobs.settings.instrument import Instrument
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader


def option_prices(
    store: Reader, settings: Settings, futures: Mapping[str, pd.DataFrame], night: date
) -> dict[str, OptionPrices]:
    """Return the option prices of those among the `futures` that have options, by instrument."""
    found: dict[str, OptionPrices] = {}
    for name in (name for name in futures if settings.instruments[name].options):
        rows = store.read("options/settlements", instruments=[name], night=night, days=MOST_DAYS + 1)
        found |= by_instrument(settings, rows, futures)
    return found


def all_rows(store: Reader, names: Collection[str], night: date) -> pd.DataFrame:
    """These instruments' option settlements up to the night, however old."""
    return store.read("options/settlements", instruments=sorted(names), night=night, days=night.toordinal())


def by_instrument(
    settings: Settings, rows: pd.DataFrame, futures: Mapping[str, pd.DataFrame]
) -> dict[str, OptionPrices]:
    found = {}
    for name, option_rows in (
        (str(name), option_rows) for name, option_rows in rows.groupby("instrument") if name in futures
    ):
        instrument, curve = settings.instruments[name], futures[name]
        normal = is_normal(instrument, min(curve["settle"].min(), option_rows["strike"].min()))
        found[name] = OptionPrices(name, instrument.option_terms, option_rows, curve, normal)
    return found


def is_normal(instrument: Instrument, lowest: float) -> bool:
    """Whether options are priced by Bachelier's model, given the `lowest` price or strike so far."""
    return instrument.returns != "log" or bool(lowest <= 0)
