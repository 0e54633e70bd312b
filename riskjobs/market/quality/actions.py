"""Corporate actions: from the exchange's reference price, from adjusted closes, or from a file of them."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.market.quality.moves import TypicalMove
from riskjobs.market.quality.results import EventKind
from riskjobs.market.readers.prices.quotes import Columns
from riskjobs.market.readers.records import WantedColumn, parse_records

# A reference price that is usually not the previous price belongs to another column.
RECENT_ROWS = 10
_LEAST_FACTOR, _LEAST_REVERSE_SPLIT = 2e-4, 1.4
_SPLIT = re.compile(r"([\d.]+)\s*(?:(?::|/|-?\s*for\s*-?)\s*([\d.]+))?")
NO_ACTIONS = pd.DataFrame(columns=["date", "factor", "dividend", "split", "source"])
_COLUMNS = (
    WantedColumn("date", "date", aliases=("ex date", "ex-dividend date", "effective date")),
    WantedColumn("symbol", "text", optional=True, aliases=("instrument", "ticker")),
    WantedColumn("factor", "float", optional=True, blanks=True),
    WantedColumn(
        "split", "text", optional=True, blanks=True, aliases=("splits", "stock splits", "split ratio")
    ),
    WantedColumn("dividend", "float", optional=True, blanks=True, aliases=("dividends",)),
)


@dataclass(frozen=True)
class CorporateAction:
    """A split, dividend or other corporate action.

    The day's move starts from `factor` x (the previous price - `dividend`). It is `declared` by a file of
    actions, and otherwise inferred from the prices. Where a reference price follows `unseen` trading days
    that no file shows, it may only be the close of the last of them.
    """

    evidence: str
    factor: float = 1
    dividend: float = 0
    declared: bool = False
    of_reference: bool = False
    unseen: int = 0
    kind: EventKind = "adjustment"

    def factor_on(self, previous: float) -> float:
        return self.factor * (1 - self.dividend / previous) if previous else self.factor

    def objection(self, previous: float, price: float, typical_move: TypicalMove, precedent: bool) -> str:
        """Return why the action is suspect, if the move from `previous` to `price` speaks against it.

        Shares halt for their actions, so with a `precedent` in the series a gap of days is taken for a halt.
        """
        factor = self.factor_on(previous)
        if factor <= 0:
            return "the dividend is not less than the price"
        raw, adjusted = (typical_move.move(start, price) for start in (previous, previous * factor))
        raw_passes = not typical_move.is_jump(previous, price, raw)
        if raw_passes and typical_move.is_jump(previous * factor, price, adjusted):
            return "that would make a jump of an ordinary move, as if the prices were adjusted already"
        striking = abs(100 * math.log(factor)) > 2 * typical_move.usual * math.sqrt(self.unseen)
        if self.unseen == 1 or (self.unseen and not (precedent or striking)):
            return "it may be the close of a day whose price is missing"
        if factor > 1 and not self.declared and raw_passes:
            return "only a reverse split raises a price, and the move shows none"
        return ""


def rounding(prices: np.ndarray) -> float:
    """The last decimal place that the prices use."""
    known = prices[np.isfinite(prices)]
    for decimals in range(8):
        if np.allclose(known, known.round(decimals), rtol=1e-12, atol=0):
            return 10.0**-decimals
    return 1e-8


def roundings(quotes: Columns | pd.DataFrame) -> tuple[float, float]:
    """The last decimal place of the prices, and that of the adjusted closes."""
    return rounding(_positive(quotes["price"])), rounding(_positive(quotes["adjusted"]))


def inferred_actions(
    days: np.ndarray,
    quotes: Columns | pd.DataFrame,
    open_days: np.busdaycalendar,
    steps: tuple[float, float] | None = None,
) -> dict[date, CorporateAction]:
    """Infer corporate actions from `price`, `reference`, `adjusted` and `follows`, the previous row's date.

    A day's action depends on the `RECENT_ROWS` on either side, and on the `roundings` of the whole series,
    which a part of it is given as `steps`.
    """
    prices, adjusted, reference = (_positive(quotes[name]) for name in ("price", "adjusted", "reference"))
    days, actions = days.astype("datetime64[D]"), {}
    if not np.isnan(adjusted).all():
        price_step, adjusted_step = steps or roundings(quotes)
        factors = _lagged(adjusted / prices) / (adjusted / prices)
        noise = adjusted_step / adjusted + price_step / prices
        # A small rise is only where a later download, adjusted for one more dividend, begins.
        fallen = factors < 1 - (noise + _lagged(noise)) / 2 - _LEAST_FACTOR
        for row in np.flatnonzero(fallen | (factors > _LEAST_REVERSE_SPLIT)):
            actions[days[row].item()] = CorporateAction("the adjusted close", float(factors[row]))
    factors = reference / _lagged(prices)
    differs, known = np.abs(factors - 1) > _LEAST_FACTOR, ~np.isnan(factors)
    for row in np.flatnonzero(differs):
        # The first rows have none before them, and go by those after.
        before, after = slice(max(row - RECENT_ROWS, 0), row), slice(row + 1, row + 1 + RECENT_ROWS)
        votes = before if known[before].any() else after
        if 2 * differs[votes].sum() <= known[votes].sum():
            in_one_file = np.asarray(quotes["follows"])[row] == days[row - 1]
            unseen = 0 if in_one_file else np.busday_count(days[row - 1] + 1, days[row], busdaycal=open_days)
            actions[days[row].item()] = CorporateAction(
                "the reference price", float(factors[row]), of_reference=True, unseen=int(unseen)
            )
    return actions


def _positive(prices: np.ndarray | pd.Series) -> np.ndarray:
    values = np.asarray(prices, float)
    return np.where(values > 0, values, np.nan)


def _lagged(values: np.ndarray) -> np.ndarray:
    return np.append(np.nan, values[:-1])[: len(values)]


def declared_actions(actions: pd.DataFrame, days: pd.DatetimeIndex) -> dict[date, CorporateAction]:
    """The rows of `parse_actions`, each on the first day from its own that has a price."""
    found: dict[date, CorporateAction] = {}
    for row, at in zip(actions.itertuples(), days.searchsorted(actions["date"]), strict=True):
        if 0 < at < len(days):
            earlier = found.get(days[at].date(), CorporateAction("", kind="dividend"))
            kind: EventKind = "split" if row.split and earlier.kind != "adjustment" else "adjustment"
            dividend = earlier.dividend + row.dividend / earlier.factor
            found[days[at].date()] = CorporateAction(
                row.source,
                earlier.factor * row.factor,
                dividend,
                True,
                kind=earlier.kind if row.factor == 1 else kind,
            )
    return found


def parse_actions(content: bytes, source: str, symbols: Collection[str]) -> pd.DataFrame:
    """Read the rows that name one of `symbols` or none. `split` says that a day's factor is all a split."""
    if (
        len(content.strip().splitlines()) == 1
        and b"date" in content.lower()
        and not re.search(rb"\d", content)
    ):
        return NO_ACTIONS  # a header, and no action yet
    rows = parse_records(content, source, _COLUMNS).frame
    if not {"factor", "split", "dividend"} & set(rows.columns):
        raise InputError(f'{source} needs a column "factor", "split" or "dividend"')
    if "symbol" in rows:
        rows = rows[rows["symbol"].str.casefold().isin([symbol.casefold() for symbol in symbols])]
    rows = rows.reindex(columns=["date", "factor", "split", "dividend"]).drop_duplicates()
    for line in rows.index[rows[["factor", "split", "dividend"]].replace("", None).isna().all(axis=1)][:1]:
        raise InputError(f"{source} line {line}: give a factor, a split or a dividend, or remove the row")
    splits = [_split_factor(text, f"{source} line {line}") for line, text in rows["split"].items()]
    factors = rows["factor"].fillna(1)
    rows = rows.assign(factor=factors * splits, dividend=rows["dividend"].fillna(0), split=factors == 1)
    usable = (rows["factor"] > 0) & (rows["dividend"] >= 0) & np.isfinite(rows["factor"] + rows["dividend"])
    for line in rows.index[~usable][:1]:
        raise InputError(f"{source} line {line}: a factor must be above zero, and a dividend not below it")
    rows = rows[(rows["factor"] != 1) | (rows["dividend"] != 0)]
    by_day = rows.groupby("date", as_index=False).agg({"factor": "prod", "dividend": "sum", "split": "all"})
    return by_day.assign(source=source)


def _split_factor(text: object, place: str) -> float:
    """Parse a split's ratio of new shares for old, such as 4:1, 4-for-1 or 4.

    Providers write 0 on a day without a split.
    """
    if not isinstance(text, str) or not text.strip():
        return 1
    try:
        new, old = (float(part or 1) for part in _SPLIT.findall(text)[0])
    except (IndexError, ValueError):
        new = old = math.nan
    if not (_SPLIT.fullmatch(text.strip()) and old > 0):
        raise InputError(f'{place}: "{text}" is not a split; write new shares for old, as 4:1')
    return old / new if new else 1
