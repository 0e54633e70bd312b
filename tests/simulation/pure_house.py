"""The money core with no store, no reader and no model. Lists in memory stand in for the store's tables."""

from collections import defaultdict
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal as D
from functools import cache, partial
from types import SimpleNamespace

import numpy as np

from riskjobs.margin.accounts.rates.curves import LastSettlement
from riskjobs.margin.accounts.rates.margin_rates import Charge
from riskjobs.margin.accounts.rates.marks import Mark
from riskjobs.margin.accounts.rates.option_scenarios import OptionNight
from riskjobs.margin.accounts.rates.scenarios import Scenarios
from riskjobs.margin.contracts.policy import Policy
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.ledger.batches import Batches, Period
from riskjobs.margin.ledger.cash import StatedBalance
from riskjobs.margin.ledger.entries import MISSED, MOVE, Variation
from riskjobs.margin.ledger.events.adjustments import Adjustment
from riskjobs.margin.ledger.postings import postings
from riskjobs.margin.ledger.prices import SettlementPrices, in_present_scale
from riskjobs.margin.ledger.rows import FileRow, source_of
from riskjobs.margin.ledger.schedule import LedgerHistory, Schedule
from riskjobs.margin.ledger.series import PriceSeries
from riskjobs.margin.ledger.settle import PostedBalances, settle
from riskjobs.margin.ledger.used_prices import UsedPrices
from riskjobs.margin.measures import RiskMeasure
from riskjobs.margin.money import exactly
from riskjobs.margin.night import CallsAndCash, HandedOn, LastMargin, NightInputs, Published, margin_night
from riskjobs.margin.options import KINDS_OF_FILE, Accounts
from riskjobs.margin.problems import BreakDecision, Problem
from riskjobs.margin.products.future import Future
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.listings import ListedContracts, ListedOptions, OptionExpiry
from riskjobs.margin.products.names import Names
from riskjobs.margin.products.option import OptionSeries, OptionTerms
from riskjobs.margin.valuation.currencies import Currencies
from riskjobs.margin.valuation.market import PriceSource
from riskjobs.margin.valuation.pricing import Pricing
from riskjobs.margin.volatility.chains import Chain, Chains
from tests.simulation.audit import UNMET, Night, code_of
from tests.simulation.settings import account_settings
from tests.simulation.world import MATURITIES

STILL = Scenarios([], np.zeros((0, 4)), {}, RiskMeasure("var", 0.99, 25), 1, Currencies(), {})
UNMOVED = SimpleNamespace(beside=lambda gains, _: np.zeros(len(gains)), until=lambda _: UNMOVED)


@dataclass
class Stored:
    """A night's rows. Its variation margin was booked at the store's `version`."""

    version: int
    days: dict
    settlements: list
    entries: list
    cash: list
    view: Night


@dataclass
class Store:
    """`news` has the version and the day of each change to a batch or a decision."""

    nights: dict = field(default_factory=dict)
    batches: dict = field(default_factory=dict)
    files: dict = field(default_factory=dict)
    rows: dict = field(default_factory=dict)
    decisions: dict = field(default_factory=dict)
    news: list = field(default_factory=list)
    handed_on: set = field(default_factory=set)
    split: date | None = None


class PureHouse:
    can_undo = True

    def __init__(self, inbox):
        self.inbox, self.market, self.store = inbox, inbox.market, Store()
        self.options = Accounts(**account_settings(self.market.habits))

    def nights(self):
        return {night: stored.view for night, stored in self.store.nights.items()}

    def settle(self, night):
        self.store.handed_on.add(night)
        return True

    def adjust(self, day):
        self.store.split = day

    def decide(self, name, action, price):
        store, latest = self.store, max(self.store.nights)
        if action == "undo":
            day = store.decisions.pop(name).since
        else:
            day = next(each.day for each in store.nights[latest].view.problems if each.break_id == name)
            store.decisions[name] = BreakDecision(action, price, day, latest)
        store.news.append(day)

    def kill(self, night):
        """A run that stores nothing leaves no trace here."""

    def back_up(self):
        self.backup = Store(*map(copy, vars(self.store).values()))

    def restore(self, night):
        self.store = self.backup
        self.run(night, night)

    def run(self, night, terms_of):
        if night >= max(self.store.nights, default=night):
            with exactly():
                self._run(night, {day: rows for day, rows in self.store.nights.items() if day < night})

    def _run(self, night, closed):
        store, market = self.store, self.market
        rules = {day: rules for stored in closed.values() for day, rules in stored.days.items()}
        past = LedgerHistory(sorted(closed), rules, cash_from=min(rules, default=None))
        files = {
            kind: self._read(kind, Period(past.first_day(night), past.closed, night))
            for kind in KINDS_OF_FILE
        }
        series, listed = cache(lambda source: self._series(source, night)), self._listed(night)
        priced = {day for product in listed.values() for day in series(product.source).days}
        schedule = Schedule(self.options, night, night, files, priced, past)
        used = UsedPrices(
            in_present_scale(each, series(each.product.source))
            for stored in closed.values()
            for each in stored.settlements
        )
        prices = SettlementPrices(
            "USD",
            schedule.days,
            lambda _: listed,
            lambda source, _: series(source),
            schedule.rate_sources,
            used,
            dict(store.decisions),
        )
        settled = self._settle(schedule, prices, Names(listed), closed)
        business_days = [*market.calendar, market.calendar[-1] + timedelta(3)]
        marks, sources = self._marks(listed, series, night), defaultdict(set)
        for (kind, _, file), rows in store.rows.items():
            for row in rows if kind == "trades" else ():
                sources[row.account].add(source_of(file))
        published = self._published(night, past.closed)
        results = margin_night(
            NightInputs(
                schedule,
                settled,
                prices,
                marks,
                STILL,
                business_days,
                published,
                dict(sources),
                self._options(listed, series, night),
            )
        )
        self._keep(schedule, settled, results, files)

    def _settle(self, schedule, prices, names, closed):
        store, last = self.store, closed.get(schedule.past.closed)
        unsettled = {}
        for problem in (each for each in last.view.problems if each.day) if last else ():
            unsettled[problem.account] = min(problem.day, unsettled.get(problem.account, date.max))
        changed = min([prices.first_change(), *(store.news[last.version :] if last else ())])
        night = schedule.to_settle(changed, unsettled)
        days = [self._day(schedule, day, closed) for day in schedule.days_from(night.starts.first)]
        settled = settle(night, days, prices, names, self._posted(night.starts, closed))
        settled.problems += schedule.missing_trades(prices.decisions)
        return settled

    def _day(self, schedule, day, closed):
        told = schedule.day(day, lambda batch: self._rows(schedule.files[batch.kind], batch))
        posted, called = {}, defaultdict(D)
        for entry in (each for stored in closed.values() for each in stored.entries):
            if entry.day == day and entry.contract:
                was = posted.get(holder := (entry.account, entry.contract))
                posted[holder] = entry._replace(amount=entry.amount + (was.amount if was else 0))
        for call in closed[told.last_night].view.calls if told.last_night in closed else ():
            called[call.account] += call.outstanding if call.status in UNMET else 0
        return told._replace(posted=posted, called=dict(called))

    def _posted(self, starts, closed):
        variation, rounded, stated = [], defaultdict(D), {}
        for night, stored in closed.items():
            for entry in stored.entries:
                first = entry.cause in (MOVE, MISSED)
                variation.append(Variation(entry.account, "USD", night, entry.day, first, entry.amount))
                rounded[entry.account] += 0 if entry.contract else entry.amount
        for (kind, day, _), rows in sorted(self.store.rows.items()):
            for row in rows if kind == "collateral" else ():
                if day < starts.of(row.account):
                    stated[row.account, row.item] = StatedBalance(day, row)
        cash = [entry for stored in closed.values() for entry in stored.cash]
        return PostedBalances({}, cash, variation, list(stated.values()), rounded)

    def _published(self, night, eve):
        nights = self.store.nights
        margins = [
            LastMargin(row.account, "USD", row.initial, row.maintenance)
            for day in nights.keys() & {night, eve}
            for row in nights[day].view.accounts.values()
        ]
        if eve not in nights:
            return Published(margins)
        excess = {name: row.excess for name, row in nights[eve].view.accounts.items()}
        history = {day: CallsAndCash(own.view.calls, own.cash) for day, own in nights.items() if day < night}
        if night in self.store.handed_on:
            own = nights[night]
            return Published(margins, excess, own.view.calls, HandedOn(own.entries, own.cash), history)
        return Published(
            margins, excess, [call for call in nights[eve].view.calls if call.outstanding], None, history
        )

    def _keep(self, schedule, settled, results, files):
        store, night = self.store, schedule.night
        for kind, batches in files.items():
            for (day, file), rows in batches.changed.items():
                store.news += [day] if store.rows.get((kind, day, file)) != rows else []
                store.rows[kind, day, file] = rows
            store.batches[kind], store.files[kind] = batches.batches, batches.files
        positions, was = defaultdict(dict), store.nights.get(night)
        for (account, contract), position in settled.positions.items():
            positions[account] |= {code_of(contract): position.quantity} if position.quantity else {}
        variation = {name: account.variation for name, account in results.accounts.items()}
        view = Night(
            {row.account: row for row in results.statements},
            dict(positions),
            results.problems,
            {(row.account, row.asset): row.amount for row in results.balances},
            results.calls,
            postings(night, "USD", variation, settled.cash, was.view.postings if was else []),
        )
        if night in store.handed_on:
            store.nights[night] = replace(was, cash=settled.cash, view=view)
        else:
            days = {day: schedule.rules(day) for day in schedule.days if day not in schedule.past.days}
            store.nights[night] = Stored(
                len(store.news), days, settled.settlements, settled.entries, settled.cash, view
            )

    def _read(self, kind, period):
        batches = Batches(kind, period, dict(self.store.batches.get(kind, {})))
        files = {f"inbox/{name}.csv": lines for name, lines in self.inbox.delivered().items()}
        names = [name for name in files if name.startswith(f"inbox/{kind}") and getattr(self.options, kind)]
        known, rows_of = self.store.files.get(kind, {}), partial(self._rows, batches)
        batches.expect(names)
        if not names and kind in ("positions", "collateral"):
            batches.faults.append(Problem(None, f"inbox/{kind}*", None, "unreadable", "no file matches"))
        for name in names:
            dated, (header, *lines) = defaultdict(list), files[name]
            for number, line in enumerate(lines, 2):
                cells = defaultdict(str, zip(header, line, strict=True))
                dated[date.fromisoformat(cells["date"])].append(self._row(kind, cells, name, number))
            batches.take(name, "", dated, rows_of, known.get(name))
        batches.give_way(known, rows_of)
        return batches

    def _rows(self, batches, batch):
        rows = batches.changed.get((batch.date, batch.file))
        return self.store.rows[batch.kind, batch.date, batch.file] if rows is None else rows

    def _row(self, kind, cells, file, line):
        price = cells["price"] or cells["trade_price"]
        transfer = "position transfer" if cells["contract"] else "cash transfer"
        return FileRow(
            cells["account"] or cells["from"],
            cells["contract"] or cells["currency"],
            D(cells["quantity"] or cells["amount"]),
            D(price) if price else None,
            file,
            line,
            event="trade" if price else transfer if kind == "transfers" else cells["kind"],
            reference=cells["id"] or cells["reference"],
            counterparty=cells["to"],
            commission=D(cells["commission"] or 0),
            commission_currency="USD",
            closing=kind == "collateral" and self.options.balances == "after",
        )

    def _listed(self, night):
        market, found = self.market, {}
        for code in ("STK", "BUND", *MATURITIES):
            contract = ContractId("FUT", code) if code in MATURITIES else ContractId(code)
            source, scale = (
                PriceSource(contract.product.lower(), contract.maturity),
                market.scale(code, night),
            )
            size, currency = market.size(code, night) / scale, "EUR" if code == "BUND" else "USD"
            found[contract] = Future(source, size, currency, market.expiry.get(code), scale)
        codes = {
            code: f"{market.expiry[code]} {right} {strike}"
            for code, (right, strike) in market.options.items()
        }
        expiries = {market.expiry[code]: OptionExpiry("F2", D(1), D(999)) for code in codes}
        return ListedContracts(
            found, {"fut": ListedOptions(OptionTerms(settlement=market.style), expiries, codes)}
        )

    def _option_series(self, option, night):
        """Its prices always come on time, but its last is its intrinsic value, which waits for the
        future's."""
        future, true = self._series(PriceSource("fut", "F2"), night), self.market.prices[f"K{option.strike}"]
        prices = {day: price for day, price in true.items() if day <= night and day < option.expiry}
        if option.expiry in future.days:
            prices[option.expiry] = option.intrinsic(future.on(option.expiry))
        return replace(future, days=list(prices), prices=list(prices.values()), held={})

    def _options(self, listed, series, night):
        labels, source = listed.options["fut"].codes, PriceSource("fut", "F2")
        chains = [
            Chain(
                source,
                expiry,
                Pricing(),
                float(series(source).on(night)),
                0,
                years,
                years,
                [1],
                [0.25],
                prices,
            )
            for expiry in listed.options["fut"].expiries
            if (years := (expiry - night).days / 365) > 0
            for prices in [{label: self.market.prices[code][night] for code, label in labels.items()}]
        ]
        return OptionNight(listed, Chains(chains), {"fut": UNMOVED})

    def _series(self, source, night):
        """A price that is over twice the last, or under half, is held, as the price checks would hold it."""
        if option := OptionSeries.parse(source.maturity):
            return self._option_series(option, night)
        scale, prices, held, curve = self.market.scale(source.instrument.upper(), night), {}, {}, set()
        events = (
            {self.store.split: Adjustment(D("0.25"))}
            if source.instrument == "stk" and self.store.split
            else {}
        )
        last = None
        for name in sorted(name for name in self.inbox.files if name.startswith(source.instrument)):
            for text, *maturity, price in self.inbox.files[name][1:][-30:]:
                curve.add(day := date.fromisoformat(text))
                if maturity and maturity[0] != source.maturity:
                    continue
                if last and day not in events and not last / 2 < D(price) < last * 2:
                    held[day] = D(price) * scale
                else:
                    last, prices[day] = D(price), D(price) * scale
        curve_days = sorted(curve) if source.maturity else ()
        return PriceSeries(
            list(prices), list(prices.values()), _next_weekday, events, held, "late", curve_days, scale=scale
        )

    def _marks(self, listed, series, night):
        found = {}
        for contract, product in listed.items():
            code, name = contract.split()[-1], product.source.instrument
            finished = night >= (product.expiry or date.max)
            initial = D(0 if finished else self.market.margin(code, night))
            terms = Terms(name, name, Policy(), "margin", contract.product, product.size, product.currency)
            listing = LastSettlement(
                name,
                name,
                series(product.source).on(night) if code == "F2" else None,
                night,
                contract.maturity,
                product.expiry,
            )
            charges = dict.fromkeys(("long", "short"), Charge(initial, initial * D("0.8")))
            found[contract] = Mark(
                contract, terms, listing, product, D(1), charges=charges, finished=finished
            )
        return found


def _next_weekday(day):
    return day + timedelta(3 if day.weekday() == 4 else 1)
