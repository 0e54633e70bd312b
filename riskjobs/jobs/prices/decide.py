"""Record a person's decision on a day's price, and screen the instrument again with it."""

import math
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from riskjobs.errors import InputError, suggestion
from riskjobs.jobs.prices.history import PriceHistory, by_instrument, price_books
from riskjobs.jobs.prices.rows import SourceFault, decision_rows, merge_together, screening_rows
from riskjobs.jobs.workspace import Workspace
from riskjobs.market.quality.decisions import RULE, Action, Decision, figure
from riskjobs.market.quality.moves import move_between
from riskjobs.market.quality.results import Screened

_OF_THE_MOVE = ("adjust", "splice")


@dataclass(frozen=True)
class Decided:
    """A decision for each maturity concerned. `holds` are the sentences on whatever is still held."""

    decisions: tuple[Decision, ...]
    holds: tuple[str, ...]

    @property
    def decision(self) -> Decision:
        return self.decisions[0]


def decide(
    workspace: Workspace,
    name: str,
    day: date,
    action: Action,
    reason: str,
    by: str,
    value: float | None = None,
    contract: str | None = None,
) -> Decided:
    """`value` is the right price for `correct`, and the factor on earlier prices for `adjust`.

    `by` is recorded as the decider. Without a `contract`, the decision is on what is held that day.
    """
    instruments = workspace.settings.instruments
    if name not in instruments:
        hint = suggestion(name, instruments)
        raise InputError(f'no instrument is named "{name}"; {hint}')
    if not reason.strip() or not by.strip():
        raise InputError(
            "a decision needs a reason and a name, which the report shows; give --reason and --by"
        )
    if action in ("correct", "adjust") and not (
        value is not None and math.isfinite(value) and (value > 0 or action == "correct")
    ):
        raise InputError(f"{value} is not a usable {'price' if action == 'correct' else 'factor'}")
    reason, by = " ".join(reason.split()), " ".join(by.split())
    with workspace.store.writing("decision", workspace.settings.as_json()) as store:
        (book,) = price_books(store, {name: instruments[name]})
        prices = _Day.of(book, day)
        decisions = [
            prices.decision(code, "accept" if code and action in _OF_THE_MOVE else action, value, reason, by)
            for code in prices.concerned(action, contract)
        ]
        standing = {replace(earlier, decided_at=None) for earlier in book.decisions}
        if new := [decision for decision in decisions if decision not in standing]:
            store.merge(decision_rows(name, new))
            (book,) = price_books(store, {name: instruments[name]})
        screened = book.screened()
        if screened.ruled:
            store.merge(decision_rows(name, screened.ruled))
        merge_together(
            store,
            screening_rows(book, screened, by_instrument(store, SourceFault, "prices/faults", [name])[name]),
        )
    return Decided(tuple(decisions), tuple(f.message for f in screened.findings if f.severity == "hold"))


@dataclass(frozen=True)
class _Day:
    """One day's prices by contract. The instrument's own series, which is on `followed`, goes by ""."""

    book: PriceHistory
    day: date
    screened: Screened
    followed: str
    loaded: dict[str, float]
    accepted: dict[str, float]

    @classmethod
    def of(cls, book: PriceHistory, day: date) -> "_Day":
        if book.loaded.empty:
            raise InputError(f"{book.name} has no prices yet; `riskjobs run` loads them")
        moment, followed = pd.Timestamp(day), ""
        frames = [rows.assign(contract="", settle=rows["price"]) for rows in (book.loaded, book.accepted)]
        if book.has_maturities:
            frames, followed = (
                [book.settlements, book.accepted_settlements],
                book.series["contract"].get(moment, ""),
            )
        loaded, accepted = (
            {"" if row.contract == followed else row.contract: row.settle for row in today.itertuples()}
            for today in (rows[rows["date"] == moment] for rows in frames)
        )
        if not loaded:
            days = frames[0]["date"]
            nearest = days[(days - moment).abs().idxmin()]
            raise InputError(f"{book.name} has no price on {day}; the nearest is on {nearest:%Y-%m-%d}")
        return cls(book, day, book.screened(), followed, dict(sorted(loaded.items())), accepted)

    def concerned(self, action: Action, contract: str | None) -> list[str]:
        """The contracts that a decision is about."""
        if contract:
            return [self._named(contract, action)]
        decided = [code for code in self.loaded if (one := self._standing(code)) and one.decided_by != RULE]
        own = [""] if "" in self.loaded else []
        # Given twice, a command must find the same prices, and not spread to the others.
        codes = self._held(asks=True) or decided
        if action == "accept":
            codes = codes or [*own, *(code for code in self._held(asks=False) if code)]
        elif action == "reject":
            codes = codes or list(self.loaded)
        elif action == "correct":
            codes = own if "" in codes or not codes else codes
        else:  # a split moves every maturity
            codes = own and [*own, *filter(None, self._held(asks=True))]
        if not codes or (action == "correct" and len(codes) > 1):
            choices = ", ".join(code or self.followed for code in codes or self.loaded)
            raise InputError(f"say which maturity of {self.book.name} is meant, with --contract: {choices}")
        return codes

    def _named(self, contract: str, action: Action) -> str:
        name = self.book.name
        if not self.book.has_maturities:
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
        ours = (one for one in self.book.decisions if (one.date, one.contract) == (self.day, code))
        return next((one for one in ours if one.is_about(self.loaded[code])), None)

    def decision(self, code: str, action: Action, value: float | None, reason: str, by: str) -> Decision:
        name, kind, held_on = self.book.name, self.book.feed.returns, self.screened.held_on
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
        return Decision(
            self.day, action, self.loaded[code], known_move, reason, by, None, corrected, factor, code
        )

    def _in_its_place(self, code: str, action: Action) -> float | None:
        standing = self._standing(code)
        if standing and (standing.action == "reject") == (action == "reject"):
            return standing.corrected
        # To reject a held revision is to keep the price that was accepted before it.
        earlier = self.accepted.get(code) if action == "reject" and code in self._held(asks=True) else None
        return None if earlier == self.loaded[code] else earlier
