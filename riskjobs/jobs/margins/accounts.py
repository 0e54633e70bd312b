"""Settle and margin every account, and stress the house. The store is only read, and is given rows."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from threadpoolctl import threadpool_limits

from riskjobs.errors import some_of
from riskjobs.jobs.margins.account_risk import AccountRisk
from riskjobs.jobs.margins.former_night import margin_changes
from riskjobs.jobs.margins.inputs.exact import exact_table
from riskjobs.jobs.margins.inputs.market_state import MarketState
from riskjobs.jobs.margins.inputs.span_files import span_inputs
from riskjobs.jobs.margins.inputs.stored_prices import StoredPrices
from riskjobs.jobs.margins.ledger.past_days import stored_entry
from riskjobs.jobs.margins.ledger.settling import Ledger
from riskjobs.jobs.margins.marks import draw_scenarios, mark_contracts
from riskjobs.margin.accounts import tables
from riskjobs.margin.accounts.attribution.explanation import all_shares
from riskjobs.margin.accounts.attribution.greeks import sensitivities
from riskjobs.margin.accounts.calls import Call
from riskjobs.margin.accounts.collateral import Balance
from riskjobs.margin.house.references import References
from riskjobs.margin.ledger.entries import CashEntry
from riskjobs.margin.ledger.postings import Posting, brought_forward, postings
from riskjobs.margin.ledger.rows import source_of
from riskjobs.margin.ledger.settle import Settled
from riskjobs.margin.money import exactly
from riskjobs.margin.night import CallsAndCash, HandedOn, LastMargin, NightInputs, Published, margin_night
from riskjobs.margin.problems import Problem
from riskjobs.margin.valuation.rates import house_rates
from riskjobs.store.access import Reader
from riskjobs.store.calculators import Calculators
from riskjobs.store.rows import Rows

log = logging.getLogger(__name__)

# Once a night's money has been handed on, its rows in these tables stand.
_VARIATION_TABLES = ("ledger_days", "ledger_prices", "ledger_entries", "uncounted_rows")
_OTHER_TABLES = (
    *("accounts", "positions", "marks", "account_problems", "house_stress", "account_margins"),
    *("maturity_margins", "limit_breaches", "account_scenarios", "cash_entries", "balances", "calls"),
    *("option_smiles", "account_greeks", "default_fund", "fund_contributions"),
)
_NO_ROWS = pd.DataFrame()


class AccountsNight(NamedTuple):
    """The `rows` to be stored, and the `ledger` on which the accounts were settled, if they were."""

    rows: list[Rows]
    ledger: Ledger | None = None


def margin_accounts(store: Reader, state: MarketState, root: Path, calculators: Calculators) -> AccountsNight:
    """Settle and margin every account.

    Only the latest night's accounts are replaced: what an earlier one published is money that moved.
    """
    options, night = state.settings.accounts, state.night
    handed_on = store.value("ledger/handed_on", night=night)
    if cause := _why_closed(store, night, options.currency if options else None, handed_on):
        if options:
            log.warning("the accounts of %s were not recomputed, because %s", night, cause)
        return AccountsNight([])
    frames, rows, ledger = {}, [], None
    # One thread, so that the last bits of a sum are the same wherever the night runs.
    with exactly(), threadpool_limits(1):
        if options:
            stored = StoredPrices(store, state)
            ledger = Ledger.open(store, root, state.settings, stored, night)
            frames = _Night(store, state, root, calculators, stored, ledger).tables(handed_on is not None)
            rows = list(ledger.files.to_store())
            ledger.files.digests.keep(calculators.root)
        elif state.settings.catalogue.maturity_overrides:
            frames = {"maturity_margins": _maturities_alone(store, state)}
    if "postings" not in frames:
        frames["postings"] = exact_table(_postings(store, night, "", {}, []), Posting._fields)
    is_rerun = store.value("accounts/was_run", night=night)
    for table in (*_OTHER_TABLES, "postings", *(_VARIATION_TABLES if handed_on is None else ())):
        if len(frame := frames.get(table, _NO_ROWS)) or is_rerun:
            rows.append(Rows.at(table, frame, night=night))
    return AccountsNight(rows, ledger)


def _why_closed(store: Reader, night: date, currency: str | None, handed_on: str | None) -> str:
    """Return why the night's accounts may not be replaced.

    `handed_on` is its money's currency, if that was handed on.
    """
    if (latest := store.value("ledger/latest_night", night=None) or night) > night:
        return (
            f"the night of {latest} is settled. Any difference is posted when that night is run again, or on "
            "the next"
        )
    if handed_on not in (None, currency):
        return "the ledger opens from it as it was published. Any difference is posted on the next night"
    return ""


@dataclass(frozen=True)
class _Night:
    store: Reader
    state: MarketState
    root: Path
    calculators: Calculators
    stored: StoredPrices
    ledger: Ledger

    def tables(self, handed_on: bool) -> dict[str, pd.DataFrame]:
        store, state, schedule, prices = self.store, self.state, self.ledger.schedule, self.ledger.prices
        options, night, settled = schedule.options, state.night, self.ledger.settle()
        if missed := some_of(list(map(str, schedule.missed))):
            log.warning("no night was run for %s, so tonight also settles those positions and trades", missed)
        scenarios, references = (
            draw_scenarios(state, self.stored.curves.values()),
            References(self.stored.listed),
        )
        marks = mark_contracts(store, state, self.stored, prices.rates(night), scenarios, references)
        days = self.stored.business_days(options.calls.due_days)
        published, sources = self._published(handed_on, settled.cash), self._trade_sources(settled)
        chains = self.stored.option_night(prices.decisions)
        span = span_inputs(self.root, options, state.settings.contracts, night)
        results = margin_night(
            NightInputs(schedule, settled, prices, marks, scenarios, days, published, sources, chains, span)
        )
        accounts, margins = results.accounts, results.margins
        # The draws are in the margin rates by now, and those of 10,000 contracts take most of a gigabyte.
        scenarios = replace(scenarios, gains=scenarios.gains[:, :0].copy())
        limits = references.limits(options, state.settings.contracts)
        named = pd.DataFrame(
            {"account": [name for name in options.terms if name not in accounts]}, dtype="str"
        )
        references.check_accounts(options, {*accounts, *store.column("accounts/ever_known", wanted=named)})

        risk, parts, changes = AccountRisk(state, options, results, marks), {}, {}
        found: dict[str, pd.DataFrame] = {}
        with _optional(results.problems, "the house's stresses"):
            found |= risk.stresses(store, scenarios, references, chains)
        with _optional(results.problems, "the explanation of the margins"):
            parts = all_shares(margins, results.rates)
            before = schedule.past.closed
            changes = margin_changes(store, results, marks, chains, scenarios.horizon, before, night)
        with _optional(results.problems, "the options' sensitivities"):
            found["account_greeks"] = pd.DataFrame(list(sensitivities(accounts, results.rates)))
        with _optional(results.problems, "keeping the scenarios for what-ifs"):
            calculator = risk.calculator(limits, prices, schedule.today)
            digest = self.calculators.keep(calculator, beside=store.value("accounts/calculator"))
            found["account_scenarios"] = pd.DataFrame({"digest": [digest]})
        members = list(map(options.members.get, accounts))
        variation = {name: account.variation for name, account in accounts.items()}
        taken_over = [] if schedule.past.cash_from else brought_forward(settled.variation, night)
        found |= {
            "accounts": pd.DataFrame(results.statements).assign(
                currency=options.currency,
                member=members,
                origin=list(map(options.origin, accounts)),
                gross=[account.gross for account in accounts.values()],
            ),
            "account_margins": tables.margin_table(margins, changes),
            "positions": tables.position_table(
                settled.positions, results.entries, accounts, marks, results.rates, parts
            ),
            "marks": tables.mark_table(marks, results.rates, prices, night),
            "maturity_margins": tables.maturity_table(marks),
            "option_smiles": tables.smile_table(chains.chains),
            "limit_breaches": tables.breach_table(margins, limits, results.rates),
            "account_problems": pd.DataFrame(list(dict.fromkeys([*results.problems, *references.problems]))),
            "cash_entries": exact_table(settled.cash, CashEntry._fields),
            "balances": exact_table(results.balances, Balance._fields),
            "calls": pd.DataFrame(results.calls),
            "postings": exact_table(
                _postings(store, night, options.currency, variation, [*settled.cash, *taken_over]),
                Posting._fields,
            ),
        }
        # A night with no accounts yet does not open the ledger.
        return found | self.ledger.tables(settled) if accounts or schedule.past.days else found

    def _published(self, handed_on: bool, cash: Sequence[CashEntry]) -> Published:
        store, night, closed = self.store, self.state.night, self.ledger.schedule.past.closed
        margins = store.rows(LastMargin, "accounts/floors", night=night)
        excess = store.mapping("accounts/excess", night=closed, currency=self.ledger.prices.currency) or None
        if not handed_on:
            calls = store.rows(Call, "accounts/calls", night=closed, met=False)
            return Published(margins, excess, calls, history=self._history(cash))
        posted = HandedOn(
            store.rows(stored_entry, "ledger/entries", night=night),
            store.rows(CashEntry, "ledger/cash/entries", night=night),
        )
        calls = store.rows(Call, "accounts/calls", night=night, met=True)
        return Published(margins, excess, calls, posted, self._history([*cash, *posted.cash]))

    def _history(self, cash: Sequence[CashEntry]) -> dict[date, CallsAndCash]:
        store, past = self.store, self.ledger.schedule.past
        since = past.night_before(min((entry.day for entry in cash), default=date.max))
        return {
            night: CallsAndCash(
                store.rows(Call, "accounts/calls", night=night, met=True),
                store.rows(CashEntry, "ledger/cash/entries", night=night) if night > since else (),
            )
            for night in past.nights
            if night >= since
        }

    def _trade_sources(self, settled: Settled) -> dict[str, set[str]]:
        found: dict[str, set[str]] = defaultdict(set)
        if any(problem.kind == "missing_file" for problem in settled.problems):
            for account, files in self.store.mapping("ledger/files/trade_files").items():
                found[account] |= set(map(source_of, files))
        return dict(found)


def _postings(
    store: Reader, night: date, currency: str, variation: dict[str, Decimal], cash: list[CashEntry]
) -> list[Posting]:
    return postings(night, currency, variation, cash, store.rows(Posting, "ledger/postings", night=night))


@contextmanager
def _optional(problems: list[Problem], work: str) -> Iterator[None]:
    """Record a failure as a problem, since work that sets no margin must not stop the night's margins."""
    try:
        yield
    except Exception as error:
        log.exception("%s broke down", work)
        problems.append(Problem(None, None, None, "stress", f"{work} broke down: {error!r}"))


def _maturities_alone(store: Reader, state: MarketState) -> pd.DataFrame:
    """Return the maturities' margins where there are no accounts.

    They are listed while an override names one.
    """
    stored = StoredPrices(store, state)
    references = References(stored.listed)
    marks = mark_contracts(
        store, state, stored, house_rates("", {}), draw_scenarios(state, stored.curves.values()), references
    )
    for problem in references.problems:
        log.warning(problem.message)
    return tables.maturity_table(marks)
