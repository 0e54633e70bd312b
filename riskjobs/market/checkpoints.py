"""Where the screening of a plain series stopped, so that later days are screened without the earlier ones.

A checkpoint is only a cache. It applies the rules of `PriceHistory.screened` to the days that are added, and
declines unless they are ordinary and change nothing that was said of the days before.
"""

import base64
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from riskjobs.market.calendars.trading_days import Calendar, calendar_for
from riskjobs.market.history import PriceHistory
from riskjobs.market.quality.actions import RECENT_ROWS, inferred_actions, roundings
from riskjobs.market.quality.bars import FIGURES, MeanSquares, checked_figures
from riskjobs.market.quality.flags import PRICE_FLAGS, price_flags, unchanged_runs
from riskjobs.market.quality.results import Finding, Progress, Screened
from riskjobs.market.quality.screening import FUTURE, Screening
from riskjobs.market.readers.prices.bars import BARS
from riskjobs.market.readers.prices.quotes import Columns
from riskjobs.market.sources.batches import Batch, Delivery, blanks, stacked, taken
from riskjobs.market.sources.bookmarks import Bookmark
from riskjobs.market.sources.feed import Feed

_OPTIONAL: dict[str, type | str] = {
    **dict.fromkeys(BARS, float),
    "follows": "datetime64[us]",
    "contract": object,
}


class Days(NamedTuple):
    """A set of days, as a bit for each day from the `first`."""

    first: date
    bits: str

    @classmethod
    def of(cls, days: np.ndarray) -> Self:
        days = days.astype("datetime64[D]")
        present = np.bincount((days - days[0]).astype(int)) > 0
        return cls(days[0].item(), base64.b64encode(np.packbits(present).tobytes()).decode())

    def array(self) -> np.ndarray:
        present = np.unpackbits(np.frombuffer(base64.b64decode(self.bits), np.uint8))
        return np.datetime64(self.first) + np.flatnonzero(present)


class Checkpoint(BaseModel):
    """What the rules need of the days that have been screened."""

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="constants")

    loaded: Days
    doubted: list[int]
    """The positions among the loaded days of those that a source gave two prices."""
    left_out: list[int]
    """The positions of those that are not in the series."""
    runs: list[tuple[int, int, float]]
    """The first and last position in the series of each run that may be stale, and its price."""
    contract: str | None
    progress: Progress
    squares: MeanSquares
    roundings: tuple[float, float] | None
    """Those of the prices and the adjusted closes, if corporate actions are taken from these."""
    reference_gaps: dict[date, int]
    """For each action from a reference price, the trading days before it that have no price."""
    next_declared: date
    """The first later day that a decision or a row of the file of actions is about."""
    flags: list[Finding]
    bookmark: Bookmark | None
    """That of a file all of whose rows are stored as it gives them, and which has the last day."""

    @classmethod
    def after(cls, history: PriceHistory, screened: Screened, delivery: Delivery) -> Self | None:
        """Return the checkpoint after a screening.

        It is None if the screening has left something open, or rests on more than the one series.
        """
        feed, series, loaded = history.feed, screened.series, history.loaded
        if feed.futures or feed.sources or len(history.rebasings) or not screened.progress:
            return None
        days, doubts = loaded["date"].to_numpy().astype("datetime64[D]"), loaded["doubt"].to_numpy()
        if history.proposal or FUTURE in doubts:
            return None
        declared = [
            *(one.date for one in history.decisions),
            *(day.date() for day in history.actions["date"]),
        ]
        referred = [day for day, action in history.inferred.items() if action.of_reference]
        contract = loaded["contract"].iloc[-1]
        return cls(
            loaded=Days.of(days),
            doubted=np.flatnonzero(doubts != "").tolist(),
            left_out=np.flatnonzero(~history.series.index.isin(series.index)).tolist(),
            runs=_long_runs(series["price"].to_numpy(), feed),
            contract=None if pd.isna(contract) else contract,
            progress=screened.progress,
            squares=MeanSquares().after(series["change"].to_numpy())[1],
            roundings=roundings(loaded) if feed.infers_actions and loaded["adjusted"].count() else None,
            reference_gaps=_gaps_before(referred, days, history.calendar),
            next_declared=min((day for day in declared if day > days[-1].item()), default=date.max),
            flags=[finding for finding in screened.findings if finding.kind in PRICE_FLAGS],
            bookmark=delivery.bookmark if _is_stored_to_its_end(delivery.batches, loaded) else None,
        )


class Appended(NamedTuple):
    """The rows that are added to the loaded prices and to the series, and the checkpoint after them."""

    loaded: Columns
    series: Columns
    checkpoint: Checkpoint


@dataclass(frozen=True)
class Appending:
    """A delivery of one batch, which may do no more than add days after a checkpoint."""

    name: str
    feed: Feed
    checkpoint: Checkpoint
    delivery: Delivery

    @property
    def batch(self) -> Batch:
        (batch,) = self.delivery.batches
        return batch

    @cached_property
    def stored_since(self) -> date | None:
        """The first day whose stored row is needed, to compare the batch with or to infer actions."""
        since = min(self.batch.columns["date"][0], self._days[-1] + 1)
        if self._may_show_actions:
            since = min(since, self._days[-2 * RECENT_ROWS - 2 :][0])
        return since.astype("datetime64[D]").item() if since <= self._days[-1] else None

    def appended(self, stored: Columns | None) -> Appended | None:
        """Screen only the new rows.

        `stored` are the loaded rows from `stored_since`. None means that all history must be screened.
        """
        old, new = taken(self.batch.columns, ~self._is_new), self._new
        if len(old["date"]) and not (stored and len(self.batch.loads) == 1 and repeats(old, stored)):
            return None
        before, days = self.checkpoint, np.append(self._days, new["date"].astype("datetime64[D]"))
        has_the_end = len(self.batch.loads) == 1 and self.batch.columns["date"][-1] == days[-1]
        bookmark = self.delivery.bookmark if has_the_end else None
        if not len(new["date"]):
            return Appended(new, new, before.model_copy(update={"bookmark": bookmark}))
        if (new["doubt"] != "").any() or days[-1].item() >= before.next_declared:
            return None
        calendar = calendar_for(self.feed.calendar, np.delete(days, before.doubted))
        if not self._actions_stand(stored, days, calendar):
            return None
        screened = self._screened(calendar)
        if screened.findings or screened.events or not screened.progress:
            return None
        changes = screened.series["change"].to_numpy()[1:]
        usual, squares = before.squares.after(changes)
        given = {name: new[name] for name in FIGURES}
        figures, spoiled = checked_figures(new["date"], new["price"], given, usual, self.feed)
        if spoiled:
            return None
        kept = np.delete(days, before.left_out)
        prices = np.append(np.full(len(kept) - len(changes), np.nan), new["price"])
        for first, last, price in before.runs:
            prices[first : last + 1] = price
        checkpoint = before.model_copy(
            update={
                "loaded": Days.of(days),
                "runs": _long_runs(prices, self.feed),
                "contract": new["contract"][-1],
                "progress": screened.progress,
                "squares": squares,
                "flags": price_flags(kept, prices, calendar, self.feed.checks),
                "bookmark": bookmark,
            }
        )
        series = {name: new[name] for name in ("date", "price", "contract")}
        series |= {"change": changes, "limit_day": blanks(new, object), "traded": new["price"], **figures}
        return Appended(new, series, checkpoint)

    @cached_property
    def _days(self) -> np.ndarray:
        return self.checkpoint.loaded.array()

    @cached_property
    def _is_new(self) -> np.ndarray:
        return self.batch.columns["date"] > self._days[-1]

    @cached_property
    def _new(self) -> Columns:
        rows = taken(self.batch.columns, self._is_new)
        return {name: blanks(rows, kind) for name, kind in _OPTIONAL.items()} | rows

    @cached_property
    def _may_show_actions(self) -> bool:
        return (
            self.feed.infers_actions and not np.isnan([self._new["reference"], self._new["adjusted"]]).all()
        )

    def _screened(self, calendar: Calendar) -> Screened:
        before, new = self.checkpoint, self._new
        index = pd.DatetimeIndex(np.append(self._days[-1].astype("datetime64[us]"), new["date"]))
        columns = {"price": np.append(before.progress.price, new["price"])}
        if any(new["contract"]):
            columns["contract"] = np.array([before.contract or "", *new["contract"]], object)
            columns["previous"] = np.append(np.nan, new["reference"])
        accepted = pd.DataFrame([[before.progress.price, np.nan]], index[:1], ["price", "change"])
        screening = Screening(pd.DataFrame(columns, index), self.feed, calendar, (), accepted)
        return screening.run(before.progress)

    def _actions_stand(self, stored: Columns | None, days: np.ndarray, calendar: Calendar) -> bool:
        """Whether the corporate actions that the files show are, with the new days, what they were."""
        steps, gaps = self.checkpoint.roundings, self.checkpoint.reference_gaps
        if _gaps_before(list(gaps), days, calendar) != gaps:
            return False
        if steps and np.less(roundings(self._new), steps).any():
            return False
        if not self._may_show_actions:
            return True
        if not stored or (not steps and not np.isnan(self._new["adjusted"]).all()):
            return False
        recent = taken(stored, slice(-2 * RECENT_ROWS - 2, None))
        before, after = (
            inferred_actions(rows["date"], rows, calendar.days, steps)
            for rows in (recent, stacked([recent, self._new]))
        )
        return before == after


def repeats(given: Columns, stored: Columns | pd.DataFrame) -> bool:
    """Whether one source's `given` rows would change none of the `stored` ones, and take none back."""
    days = np.asarray(stored["date"])
    at = np.searchsorted(days, given["date"])
    if at[-1] == len(days) or (days[at] != given["date"]).any():
        return False
    lacking = np.delete(np.asarray(stored["source"])[at[0] :], at - at[0])
    if given["source"][0] in lacking:
        return False
    for name in given.keys() - {"date", "source"}:
        new, old = given[name], np.asarray(stored[name])[at]
        if not ((new == "") == (old == "") if name == "doubt" else pd.isna(new) | (new == old)).all():
            return False
    return True


def _is_stored_to_its_end(batches: list[Batch], loaded: pd.DataFrame) -> bool:
    """Whether there is one file, which has the last day, and to read it again would change nothing."""
    if len(batches) != 1 or len(batches[0].loads) != 1:
        return False
    return batches[0].columns["date"][-1] == loaded["date"].iloc[-1] and repeats(batches[0].columns, loaded)


def _long_runs(prices: np.ndarray, feed: Feed) -> list[tuple[int, int, float]]:
    """The runs of one price that are long enough to be stale, and the last, which may become so."""
    starts, ends = unchanged_runs(prices)
    long = (ends - starts >= feed.checks.stale_days) | (ends == len(prices) - 1)
    return list(zip(starts[long].tolist(), ends[long].tolist(), prices[starts[long]].tolist(), strict=True))


def _gaps_before(some: list[date], days: np.ndarray, calendar: Calendar) -> dict[date, int]:
    at = np.searchsorted(days, np.array(some, "datetime64[D]"))
    missing = np.busday_count(days[at - 1] + 1, days[at], busdaycal=calendar.days)
    return dict(zip(some, missing.tolist(), strict=True))
