"""Join futures contracts into one continuous series, and into a series for each maturity rank.

Every change compares a contract with its own previous settlement, so a roll makes no jump.
"""

from datetime import date
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from riskjobs.errors import InputError
from riskjobs.market.returns import ReturnKind, change
from riskjobs.section import Section

# Limits are rounded to the tick, so a move of 4.9% is at a limit of 5%.
_LIMIT_TOLERANCE = 0.98
_ACTIVITY = {"volume": "volume", "open-interest": "open_interest"}


def _roll(given: Any) -> Any:
    given = "open-interest" if given == "open_interest" else given
    if given not in ("expiry-month", "expiry", *_ACTIVITY) and (
        type(given) is not int or not 0 <= given <= 365
    ):
        raise ValueError(
            'give "expiry-month", "expiry", "volume", "open-interest", or a number of days before expiry'
        )
    return given


class Futures(Section):
    """When to move to the next contract, and the daily price limit in percent."""

    roll: Annotated[
        Literal["expiry-month", "expiry", "volume", "open-interest"] | int, BeforeValidator(_roll)
    ] = "expiry-month"
    """When the series leaves a contract: by its expiry, or once a later one is more active."""
    limit: float | None = Field(default=None, gt=0, lt=100)
    """The daily price limit in percent, which marks limit days."""

    @property
    def activity(self) -> str | None:
        """The column that decides the roll, if one does."""
        return _ACTIVITY.get(str(self.roll))

    def leaves_on(self, expiries: np.ndarray) -> np.ndarray:
        """The first day on which each contract is no longer followed, where activity does not decide."""
        if isinstance(self.roll, int):
            return expiries.astype("datetime64[D]") - self.roll
        if self.roll == "expiry":
            return expiries.astype("datetime64[D]") + 1
        return expiries.astype("datetime64[M]").astype("datetime64[D]")


def _by_expiry(settlements: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """A row for each date and a column for each contract, nearest first, and the contracts' expiries."""
    columns, codes = pd.factorize(settlements["contract"], sort=True)
    days, rows = np.unique(settlements["date"].to_numpy(), return_inverse=True)
    latest = np.argsort(rows, kind="stable")
    table, expiries = np.full((len(days), len(codes)), np.nan), np.empty(len(codes), "datetime64[D]")
    table[rows, columns], expiries[columns[latest]] = (
        settlements["settle"],
        settlements["expiry"].to_numpy()[latest],
    )
    order = np.argsort(expiries, kind="stable")
    return pd.DataFrame(
        table[:, order], pd.Index(days, name="date"), codes[order].rename("contract")
    ), expiries[order]


def followed(settlements: pd.DataFrame, rules: Futures) -> pd.DataFrame:
    """Return, by date, the `contract` followed, its `price`, its own `previous` price, and `limit_day`.

    A day on which that contract did not settle is left out.
    """
    table, expiries = _by_expiry(settlements)
    days = table.index.to_numpy().astype("datetime64[D]")[:, None]
    known = table.ffill().to_numpy()
    alive = ~np.isnan(known) & (days <= expiries)
    wanted = alive & (days < rules.leaves_on(expiries))
    # With no later contract listed yet, the expiring one is all there is.
    column = np.where(wanted.any(axis=1), wanted.argmax(axis=1), alive.argmax(axis=1))
    if rules.activity in settlements:
        activity = settlements.pivot(index="date", columns="contract", values=rules.activity)[table.columns]
        column = _most_active(activity.to_numpy(float), alive, column)
    price = table.to_numpy()[np.arange(len(table)), column]
    rows = np.flatnonzero(alive.any(axis=1) & ~np.isnan(price))
    column, price = column[rows], price[rows]
    previous = np.append(np.nan, known[rows[:-1], column[1:]])[: len(rows)]
    at_limit = np.abs(price - previous) >= _LIMIT_TOLERANCE * (rules.limit or np.nan) / 100 * np.abs(previous)
    return pd.DataFrame(
        {"contract": table.columns[column], "price": price, "previous": previous, "limit_day": at_limit},
        table.index[rows],
    )


def _most_active(activity: np.ndarray, alive: np.ndarray, by_expiry: np.ndarray) -> np.ndarray:
    """Roll on the day after a later contract is the more active, and never back.

    The day before decides, so the contract was known when its return began. A day without figures goes
    `by_expiry`.
    """
    columns, current = by_expiry.copy(), 0
    for row in map(int, np.flatnonzero(alive.any(axis=1))):
        known = np.where(alive[row], activity[max(row - 1, 0)], np.nan)
        known[:current] = np.nan
        if not (known > 0).any():
            current = max(current, int(by_expiry[row]))
        elif row == 0 or not alive[row, current] or np.nanmax(known) > known[current]:
            current = int(np.nanargmax(known))
        columns[row] = current
    return columns


def continuous(settlements: pd.DataFrame, rules: Futures, kind: ReturnKind, name: str) -> pd.DataFrame:
    """Return `followed` with each day's `change`, which is NaN on a contract's first day."""
    series = followed(settlements, rules)
    if kind == "log":
        _refuse_non_positive(
            series.reset_index().assign(settle=series[["price", "previous"]].min(axis=1).to_numpy()), name
        )
    return series.assign(change=change(series["previous"].to_numpy(), series["price"].to_numpy(), kind))


def rank_changes(settlements: pd.DataFrame, kind: ReturnKind, name: str, bridged: int = 0) -> pd.DataFrame:
    """Return the daily changes with a column for each rank.

    Rank 1 is the nearest contract that has not expired. A contract that has no price moves with its neighbour
    for up to `bridged` days. Otherwise its rank misses a move that the others have, or has it on another day,
    and a spread looks as wild as an outright.
    """
    if kind == "log":
        _refuse_non_positive(settlements, name)
    table, expiries = _by_expiry(settlements)
    known = table.ffill()
    alive = known.notna().to_numpy() & (table.index.to_numpy().astype("datetime64[D]")[:, None] <= expiries)
    if bridged and (gaps := alive & table.isna().to_numpy()).any():
        table = table.mask(gaps, _beside_neighbours(table, kind, bridged))
        known = table.ffill()
    changes = change(known.shift().to_numpy(), table.to_numpy(), kind)
    rows, columns = np.nonzero(alive)
    ranks = alive.cumsum(axis=1)[rows, columns]
    ranked = np.full((len(table), ranks.max(initial=0)), np.nan)
    ranked[rows, ranks - 1] = changes[rows, columns]
    return pd.DataFrame(ranked, table.index, range(1, ranked.shape[1] + 1)).iloc[1:]


def at_rank(settlements: pd.DataFrame, contract: str, rank: int, kind: ReturnKind) -> pd.DataFrame:
    """Return a contract's `price` and `change` by date since it reached a rank, and before then that rank's.

    A day with fewer contracts takes the furthest. With log returns, a price that is not positive is passed
    over, so its move joins the next day's.
    """
    table, expiries = _by_expiry(settlements)
    table = table.where(table > 0) if kind == "log" else table
    known = table.ffill().to_numpy()
    alive = ~np.isnan(known) & (table.index.to_numpy().astype("datetime64[D]")[:, None] <= expiries)
    ranks, contract_column = alive.cumsum(axis=1), list(table.columns).index(contract)
    column = (ranks == np.minimum(rank, ranks[:, -1:])).argmax(axis=1)
    column[np.maximum.accumulate(alive[:, contract_column] & (ranks[:, contract_column] <= rank))] = (
        contract_column
    )
    price = table.to_numpy()[np.arange(len(table)), column]
    rows = np.flatnonzero(~np.isnan(price))
    price, previous = price[rows], np.append(np.nan, known[rows[:-1], column[rows[1:]]])
    return pd.DataFrame({"price": price, "change": change(previous, price, kind)}, table.index[rows])


def _beside_neighbours(table: pd.DataFrame, kind: ReturnKind, days: int) -> pd.DataFrame:
    """Fill missing prices: each last price is moved as the next contract moved, or else as the one before."""
    levels = np.log(table) if kind == "log" else table
    drift = levels.diff().bfill(axis=1).ffill(axis=1).fillna(0).cumsum()
    moved = (levels - drift).ffill(limit=days) + drift
    return np.exp(moved) if kind == "log" else moved


def ranks_on(settlements: pd.DataFrame, day: date) -> dict[str, int]:
    """The rank of each contract that has settled by `day` and expires on or after it."""
    moment = np.datetime64(day)
    alive = (settlements["date"].to_numpy() <= moment) & (settlements["expiry"].to_numpy() >= moment)
    expiries = dict(
        sorted(zip(settlements["contract"][alive], settlements["expiry"].to_numpy()[alive], strict=True))
    )
    return {str(code): rank for rank, code in enumerate(sorted(expiries, key=expiries.__getitem__), 1)}


def _refuse_non_positive(rows: pd.DataFrame, name: str) -> None:
    for row in rows[rows["settle"] <= 0].head(1).itertuples():
        raise InputError(
            f"{name}: {row.contract} settled at {row.settle:g} on {row.date:%Y-%m-%d}, and log returns need "
            'positive prices. Set returns = "difference" for this instrument, or roll earlier.'
        )
