"""One instrument's prices as the store has them, and their screening."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import pandas as pd

from riskjobs.market.calendars.trading_days import Calendar, calendar_for
from riskjobs.market.futures.series import followed
from riskjobs.market.quality.actions import CorporateAction, declared_actions, inferred_actions
from riskjobs.market.quality.bars import FIGURES, checked_bars
from riskjobs.market.quality.curve import screen_curve
from riskjobs.market.quality.decisions import Decision
from riskjobs.market.quality.events import on_priced_days, traded_prices
from riskjobs.market.quality.flags import adjustment_flags, series_flags
from riskjobs.market.quality.other_sources import OtherSources
from riskjobs.market.quality.results import Finding, PriceEvent, Screened
from riskjobs.market.quality.screening import Screening
from riskjobs.market.sources.feed import Feed
from riskjobs.market.sources.rebasing import Rebasing, proposed, stated_by
from riskjobs.market.sources.revisions import revision_findings


@dataclass(frozen=True)
class PriceHistory:
    """One instrument's stored prices and decisions.

    Each frame is the instrument's rows of the query of that name in `sql/queries/prices/history`.
    """

    name: str
    feed: Feed
    decisions: tuple[Decision, ...]
    loaded: pd.DataFrame
    settlements: pd.DataFrame
    revised: pd.DataFrame
    overruled_settlements: pd.DataFrame
    accepted: pd.DataFrame
    accepted_settlements: pd.DataFrame
    quotes: pd.DataFrame
    actions: pd.DataFrame
    rebasings: pd.DataFrame
    events: pd.DataFrame
    held: pd.DataFrame

    @property
    def has_maturities(self) -> bool:
        return bool(self.feed.futures and len(self.settlements))

    @cached_property
    def series(self) -> pd.DataFrame:
        """The instrument's own prices as loaded, by date: for futures, those of the contract followed."""
        if self.feed.futures and self.has_maturities:
            return followed(self.settlements, self.feed.futures).assign(doubt="")
        rows = self.loaded.set_index("date")
        return rows.assign(previous=rows["reference"], limit_day=None)

    @cached_property
    def calendar(self) -> Calendar:
        return calendar_for(self.feed.calendar, self.series.index[self.series["doubt"] == ""])

    @cached_property
    def proposal(self) -> list[Rebasing]:
        """The rebasings that would explain how the loaded prices differ from those accepted."""
        if self.feed.futures or self.feed.returns != "log" or self.accepted.empty:
            return []
        return proposed(self.loaded, self.accepted, self.decisions)

    @cached_property
    def inferred(self) -> dict[date, CorporateAction]:
        """The corporate actions that a plain series' own files show."""
        if not self.feed.infers_actions:
            return {}
        return inferred_actions(self.series.index.to_numpy(), self.series, self.calendar.days)

    def stated(self, rebasing: Rebasing) -> tuple[date, CorporateAction] | None:
        """The row of the file of actions, or a person's adjustment, that states this rebasing's factor."""
        typed = {
            one.date: CorporateAction(f"a decision by {one.decided_by}", one.factor)
            for one in self.decisions
            if one.factor
        }
        return stated_by(rebasing, declared_actions(self.actions, self.series.index) | typed, self.accepted)

    def screened(self, restated: bool = False) -> Screened:
        """Screen the prices.

        The series gains `contract`, `limit_day` and the day's checked figures, as do the settlements.
        """
        accepted = self.accepted.set_index("date")
        used = self.settlements if self.has_maturities else self.loaded.assign(contract="")
        actions, rebased = self._actions()
        taken_out = {event.date for event in rebased}
        screening = Screening(
            self.series,
            self.feed,
            self.calendar,
            [one for one in self.decisions if not (one.factor and one.date in taken_out)],
            accepted,
            restated=restated,
            actions=actions,
            proposal=() if restated else self.proposal,
            witness=OtherSources(self.quotes, used, self.feed.returns).confirmation,
        )
        if self.has_maturities:
            nearest_first = self.settlements.sort_values(["date", "expiry", "contract"])
            standing = self.accepted_settlements
            if restated:  # what was accepted may have been misread, so only the unchanged prices stand
                standing = standing.merge(nearest_first[["date", "contract", "settle"]])
            found = screen_curve(nearest_first, standing, screening, self.decisions)
        else:
            found = screening.run()
        found, spoiled = self._with_figures(found)
        found = self._as_traded(replace(found, events=(*found.events, *rebased)))
        flags = (
            *spoiled,
            *series_flags(found.series, self.calendar, self.feed.checks),
            *adjustment_flags(found.adjustments, self.rebasings),
            *revision_findings(self.revised),
        )
        return replace(found, findings=(*found.findings, *flags))

    def _actions(self) -> tuple[dict[date, CorporateAction], list[PriceEvent]]:
        """The actions that the prices still show, and an event for each that a rebasing has taken out."""
        if self.has_maturities:
            return {}, []
        actions = self.inferred | declared_actions(self.actions, self.series.index)
        events = []
        for row in self.rebasings.itertuples():
            rebasing = Rebasing(row.until.date(), row.factor)
            unexplained = rebasing.until + timedelta(1), CorporateAction("a rebasing", row.factor)
            day, action = self.stated(rebasing) or unexplained
            events.append(PriceEvent(day, action.kind, action.evidence, action.factor, action.dividend))
            if action.declared:
                actions.pop(day, None)
        return actions, events

    def _as_traded(self, found: Screened) -> Screened:
        """Add the `traded` prices, and put the events on their days. Behind a hold, the stored ones stand."""
        earlier = self.accepted.set_index("date")["traded"]
        traded = traded_prices(found.series["price"], earlier, self.rebasings)
        days = traded.index[traded.index >= pd.Timestamp(found.held_on)]
        stored = self.events[self.events["date"].isin(days)].to_dict("records")
        standing = {row["date"].date(): PriceEvent(**row | {"date": row["date"].date()}) for row in stored}
        events = on_priced_days(found.events, traded)
        settlements = found.settlements
        return replace(
            found,
            series=found.series.assign(traded=traded),
            settlements=settlements.assign(traded=settlements["settle"]) if len(settlements) else settlements,
            events=tuple(({event.date: event for event in events} | standing).values()),
        )

    def _with_figures(self, found: Screened) -> tuple[Screened, list[Finding]]:
        series = found.series.join(self.series[["contract", "limit_day"]]).reset_index()
        changes = found.series["change"]
        if not self.has_maturities:
            rows = _beside(series, ["date"], self.loaded, self.accepted, found)
            rows, spoiled = checked_bars(rows, changes, self.feed)
            return replace(found, series=rows.set_index("date")), spoiled
        keys = ["date", "contract"]
        rows = found.settlements.merge(self.settlements[[*keys, "expiry"]], on=keys)
        rows = _beside(rows, keys, self.settlements, self.accepted_settlements, found)
        rows, spoiled = checked_bars(rows, changes, self.feed)
        series = series.merge(rows[[*keys, *FIGURES]], "left", keys).set_index("date")
        return replace(found, series=series, settlements=rows.rename(columns={"price": "settle"})), spoiled


def _beside(
    rows: pd.DataFrame, keys: list[str], loaded: pd.DataFrame, accepted: pd.DataFrame, found: Screened
) -> pd.DataFrame:
    """Return `rows` with their `FIGURES`. A price whose revision is held keeps those that it had."""
    figures = loaded[[*keys, *FIGURES]]
    if found.held:
        held = pd.DataFrame(
            [(pd.Timestamp(p.date), p.contract) for p in found.held], columns=["date", "contract"]
        )
        figures = pd.concat([figures, accepted[[*keys, *FIGURES]].merge(held[keys])])
    return rows.merge(figures.drop_duplicates(keys, keep="last"), "left", keys)
