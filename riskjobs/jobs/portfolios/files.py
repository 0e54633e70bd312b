"""What each portfolio holds on a night, from the holdings files and the settings."""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from riskjobs.errors import InputError, some_of, suggestion
from riskjobs.jobs.stored_options import option_prices
from riskjobs.margin.portfolios.current import current_rows, feed_of, holdings_of, refuse_copies, suspicions
from riskjobs.margin.portfolios.positions import (
    PERCENT,
    TOTAL,
    Group,
    Holding,
    HoldingResolver,
    InstrumentSpec,
    Position,
    grouped,
    scaled,
    summed,
)
from riskjobs.market.readers.accounts.holdings import HoldingRow, parse_holdings
from riskjobs.market.readers.titles import dates_in
from riskjobs.market.sources.inbox import matching_files, shown_name
from riskjobs.market.tables.formats import file_bytes
from riskjobs.settings.portfolio import HoldingsFiles, PortfolioSettings
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader

log = logging.getLogger(__name__)


class HoldingsPortfolios(NamedTuple):
    """The portfolios of the holdings files. They are `dated` if the files say which day they are of."""

    groups: dict[str, Group]
    dated: bool


def resolver_of(
    store: Reader, settings: Settings, table: PortfolioSettings, night: date, currency: str
) -> HoldingResolver:
    """What the names in a file of holdings or of trades mean to the portfolios of this table."""
    expiries: dict[str, dict[str, date]] = {
        name: {} for name, instrument in settings.instruments.items() if instrument.futures
    }
    for row in store.read("portfolios/maturities", night=night).itertuples() if expiries else ():
        expiries.get(row.instrument, {})[row.contract] = row.expiry.date()
    optioned = [name for name in expiries if settings.instruments[name].options]
    curves = (
        store.read("portfolios/settlements", instruments=optioned).groupby("instrument") if optioned else ()
    )
    options = option_prices(store, settings, {str(name): rows for name, rows in curves}, night)
    listed = {
        name: InstrumentSpec(
            instrument.returns, expiries.get(name), options[name].listed if name in options else None
        )
        for name, instrument in settings.instruments.items()
    }
    names, multipliers = (table.names, table.multipliers) if isinstance(table, HoldingsFiles) else ({}, {})
    return HoldingResolver(
        night, listed, currency, table.rates, settings.contracts, names, table.currencies, multipliers
    )


def stated_groups(settings: Settings) -> Iterator[tuple[str, Group]]:
    """The portfolios of the settings' own tables."""
    for name, table in settings.portfolios.items():
        positions = []
        for held, size in table.sizes.items():
            instrument, currency = (
                settings.instruments[held],
                table.currencies.get(held, table.currency or ""),
            )
            holding = Holding(held, held, "", 0, currency, 1.0, bool(instrument.futures), instrument.returns)
            positions.append(Position(holding, money=size) if table.weights else Position(holding, size))
        unit = PERCENT if table.weights and not table.gross else table.currency or ""
        yield name, Group("", unit, scaled(summed(positions), table.gross or 100.0))


def groups_in_files(
    store: Reader,
    root: Path,
    settings: Settings,
    table: HoldingsFiles,
    night: date,
    known: Collection[str],
    before: Mapping[str, Group],
) -> HoldingsPortfolios:
    """Read the portfolios of the holdings files.

    `known` are the portfolios of other nights, and `before` those of the last. A limit on a portfolio that
    was never seen is a fault.
    """
    rows = [row for pattern in table.files for row in _rows_of(root, pattern, table, night)]
    refuse_copies(rows)
    currencies = sorted({row.currency or row.value_currency for row in rows if not row.fault} - {""})
    if not table.currency and len(currencies) > 1:
        raise InputError(
            f"the holdings are in {some_of(currencies)}; set holdings.currency to that of the figures, and "
            'give holdings.rates, such as { "EUR/USD" = "eurusd" }'
        )
    resolver = resolver_of(store, settings, table, night, table.currency or "".join(currencies))
    usual = _said_elsewhere(rows, before, settings)
    resolver = replace(resolver, currencies=usual | table.currencies)
    groups = grouped(rows, resolver, {*settings.instruments, *settings.portfolios}, table.gross)
    faults = [
        f'holdings.limits names "{name}", which is no portfolio; {suggestion(name, groups)}'
        for name in table.limits
        if name not in groups and name not in known
    ]
    if table.limits and groups[TOTAL].unit == PERCENT:
        faults.append("holdings.limits are in money, so holdings of weights need holdings.gross")
    if table.gross and not any(row.measure == "weight" for row in rows):
        faults.append("holdings.gross has no effect, since the holdings are not weights; remove it")
    unmet = [Position(Holding(f"setting {n}"), problem=fault) for n, fault in enumerate(faults, 1)]
    held = {name: group for name, group in groups.items() if group.positions or name == TOTAL}
    if note := "; ".join(suspicions(rows, night, held, before)):
        log.warning("check the holdings: %s", note)
    held[TOTAL] = held[TOTAL]._replace(positions=[*held[TOTAL].positions, *unmet], note=note)
    return HoldingsPortfolios(held, all(row.day for row in rows))


def _said_elsewhere(
    rows: Sequence[HoldingRow], before: Mapping[str, Group], settings: Settings
) -> dict[str, str]:
    """The currency for a row that has none: that of the ticker's other rows, or its last foreign one."""
    units = {group.unit for group in before.values()}
    last = {
        holding.source: holding.currency
        for holding in holdings_of(before).values()
        if holding.currency not in units
    }
    stated = {*settings.contracts, *(contract.instrument for contract in settings.contracts.values())}
    said = last | {row.name: row.currency for row in rows if row.currency and not row.fault}
    return {name: code for name, code in said.items() if name not in stated}


def _rows_of(root: Path, pattern: str, table: HoldingsFiles, night: date) -> list[HoldingRow]:
    paths = sorted(matching_files(root, pattern))
    if not paths:
        raise InputError(f'no file of holdings matches "{pattern}"')
    rows = [
        row
        for path in _without_superseded(paths, night)
        for row in parse_holdings(file_bytes(path), shown_name(root, path), table.read, table.levels).rows
    ]
    return current_rows(rows, night)


def _without_superseded(paths: list[Path], night: date) -> list[Path]:
    """Leave unread a file whose name has an earlier day than that of another of its feed."""
    named = [next(iter(dates_in(path.name)), "") for path in paths]
    days = pd.to_datetime(pd.Series(named), format="ISO8601", errors="coerce")
    feeds = pd.Series([feed_of(str(path)) for path in paths])
    latest = days.where(days <= pd.Timestamp(night)).groupby(feeds).transform("max")
    return [path for path, superseded in zip(paths, days < latest, strict=True) if not superseded]
