"""One instrument's options over time: what is listed, each series' prices, and each night's chains."""

import math
from bisect import bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache, partial

import numpy as np
import pandas as pd

from riskjobs.margin.ledger.series import PriceSeries
from riskjobs.margin.money import figure, significant, written
from riskjobs.margin.problems import break_id
from riskjobs.margin.products.listings import ListedOptions, OptionExpiry
from riskjobs.margin.products.option import OptionSeries, OptionTerms
from riskjobs.margin.valuation.market import PriceSource
from riskjobs.margin.valuation.pricing import Pricing
from riskjobs.margin.volatility.chains import Chain
from riskjobs.margin.volatility.moves import VolatilityHistory
from riskjobs.margin.volatility.screening import Surface
from riskjobs.margin.volatility.smiles import DAYS_IN_YEAR
from riskjobs.market.readers.codes import contract_month, split_code

# With no smile at all, the future's own volatility is taken, and raised by this factor.
_MARKUP, _RECENT_DAYS, _LAST_RESORT = 1.25, 60, 0.5


@dataclass(frozen=True)
class OptionPrices:
    """The option settlements of one instrument, and the prices and chains that follow from them.

    `rows` have `date`, `expiry`, `strike`, `right`, `settlement`, `code` and `maturity`, as read. `futures`
    has the `date`, `contract`, `expiry` and `settle` of the instrument's maturities. The options are priced
    by Bachelier's model if they are `normal`, and by Black's if not.
    """

    instrument: str
    terms: OptionTerms
    rows: pd.DataFrame
    futures: pd.DataFrame
    normal: bool
    _past: dict[tuple[date, date], Chain | None] = field(default_factory=dict, init=False)

    @cached_property
    def listed(self) -> ListedOptions:
        strikes = self.rows.groupby("expiry")["strike"].agg(["min", "max"])
        expiries = {
            expiry.date(): OptionExpiry(self._maturities[expiry], written(lowest), written(highest))
            for expiry, lowest, highest in strikes.itertuples()
        }
        coded = self.rows.dropna(subset="code").sort_values("date").drop_duplicates("code", keep="last")
        # A code that several series share names their product, and not an option.
        strikes_of = self.rows.dropna(subset="code").groupby("code")["strike"].nunique()
        codes = {
            row.code: _label(row.expiry.date(), row.right, row.strike)
            for row in coded.itertuples()
            if strikes_of[row.code] == 1
        }
        return ListedOptions(self.terms, expiries, codes)

    @cached_property
    def surface(self) -> Surface:
        rows = self.rows.assign(
            sign=np.where(self.rows["right"] == "C", 1, -1),
            contract=self.rows["expiry"].map(self._maturities),
        )[["date", "expiry", "strike", "right", "sign", "settlement", "contract"]]
        futures = self.futures[["date", "contract", "settle"]].rename(columns={"settle": "future"})
        pricing = Pricing(self.normal, self.terms.exercise == "american", self.terms.interest_rate)
        joined = rows.astype({"contract": "str"}).merge(futures, "left", ["date", "contract"])
        return Surface.of(joined, pricing)

    @cached_property
    def history(self) -> VolatilityHistory:
        return VolatilityHistory.of(self.surface)

    def series(self, option: OptionSeries, future: PriceSeries, night: date, since: date) -> PriceSeries:
        """One option's prices for settlement, from the last before `since`.

        Exchanges publish zero or nothing for its expiry, so the `future` gives its intrinsic value.
        """
        days, prices, held, rows_held = [], [], {}, {}
        quotes = self._quote_rows
        places = self._places.get((option.expiry, option.sign, float(option.strike)), np.empty(0, int))
        places = places[~np.isnan(quotes["settlement"][places])]
        earlier = (quotes["date"][places] < np.datetime64(min(since, option.expiry))) & ~quotes["suspect"][
            places
        ]
        places = places[np.flatnonzero(earlier).max(initial=0) :]
        for at, day, paid, suspect in zip(
            places,
            *(quotes[name][places].tolist() for name in ("date", "settlement", "suspect")),
            strict=True,
        ):
            if suspect:
                held[day], rows_held[day] = written(paid), at
            elif day < option.expiry:
                days.append(day)
                prices.append(written(paid))
        ended = option.expiry <= night and option.expiry < future.due and not future.gap(option.expiry)
        if ended and (final := future.on(option.expiry)) is not None:
            days.append(option.expiry)
            prices.append(option.intrinsic(final))
        fault = "it is valued from the smile until a file of options gives one"
        if option.expiry <= night:
            fault = f"that is its intrinsic value, and its future has no price for {option.expiry}"
        elif max(held, default=date.min) > max(days, default=date.min):
            fault = self._suspicion(rows_held[max(held)])
        return replace(
            future,
            days=days,
            prices=prices,
            events={},
            ranges={},
            held=held,
            fault=fault,
            modelled=partial(self.valued, option),
            break_ids={day: self.break_id(str(option), day, price) for day, price in held.items()},
        )

    def break_id(self, series: str, day: date, price: Decimal) -> str:
        """The name under which a person can accept a suspect price."""
        return break_id(self.instrument, series, day, price)

    def chains(self, day: date, later: date, accepted: Collection[str] = ()) -> Iterator[Chain]:
        """The expiries after the trading `day`, whose liquidation period ends on `later`.

        A suspect price counts if its break has been `accepted`.
        """
        for expiry, listed in self.listed.expiries.items():
            if expiry > day and (chain := self.chain(day, expiry, listed.maturity, later, accepted)):
                yield chain

    def chain(
        self, day: date, expiry: date, maturity: str | None, later: date, accepted: Collection[str] = ()
    ) -> Chain | None:
        """Return one expiry's chain, or None if the future has had no price or the options were not yet
        listed.
        """
        today, rows = np.datetime64(day), self._chain_rows
        days, prices = self._settled.get(maturity or "", ((), ()))
        of_expiry = np.flatnonzero((rows["expiry"] == np.datetime64(expiry)) & (rows["date"] <= today))
        if not len(of_expiry) or not (count := bisect_right(days, day)):
            return None
        future, last = float(prices[count - 1]), of_expiry[-1]
        is_todays = rows["date"][last] == today
        basis = (
            np.nan_to_num(rows["forward"][last] - future)
            if is_todays and day < expiry and not rows["apart"][last]
            else 0
        )
        strikes, volatilities, note = self._smile(day, expiry, prices[:count], future + basis)
        return Chain(
            PriceSource(self.instrument, maturity),
            expiry,
            self.surface.pricing,
            future,
            float(basis),
            (expiry - day).days / DAYS_IN_YEAR,
            (expiry - later).days / DAYS_IN_YEAR,
            strikes,
            volatilities,
            self._settlements(last, day, accepted) if is_todays and day < expiry else {},
            note,
        )

    def last_day(self, night: date) -> date:
        """The last day up to the night on which any maturity settled."""
        counts = ((days, bisect_right(days, night)) for days, _ in self._settled.values())
        return max((days[count - 1] for days, count in counts if count), default=night)

    def valued(self, option: OptionSeries, day: date) -> Decimal | None:
        """The day's accepted settlement, or else the model's price. At expiry that is the intrinsic value."""
        if (key := (day, option.expiry)) not in self._past:
            self._past[key] = self.chain(*key, self.listed.expiries[option.expiry].maturity, day)
        chain = self._past[key]
        return chain.prices([option])[0] if chain else None

    def _smile(
        self, day: date, expiry: date, known: Sequence[float], forward: float
    ) -> tuple[list[float], list[float], str]:
        """The expiry's last smile, or else the nearest expiry's, at the same distances from the future."""
        rows = self._chain_rows
        usable = np.flatnonzero(
            (rows["volatility"] > 0) & ~rows["apart"] & (rows["date"] <= np.datetime64(day))
        )
        if not len(usable):
            changes = np.diff(known if self.normal else np.log(known))[-_RECENT_DAYS:]
            usual = _MARKUP * np.sqrt(252 * np.mean(changes**2)) if len(changes) else 0
            guess = usual or _LAST_RESORT * (abs(forward) if self.normal else 1)
            return [forward], [float(guess)], "no option gives a volatility, so the future's own is used"
        distance = np.abs(rows["expiry"][usable] - np.datetime64(expiry)).astype(int)
        number = usable[np.lexsort((-distance, rows["date"][usable], distance == 0))[-1]]
        found, ends, was = rows["date"][number].item(), rows["expiry"][number].item(), rows["forward"][number]
        note = "" if found == day else f"the smile is carried from {found}"
        points = slice(*self.surface.smiles.span(number))
        strikes = self.surface.smiles.x[points]
        return (
            (strikes + (forward - was) if self.normal else strikes * (forward / was)).tolist(),
            self.surface.smiles.y[points].tolist(),
            note if ends == expiry else f"the smile is that of the expiry {ends} on {found}",
        )

    def _settlements(self, number: int, day: date, accepted: Collection[str]) -> dict[str, Decimal]:
        quotes, expiry, found = self._quote_rows, self._chain_rows["expiry"][number].item(), {}
        rows = slice(*np.searchsorted(quotes["chain"], [number, number + 1]))
        for sign, strike, paid, suspect in zip(
            *(quotes[name][rows].tolist() for name in ("sign", "strike", "settlement", "suspect")),
            strict=True,
        ):
            if not math.isnan(paid):
                label = _label(expiry, "C" if sign > 0 else "P", strike)
                if not suspect or self.break_id(label, day, written(paid)) in accepted:
                    found[label] = written(paid)
        return found

    def _suspicion(self, at: int) -> str:
        quote = self.surface.quotes.iloc[at]
        chain, paid = self.surface.chains.loc[quote["chain"]], figure(written(quote["settlement"]))
        if chain["apart"]:
            implied, real = (figure(significant(chain[name], 6)) for name in ("forward", "future"))
            cause = f"by put-call parity its options are on a future of {implied}, which settled at {real}"
        elif np.isnan(quote["model"]):
            cause = f"{paid} is not a possible price"
        else:
            cause = f"{paid} is far from the {figure(significant(quote['model'], 4))} that the smile gives"
        return f"{cause}, so it is held, and valued from the smile. Correct the file, or accept the price"

    @cached_property
    def _maturities(self) -> Mapping[pd.Timestamp, str | None]:
        """The maturity that each expiry is on.

        Each expiry is on the maturity that its file names, or the first that expires with it or later.
        """
        ends = self.futures.sort_values("date").groupby("contract")["expiry"].last().sort_values()
        stated = self.rows.dropna(subset="maturity").sort_values("date").groupby("expiry")["maturity"].last()
        return {
            expiry: _spelled(stated[expiry], expiry, ends.index)
            if expiry in stated
            else next(iter(ends.index[ends >= expiry]), None)
            for expiry in self.rows["expiry"].drop_duplicates()
        }

    @cached_property
    def _settled(self) -> dict[str, tuple[Sequence[date], Sequence[float]]]:
        """The days and the prices of each maturity."""
        groups = self.futures.sort_values("date").groupby("contract")
        return {
            str(code): (code_rows["date"].dt.date.tolist(), code_rows["settle"].tolist())
            for code, code_rows in groups
        }

    @cached_property
    def _places(self) -> Mapping[tuple[date, int, float], np.ndarray]:
        """The rows of each series among the quotes."""
        groups = self.surface.quotes.groupby(["expiry", "sign", "strike"]).indices
        return {(pd.Timestamp(expiry).date(), *rest): places for (expiry, *rest), places in groups.items()}

    @cached_property
    def _chain_rows(self) -> dict[str, np.ndarray]:
        return _arrays(self.surface.chains)

    @cached_property
    def _quote_rows(self) -> dict[str, np.ndarray]:
        """The quotes as arrays. A quote is suspect by itself, or with its whole chain."""
        quotes = _arrays(self.surface.quotes[["date", "chain", "sign", "strike", "settlement", "suspect"]])
        return quotes | {"suspect": quotes["suspect"] | self._chain_rows["apart"][quotes["chain"]]}


def _arrays(table: pd.DataFrame) -> dict[str, np.ndarray]:
    return {
        str(name): column.to_numpy("datetime64[D]" if column.dtype.kind == "M" else None)
        for name, column in table.items()
    }


def _spelled(given: str, expiry: pd.Timestamp, codes: Collection[str]) -> str:
    """The code of the maturity that an options file has `given` in its own way, if just one has its month."""
    day = np.datetime64(expiry, "D")
    if given in codes or not split_code(given):
        return given
    alike = [
        code for code in codes if split_code(code) and contract_month(code, day) == contract_month(given, day)
    ]
    return alike[0] if len(alike) == 1 else given


@lru_cache(maxsize=2**16)
def _label(expiry: date, right: str, strike: float) -> str:
    return str(OptionSeries(expiry, right, written(strike)))
