"""The night's one write: the workers' results and the margins, in a single transaction."""

import logging
import shutil
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import pandas as pd

from riskjobs import __version__
from riskjobs.errors import RiskjobsError, TransientError
from riskjobs.jobs.margins.account_backtests import backtest_accounts, note_failure
from riskjobs.jobs.margins.accounts import margin_accounts
from riskjobs.jobs.margins.backtests import backtest_margins
from riskjobs.jobs.margins.contracts import set_margins
from riskjobs.jobs.margins.market_state import MarketState
from riskjobs.jobs.night.compute import COMPUTE, compute_shard
from riskjobs.jobs.night.plan import plan_night
from riskjobs.jobs.night.snapshot import Plan, Snapshot
from riskjobs.jobs.night.subjects import ingredients, subject_kinds
from riskjobs.jobs.workspace import Workspace
from riskjobs.margin.ledger.prices import SettlementPrices
from riskjobs.store.access import Writer
from riskjobs.store.rows import Rows

log = logging.getLogger(__name__)

_ATTEMPTS = 3


class _OvertakenError(TransientError):
    """Prices were loaded or decided after the night was planned."""


class _BacktestError(Exception):
    """The accounts' backtest broke down. The store has no savepoints, so its transaction is given up."""


def commit_night(workspace: Workspace, snapshot: Snapshot) -> int:
    """Safe to repeat. The night's own settings are used, whatever has been edited since it was planned.

    If prices have changed since, the instruments that they touch are computed again first, so that no figure
    mixes a forecast on the old prices with the new ones. Return the number of the store's last run.
    """
    workspace = replace(workspace, settings=snapshot.settings)
    with ExitStack() as cleanup:
        for _ in range(_ATTEMPTS - 1):
            try:
                return _commit(workspace, snapshot)
            except _OvertakenError:
                plan = snapshot.plan
                fresh = plan_night(workspace, plan.as_of, plan.restate_from, plan.timings)
                cleanup.callback(fresh.discard)
                _compute_changed(snapshot, fresh)
                snapshot = fresh
        return _commit(workspace, snapshot)


def _compute_changed(old: Snapshot, fresh: Snapshot) -> None:
    for task in set(fresh.plan.tasks) & set(old.plan.tasks):
        then, now = (snapshot.market(ingredients(task.name, fresh.settings)) for snapshot in (old, fresh))
        if then.keys() == now.keys() and all(then[name].equals(now[name]) for name in now):
            fresh.results(task).parent.mkdir(exist_ok=True)
            shutil.copyfile(old.results(task), fresh.results(task))
    compute_shard(fresh, 0, 1)


def _commit(workspace: Workspace, snapshot: Snapshot) -> int:
    """The accounts' backtest sets no margin, so it must not cost one."""
    try:
        return _store(workspace, snapshot, _backtest)
    except _BacktestError as error:
        log.exception("the accounts could not be backtested; storing the night without that")
        return _store(workspace, snapshot, partial(note_failure, cause=repr(error.__cause__)))


def _backtest(store: Writer, state: MarketState, prices: SettlementPrices) -> None:
    try:
        backtest_accounts(store, state, prices)
    except Exception as error:
        raise _BacktestError from error


def _store(
    workspace: Workspace,
    snapshot: Snapshot,
    backtest: Callable[[Writer, MarketState, SettlementPrices], None],
) -> int:
    plan, began = snapshot.plan, time.time()
    results = COMPUTE.results(snapshot)
    with workspace.store.writing("night", plan.settings, plan.as_of, plan.input_hash) as store:
        repeated = _is_stored(store, plan)
        if store.value("last_night_run") != plan.after_run and not repeated:
            raise RiskjobsError(f"another night was stored while {plan.as_of} was computed; run it again")
        if store.value("last_input_run") != plan.prices_run:
            raise _OvertakenError(f"prices kept changing while {plan.as_of} was computed; run it again")
        for rows in results:
            store.merge(rows)
        _retire_removed(store, workspace, plan)
        stored = time.time()
        state = MarketState.read(store, workspace.settings, plan.as_of)
        set_margins(store, state, plan.restate_from)
        try:
            backtest_margins(store, state)
        except Exception:  # it sets no margin, so it must not cost one
            log.exception("the margins of %s could not be backtested", plan.as_of)
            store.merge(Rows.at("margin_backtests", pd.DataFrame(), night=plan.as_of))
        margined = time.time()
        accounts = margin_accounts(store, state, workspace.root)
        for part in accounts.rows:
            store.merge(part)
        if accounts.prices:
            backtest(store, state, accounts.prices)
        store.changed |= not repeated
        store.timings = plan.timings | {
            "models": began - plan.planned_at,
            "store": stored - began,
            "margins": margined - stored,
            "accounts": time.time() - margined,
        }
    return store.run if store.changed else store.run - 1


def _is_stored(store: Writer, plan: Plan) -> bool:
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


def _retire_removed(store: Writer, workspace: Workspace, plan: Plan) -> None:
    """An instrument that has left the settings leaves this night's report. Its history stays."""
    names = store.read("states", night=plan.as_of)[["instrument"]]
    removed = names[~names["instrument"].isin(list(subject_kinds(workspace.settings)))]
    store.merge(Rows("states", pd.DataFrame(), removed.assign(night=plan.as_of)))
