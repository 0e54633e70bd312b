"""What proposed trades would do to the portfolios' risk, on the latest night's prices and models."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from riskjobs.errors import InputError, suggestion
from riskjobs.jobs.portfolios.books import Books
from riskjobs.jobs.portfolios.files import resolver_of
from riskjobs.jobs.portfolios.revaluing import CASE, FIGURES, figures_with
from riskjobs.jobs.stored_options import all_rows
from riskjobs.jobs.subjects import Market, market_of, portfolio_subject
from riskjobs.margin.portfolios.book import Book
from riskjobs.margin.portfolios.positions import PERCENT, TOTAL, Group, HoldingResolver, Position, summed
from riskjobs.market.readers.accounts.holdings import HoldingRow, parse_holdings
from riskjobs.market.tables.options import GUESS, ReadOptions
from riskjobs.models.forecasting.rolling import steady
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader
from riskjobs.store.database import Store
from riskjobs.store.inspection import viewing_migrated

_COLUMNS = ["night", "portfolio", "currency", *CASE, "var_before", "var_after", "es_before", "es_after"]


def what_if(root: Path, name: str, content: bytes, options: ReadOptions = GUESS) -> pd.DataFrame:
    """The figures of each portfolio that the trades in the file `name` touch, and of those above it."""
    published = Store(root).published
    if not published.exists():
        raise InputError("no night has been run in this workspace yet; start with `riskjobs run`")
    with viewing_migrated(published) as store:
        runs = store.read("night_run", night=None)
        if runs.empty:
            raise InputError("no night has been run in this workspace yet; start with `riskjobs run`")
        night = runs["as_of"].iloc[0].date()
        store.rewind(int(runs["run"].iloc[0]))
        books = Books.stored(store, Settings.recorded(runs["settings"].iloc[0], night), night)
        trades = _trades(store, books, _rows(books.settings, name, content, options))
        books = books.with_history(store, trades, night)
        risk = store.read("portfolios/risk", night=night)
        sources = {position.holding.source for positions in trades.values() for position in positions}
        needed = sorted(sources.union(*map(books.ingredients, trades)))
        market = market_of(store.read("prices/history/accepted", instruments=needed))
        futures = [
            source
            for source in needed
            if source in books.settings.instruments and books.settings.instruments[source].futures
        ]
        settlements = store.read("portfolios/settlements", instruments=futures)
        books = replace(books, settlements=settlements, options=all_rows(store, futures, night))
    answers = [
        _answer(books, str(portfolio), trades[str(portfolio)], market, before.set_index(CASE))
        for portfolio, before in risk[risk["portfolio"].isin(list(trades))].groupby("portfolio", sort=False)
    ]
    return pd.concat(answers, ignore_index=True) if answers else pd.DataFrame(columns=_COLUMNS)


def _rows(settings: Settings, name: str, content: bytes, options: ReadOptions) -> list[HoldingRow]:
    """The trades, in the layout of the holdings files or else with the usual headings."""
    if (table := settings.holdings) and (table.levels is not None or table.read != GUESS):
        with suppress(InputError):
            return parse_holdings(content, name, table.read, table.levels, trades=True).rows
    return parse_holdings(content, name, options, trades=True).rows


def _trades(store: Reader, books: Books, rows: Sequence[HoldingRow]) -> dict[str, list[Position]]:
    """Group the trades by portfolio. Each counts in its own portfolio and in all those above it."""
    found: dict[str, list[Position]] = defaultdict(list)
    directories: dict[str, HoldingResolver] = {}
    for row in rows:
        if row.fault or row.measure == "weight":
            raise InputError(f"{row.place}: {row.fault or 'give a trade as a quantity or a value'}")
        if not row.size:
            continue
        line = list(_lineage(_portfolio(row, books.groups), books.groups))
        top = books.groups[line[-1]]
        if top.unit == PERCENT:
            raise InputError(f"{row.place}: {line[0]} has only weights; give its `gross` in the settings")
        held = {
            position.holding.asset: position.holding for position in top.positions if not position.problem
        }
        if line[-1] not in directories:
            # What the holdings say of a currency or a multiplier need not be said again.
            table = books.settings.of_portfolio(line[-1])
            plain = resolver_of(store, books.settings, table, books.night, top.unit)
            known = {holding.asset.removesuffix(f" {holding.maturity}"): holding for holding in held.values()}
            directories[line[-1]] = replace(
                plain,
                currencies={name: holding.currency for name, holding in known.items()}
                | dict(plain.currencies),
                multipliers={name: holding.multiplier for name, holding in known.items()}
                | dict(plain.multipliers),
            )
        position = directories[line[-1]].position(row)
        if position.problem:
            raise InputError(f"{row.place}: {position.problem.replace(' is left out', '')}")
        if same_holding := held.get(position.holding.asset):
            position = position._replace(
                holding=position.holding._replace(settled_daily=same_holding.settled_daily)
            )
        for name in line:
            found[name].append(position)
    return found


def _portfolio(row: HoldingRow, groups: Mapping[str, Group]) -> str:
    if not groups:
        raise InputError("the latest night has no figures for any portfolio or account")
    folded = {name.casefold(): name for name in groups}
    if not row.groups and (len(groups) == 1 or TOTAL in groups):
        return TOTAL if TOTAL in groups else next(iter(groups))
    if not row.groups:
        raise InputError(f"{row.place}: say which portfolio trades, in a column named portfolio")
    for name in ("/".join(row.groups), row.groups[-1], f"{row.groups[-1]} (portfolio)"):
        if name.casefold() in folded:
            return folded[name.casefold()]
    asked = row.groups[-1]
    raise InputError(
        f'{row.place}: no portfolio with figures is named "{asked}"; {suggestion(asked, groups)}'
    )


def _lineage(name: str, groups: Mapping[str, Group]) -> Iterator[str]:
    while name in groups:
        yield name
        name = groups[name].parent


def _answer(
    books: Books, name: str, trades: list[Position], market: Market, before: pd.DataFrame
) -> pd.DataFrame:
    book = books.book(name, market, books.night)
    positions = summed([*(each for each in book.group.positions if not each.problem), *trades])
    after = 0.0 * before[FIGURES]
    if positions:
        traded = Book.of(book.night, book.group._replace(positions=positions), book.prices, book.published)
        if traded.problems:
            raise InputError(traded.problems[0].replace(" is left out", ""))
        after = figures_with(portfolio_subject(name, books.settings, book), book, traded, before)
    rows = before.reset_index().merge(after.reset_index(), on=CASE, suffixes=("_before", "_after"))
    use = {"limit_use_before": rows["limit_use"], "limit_use_after": rows["var_after"] / rows["var_limit"]}
    money = {name: rows[name].round(2) for name in _COLUMNS[-4:]}
    return steady(rows[[*_COLUMNS, "var_limit"]].assign(**money, **use, left_out=rows["left_out"]))
