"""Check a person's decision on a day's price, and apply it to the price history."""

import math
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from riskjobs.errors import InputError, suggestion
from riskjobs.market.history import PriceHistory
from riskjobs.market.quality.decisions import RULE, Command, Decision, figure
from riskjobs.market.quality.moves import TypicalMove, move_between, split_factor
from riskjobs.market.quality.results import Screened
from riskjobs.market.sources.merging import with_rebasings

_OF_THE_MOVE = ("adjust", "splice")


@dataclass(frozen=True)
class PriceDay:
    """The prices of one day, on which a person may decide.

    One day's prices by contract. The instrument's own series, which is on `followed`, goes by "".
    """

    history: PriceHistory
    day: date
    screened: Screened
    followed: str
    loaded: dict[str, float]
    accepted: dict[str, float]

    @classmethod
    def of(cls, history: PriceHistory, day: date) -> "PriceDay":
        if history.loaded.empty:
            raise InputError(f"{history.name} has no prices yet; `riskjobs run` loads them")
        moment, followed = pd.Timestamp(day), ""
        frames = [
            rows.assign(contract="", settle=rows["price"]) for rows in (history.loaded, history.accepted)
        ]
        if history.has_maturities:
            frames, followed = (
                [history.settlements, history.accepted_settlements],
                history.series["contract"].get(moment, ""),
            )
        loaded, accepted = (
            {"" if row.contract == followed else row.contract: row.settle for row in today.itertuples()}
            for today in (rows[rows["date"] == moment] for rows in frames)
        )
        if not loaded:
            days = frames[0]["date"]
            nearest = days[(days - moment).abs().idxmin()]
            raise InputError(f"{history.name} has no price on {day}; the nearest is on {nearest:%Y-%m-%d}")
        return cls(history, day, history.screened(), followed, dict(sorted(loaded.items())), accepted)

    def decided(
        self, draft: Decision, value: float | None, contract: str | None, real_move: bool
    ) -> tuple[PriceHistory, list[Decision]]:
        """The history with the decision in it, and the decision on each price that it concerns."""
        history, action = self.history, draft.action
        if action in ("correct", "adjust") and not (
            value is not None and math.isfinite(value) and (value > 0 or action == "correct")
        ):
            raise InputError(f"{value} is not a usable {'price' if action == 'correct' else 'factor'}")
        proposed = bool(history.proposal) and history.proposal[0].since == self.day
        if action == "rebase":
            if not proposed:
                hint = (
                    f"it is proposed from {history.proposal[0].since}"
                    if history.proposal
                    else "see `price adjust`"
                )
                raise InputError(f"the prices of {history.name} show no rebasing from {self.day}; {hint}")
            factor = math.prod(rebasing.factor for rebasing in history.proposal)
            rebased = with_rebasings(history, history.proposal, draft.reason, draft.decided_by)
            return rebased, [replace(draft, factor=factor)]
        if action == "reject" and proposed and not contract:
            decisions = self._rejected_together(draft)
        else:
            decisions = [self._decision(code, draft, value) for code in self._concerned(action, contract)]
        if action == "adjust" and not real_move:
            self._check_factor(decisions[0])
        standing = {(one.date, one.contract): one for one in history.decisions}
        for one in decisions:
            earlier = standing.get((one.date, one.contract))
            if earlier is None or replace(earlier, decided_at=one.decided_at) != one:
                standing[one.date, one.contract] = one
        return replace(history, decisions=tuple(standing.values())), decisions

    def _rejected_together(self, draft: Decision) -> list[Decision]:
        """Keep the earlier value of each price that the proposed rebasing revised."""
        both = self.history.loaded.merge(self.history.accepted, on="date", suffixes=("", "_accepted"))
        decided = [pd.Timestamp(one.date) for one in self.history.decisions if one.corrected is not None]
        revised = both["date"].between(pd.Timestamp(self.day), pd.Timestamp(self.history.proposal[-1].until))
        revised &= (both["price"] != both["price_accepted"]) & ~both["date"].isin(decided)
        return [
            replace(draft, date=row.date.date(), price=row.price, corrected=row.price_accepted)
            for row in both[revised].itertuples()
        ]

    def _check_factor(self, decision: Decision) -> None:
        """Refuse a factor that leaves a jump, or that makes a large move of a smaller one."""
        typical_move = TypicalMove(self.history.feed.returns, self.history.feed.checks)
        for earlier in self.screened.series["change"][: pd.Timestamp(self.day) - pd.Timedelta(days=1)]:
            typical_move.learn(earlier)
        previous = self.screened.previous[self.day]
        start = previous * (decision.factor or 1)
        price = decision.price if decision.corrected is None else decision.corrected
        move = typical_move.move(start, price)
        verdict = typical_move.judge(start, price, move)
        if verdict == "ordinary" or (verdict == "large" and abs(move) < abs(decision.move or 0)):
            return
        likely = split_factor(previous, price)
        raise InputError(
            f"a factor of {figure(decision.factor or 1)} turns the previous price, {figure(previous)}, into "
            f"{figure(start)}, and {typical_move.describe(start, price, move)}. "
            + (f"The prices suggest {float(likely):.10g}. " if likely else "")
            + "If the factor is right and that move is real, add --real-move"
        )

    def _concerned(self, action: Command, contract: str | None) -> list[str]:
        """The contracts that a decision is about."""
        if contract:
            return [self.named(contract, action)]
        decided = [code for code in self.loaded if (one := self._standing(code)) and one.decided_by != RULE]
        whole_day = [""] if "" in self.loaded else []
        # Given twice, a command must find the same prices, and not spread to the others.
        codes = self._held(asks=True) or decided
        if action == "accept":
            codes = codes or [*whole_day, *(code for code in self._held(asks=False) if code)]
        elif action == "reject":
            codes = codes or list(self.loaded)
        elif action == "correct":
            codes = whole_day if "" in codes or not codes else codes
        else:  # a split moves every maturity
            codes = whole_day and [*whole_day, *filter(None, self._held(asks=True))]
        if not codes or (action == "correct" and len(codes) > 1):
            choices = ", ".join(code or self.followed for code in codes or self.loaded)
            raise InputError(
                f"say which maturity of {self.history.name} is meant, with --contract: {choices}"
            )
        return codes

    def named(self, contract: str, action: Command) -> str:
        name = self.history.name
        if not self.history.has_maturities:
            raise InputError(f"{name} has no maturities; leave out --contract")
        if contract == self.followed:
            return ""
        if contract not in self.loaded:
            hint = suggestion(contract.upper(), [code or self.followed for code in self.loaded])
            raise InputError(f'{name} has no price of "{contract}" on {self.day}; {hint}')
        if action in _OF_THE_MOVE:
            raise InputError(f"{action} applies to all of {name}, not to one maturity; leave out --contract")
        return contract

    def _held(self, asks: bool) -> list[str]:
        held = [
            price.contract for price in self.screened.held if (price.date, price.asks) == (self.day, asks)
        ]
        return sorted("" if code == self.followed else code for code in held)

    def _standing(self, code: str) -> Decision | None:
        ours = (one for one in self.history.decisions if (one.date, one.contract) == (self.day, code))
        return next((one for one in ours if one.is_about(self.loaded[code])), None)

    def _decision(self, code: str, draft: Decision, value: float | None) -> Decision:
        action = "accept" if code and draft.action in _OF_THE_MOVE else draft.action
        name, kind, held_on = self.history.name, self.history.feed.returns, self.screened.held_on
        if action in _OF_THE_MOVE and held_on is not None and held_on < self.day:
            raise InputError(f"{name} is held at {held_on}; decide on that price first")
        corrected = value if action == "correct" else self._in_its_place(code, action)
        price = self.loaded[code] if corrected is None else corrected
        if price <= 0 and kind == "log" and action != "reject" and not code:
            raise InputError(
                f"{name} uses log returns, which cannot take the price {figure(price)}. Reject or "
                'correct it, or set returns = "difference"'
            )
        move = math.nan if code else move_between(self.screened.previous.get(self.day, math.nan), price, kind)
        if math.isnan(move) and action in _OF_THE_MOVE:
            raise InputError(f"{name} has no price before {self.day}, so there is no move to {action}")
        known_move, factor = None if math.isnan(move) else move, value if action == "adjust" else None
        about = replace(draft, action=action, contract=code, price=self.loaded[code])
        return replace(about, move=known_move, corrected=corrected, factor=factor)

    def _in_its_place(self, code: str, action: Command) -> float | None:
        standing = self._standing(code)
        if standing and (standing.action == "reject") == (action == "reject"):
            return standing.corrected
        # To reject a held revision is to keep the price that was accepted before it.
        earlier = self.accepted.get(code) if action == "reject" and code in self._held(asks=True) else None
        return None if earlier == self.loaded[code] else earlier


def latest_prices(before: Screened, after: Screened) -> dict[str | None, tuple[float, float]]:
    """Each maturity's latest price before and after a decision, both in the units that it had before.

    A position's gain to date depends on no other price. A plain series goes by None.
    """
    found = {}
    now = _latest(after)
    for maturity, (first, day, price) in _latest(before).items():
        if maturity in now:
            _, new_day, new_price = now[maturity]
            units = _factor(before, first, day) / _factor(after, first, new_day)
            found[maturity] = price, float(f"{new_price * units:.12g}")
    return found


def _latest(screened: Screened) -> dict[str | None, tuple[date, date, float]]:
    """By maturity: its first day, and its last day and price."""
    plain = [(None, screened.series.reset_index())]
    return {
        maturity: (rows["date"].iloc[0].date(), rows["date"].iloc[-1].date(), rows["traded"].iloc[-1])
        for maturity, rows in (
            screened.settlements.groupby("contract") if len(screened.settlements) else plain
        )
        if len(rows)
    }


def _factor(screened: Screened, first: date, last: date) -> float:
    return math.prod(event.factor or 1 for event in screened.events if first < event.date <= last)
