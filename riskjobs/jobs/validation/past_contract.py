"""One contract over all its history: its margin, its curve and its gains on each past night."""

from bisect import bisect_right
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import pandas as pd

from riskjobs.jobs.margins.inputs.market_state import MarketState
from riskjobs.jobs.margins.policies.forecaster import Forecaster
from riskjobs.jobs.subjects import build_subject
from riskjobs.margin.accounts.rates.curves import Curve, RankHistory, futures_curve, plain_curve
from riskjobs.margin.accounts.rates.marking import ContractNight
from riskjobs.margin.accounts.rates.marks import contract_id
from riskjobs.margin.contracts.margin_steps import Margin
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.evaluation.accounts import Liquidation
from riskjobs.margin.evaluation.replay import ContractHistory
from riskjobs.margin.evaluation.standard_portfolios import holdable
from riskjobs.margin.ledger.series import PriceSeries
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.valuation.market import PriceSource
from riskjobs.margin.valuation.rates import Rate

PastMargins = dict[date, tuple[Margin, Margin]]

_NEAREST, _LEAST_WINDOW, _DORMANT_DAYS = 3, 250, 60


@dataclass(frozen=True)
class PastContract:
    """One contract's history.

    `settlements` are empty unless it has maturities. `rate_on` converts its currency on a day. Its margins
    are replayed from the day at risk `since`.
    """

    terms: Terms
    state: MarketState
    settlements: pd.DataFrame
    traded: Mapping[PriceSource, PriceSeries]
    rate_on: Callable[[date], Rate]
    since: date = date.min

    @cached_property
    def margins(self) -> PastMargins:
        """The long's and the short's margins that its policy would have published, with no overrides."""
        terms, state = self.terms, self.state
        history = ContractHistory.of(terms, state.units(terms.instrument), self.since, None)
        subject = build_subject(terms.source, state.settings, state.market, pd.Timestamp(state.night))
        forecaster = Forecaster(subject, history.closes, [terms.policy], state.settings)
        long, short = (
            {margin.day.as_of: margin for margin in history.margins(terms.policy, forecaster, side)}
            for side in ("long", "short")
        )
        return {night: (long[night], short[night]) for night in long if night in short}

    def keep_margins(self, margins: PastMargins) -> None:
        """Take the `margins` that another process has replayed."""
        vars(self)["margins"] = margins

    @cached_property
    def known(self) -> pd.DataFrame:
        return self.state.known(self.terms.instrument)

    @cached_property
    def days(self) -> list[date]:
        days = self.known.index if self.settlements.empty else self.settlements["date"].unique()
        return pd.DatetimeIndex(days).date.tolist()

    @cached_property
    def series(self) -> dict[str, tuple[PriceSeries, date]]:
        """The prices and the expiry of everything that could be held."""
        name, expiries = self.terms.instrument, self.settlements.groupby("contract")["expiry"].last()
        next_day = self.state.calendar(name).next_day
        return {
            ContractId(self.terms.name, code): (
                replace(self.traded[PriceSource(name, code)], next_day=next_day, curve_days=self.days),
                expiries[code].date() if code else date.max,
            )
            for code in list(expiries.index) or [None]
        }

    @cached_property
    def holdable(self) -> dict[date, list[str]]:
        return holdable(self.terms.name, self.settlements, self.days)

    @cached_property
    def _followed(self) -> dict[date, str]:
        rows = self.settlements[self.settlements["followed"]]
        return dict(zip(rows["date"].dt.date, rows["contract"], strict=True))

    def hedging_leg(self, night: date) -> str:
        """The maturity behind the published margin, or else the nearest."""
        followed = ContractId(self.terms.name, self._followed.get(night))
        return followed if followed in self.holdable[night] else self.holdable[night][0]

    def liquidation(self, night: date) -> Liquidation:
        terms = self.terms
        return Liquidation(
            night, terms.name, terms.instrument, None, float(terms.size), terms.unit, terms.policy.horizon
        )

    def gains(self, name: str, night: date) -> list[float] | None:
        gains = self.liquidation(night).followed(*self.series[name], self.rate_on, date.max).gains
        # Its margins are on the prices as a provider may since have rebased them.
        traded = self.series[name][0].on(night) if self.settlements.empty else None
        ratio = self.known["price"][pd.Timestamp(night)] / float(traded) if traded else 1.0
        return gains and [ratio * gain for gain in gains]

    def coming(self, night: date, count: int) -> list[date]:
        days = self.days[bisect_right(self.days, night) :][:count]
        while len(days) < count:
            days.append(self.state.calendar(self.terms.instrument).next_day(days[-1] if days else night))
        return days

    def on(self, night: date, days_ahead: int, maturities: Collection[str | None] = ()) -> ContractNight:
        """Return the contract on a night, with the standard portfolios' maturities and the `maturities`."""
        coming = self.coming(night, days_ahead)
        curve = self._curve(night, coming[0])
        wanted = {*self.holdable[night][:_NEAREST], self.hedging_leg(night)}
        wanted |= {ContractId(self.terms.name, maturity) for maturity in maturities}
        listings = [listing for listing in curve.listings if contract_id(self.terms, listing) in wanted]
        return ContractNight(self.terms, replace(curve, listings=listings), self.margins[night], coming)

    def _curve(self, night: date, at_risk: date) -> Curve:
        name, rows = self.terms.instrument, self.settlements
        kind = self.state.settings.instruments[name].returns
        if rows.empty:
            return plain_curve(name, self.state.known(name, night), kind)
        lately = self.days[max(bisect_right(self.days, night) - _DORMANT_DAYS, 0)]
        first, end = rows["date"].searchsorted([pd.Timestamp(lately), pd.Timestamp(night + timedelta(1))])
        history = next(candidate for candidate in self._histories if candidate.days[-1].date() >= night)
        known = history.between(self._needed_from(night), night)
        return futures_curve(name, rows.iloc[first:end], self._followed.get(night), known, at_risk)

    @cached_property
    def _histories(self) -> list[RankHistory]:
        """The ranks' changes until any price is zero or less, which changes how they move, and then over
        all."""
        name, rows = self.terms.instrument, self.settlements
        spoilt = rows.loc[rows["settle"] <= 0, "date"].min()
        parts = [rows[rows["date"] < spoilt], rows]
        return [
            RankHistory.of(name, part, self.state.settings.instruments[name].returns)
            for part in parts
            if len(part)
        ]

    def _needed_from(self, night: date) -> date:
        """Return the first day whose prices a night needs.

        The scenarios look back one window, unless history itself is weighed. The rest only costs time.
        """
        accounts, window = self.state.settings.accounts, self.state.settings.risk.window
        if window == "expanding" or (accounts and accounts.add_ons.stressed_weight):
            return self.days[0]
        return self.days[max(bisect_right(self.days, night) - 2 * max(window, _LEAST_WINDOW), 0)]
