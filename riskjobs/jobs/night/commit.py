"""Store a night as one version: the workers' results, the margins and the accounts, then their backtests."""

import gc
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain

import pandas as pd

from riskjobs import __version__
from riskjobs.errors import RiskjobsError, TransientError
from riskjobs.jobs.margins.account_backtests import backtest_accounts
from riskjobs.jobs.margins.accounts import margin_accounts
from riskjobs.jobs.margins.backtests import backtest_margins
from riskjobs.jobs.margins.contracts import contract_margins
from riskjobs.jobs.margins.inputs.market_state import MarketState
from riskjobs.jobs.margins.ledger.settling import Ledger
from riskjobs.jobs.night.compute import COMPUTE, compute_changed
from riskjobs.jobs.night.money import NIGHTLY_TABLES
from riskjobs.jobs.night.plan import plan_night
from riskjobs.jobs.night.snapshot import Plan, Snapshot
from riskjobs.jobs.pool import spreading_pieces
from riskjobs.jobs.portfolios.last_outcomes import last_outcomes
from riskjobs.jobs.workspace import Workspace
from riskjobs.margin.problems import Problem
from riskjobs.store.access import Reader
from riskjobs.store.calculators import Calculators
from riskjobs.store.rows import Rows
from riskjobs.store.runs import Run

log = logging.getLogger(__name__)

_ATTEMPTS = 3


class _OvertakenError(TransientError):
    """Prices were loaded or decided after the night was planned."""


def commit_night(workspace: Workspace, snapshot: Snapshot, workers: int | None = 1) -> None:
    """Store the night as one version.

    Safe to repeat. The night's own settings are used, whatever has been edited since it was planned. If
    prices have changed since, the instruments that they touch are computed again first, so that no figure
    mixes a forecast on the old prices with the new ones.
    """
    workspace = replace(workspace, settings=snapshot.settings)
    with spreading_pieces(workers), _collecting_seldom(), ExitStack() as cleanup:
        for _ in range(_ATTEMPTS - 1):
            try:
                return _commit(workspace, snapshot)
            except _OvertakenError:
                plan = snapshot.plan
                fresh = plan_night(workspace, plan.as_of, plan.restate_from, plan.timings)
                cleanup.callback(fresh.discard)
                compute_changed(snapshot, fresh)
                snapshot = fresh
        return _commit(workspace, snapshot)


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """A large house makes millions of small objects that stay alive, and need not be searched often."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000, 50, 1000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _commit(workspace: Workspace, snapshot: Snapshot) -> None:
    """Work out the margins and store the night.

    No transaction is open while margins are worked out. What they build on is staged for them to read.
    """
    plan, began = snapshot.plan, time.time()
    results = COMPUTE.results(snapshot)
    with workspace.store.running("night", plan.settings, plan.as_of, plan.input_hash) as run:
        store = run.reader
        repeated = _is_stored(store, plan)
        if store.value("last_night_run") != plan.after_run and not repeated:
            raise RiskjobsError(f"another night was stored while {plan.as_of} was computed; run it again")
        if store.value("last_input_run") != plan.prices_run:
            raise _OvertakenError(f"prices kept changing while {plan.as_of} was computed; run it again")
        run.stage(chain(results, _retired(store, workspace, plan)))
        if outcomes := list(last_outcomes(store, plan.as_of)):
            run.stage(outcomes)
        stored = time.time()
        state = MarketState.read(store, workspace.settings, plan.as_of)
        for batch in contract_margins(store, state, plan.restate_from):
            run.stage([batch])
        margined = time.time()
        accounts = margin_accounts(store, state, workspace.root, Calculators(workspace.store.root))
        with run.transaction() as writer:
            for rows in accounts.rows:
                writer.merge(rows)
            writer.changed |= not repeated
            writer.timings = plan.timings | {
                "models": began - plan.planned_at,
                "store": stored - began,
                "margins": margined - stored,
                "accounts": time.time() - margined,
            }
        if not plan.margins_only:
            _backtest(run, state, accounts.ledger)


def _backtest(run: Run, state: MarketState, ledger: Ledger | None) -> None:
    """Add the margins' backtests.

    If one fails, the night stays stored, and the next that works makes up for it.
    """
    night = state.night
    try:
        _add(run, partial(backtest_margins, run.reader, state))
    except Exception:
        log.exception("the margins of %s could not be backtested", night)
        _add(run, lambda: [Rows.at("margin_backtests", pd.DataFrame(), night=night)])
    try:
        if ledger:
            _add(run, partial(backtest_accounts, run.reader, state, ledger))
    except Exception as error:
        log.exception("the accounts of %s could not be backtested", night)
        problem = Problem(None, None, None, "backtest", f"the accounts' backtest broke down: {error!r}")
        _add(
            run, lambda: [Rows.at("account_problems", pd.DataFrame([problem]), night=night, kind="backtest")]
        )


def _add(run: Run, backtest: Callable[[], list[Rows]]) -> None:
    began = time.time()
    found = backtest()
    with run.transaction() as writer:
        for rows in found:
            writer.merge(rows)
        writer.timings["backtests"] = writer.timings.get("backtests", 0) + time.time() - began


def _is_stored(store: Reader, plan: Plan) -> bool:
    """Whether this night's latest run had the same inputs, settings and code."""
    runs = store.read("night_run", night=plan.as_of)
    if runs.empty:
        return False
    run = runs.iloc[0]
    same = (run["input_hash"], run["settings"], run["code_version"]) == (
        plan.input_hash,
        plan.settings,
        __version__,
    )
    return bool(same and run["run"] > plan.prices_run)


def _retired(store: Reader, workspace: Workspace, plan: Plan) -> list[Rows]:
    """Remove instruments and portfolios that have gone from this night's report. Their history stays."""
    names = store.read("states", night=plan.as_of)[["instrument"]]
    removed = names[~names["instrument"].isin([*workspace.settings.instruments, *plan.portfolios])]
    return [
        Rows(table, pd.DataFrame(), removed.assign(night=plan.as_of)) for table in ("states", *NIGHTLY_TABLES)
    ]
