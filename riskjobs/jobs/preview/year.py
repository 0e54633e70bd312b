"""What one version of the settings would have charged over the last year.

Each contract's policy is replayed day by day. Each night that had accounts is margined again on the positions
that it stored, and its calls are set against the equity that it published.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.night.snapshot import Snapshot
from riskjobs.jobs.night.stages import Progress
from riskjobs.jobs.pool import spreading_pieces
from riskjobs.jobs.validation.past_contract import PastContract, PastMargins
from riskjobs.jobs.validation.past_house import PastHouse, past_contracts
from riskjobs.jobs.validation.run import plan_validation
from riskjobs.jobs.workspace import Workspace
from riskjobs.margin.accounts.account import Account
from riskjobs.margin.accounts.requirement import required
from riskjobs.margin.contracts.policy import POSITION_SIDES
from riskjobs.margin.evaluation.adequacy import Charged
from riskjobs.margin.evaluation.replay import frame_of
from riskjobs.margin.money import ONE, ZERO, exactly
from riskjobs.margin.options import Accounts
from riskjobs.parallel import in_pieces

_YEAR = timedelta(365)
# A policy that moves in steps needs some months to forget where it was started.
_WARM_UP = timedelta(180)
_COLUMNS = [
    "kind",
    "name",
    "side",
    "nights",
    "mean_initial",
    "peak_initial",
    "breaches",
    "calls",
    "peak_call",
]


class _Held(NamedTuple):
    account: str
    equity: Decimal
    contract: str
    quantity: str
    matched: str


def replay_year(trial: Workspace, night: date, workers: int | None, progress: Progress) -> pd.DataFrame:
    snapshot, first = plan_validation(trial, night), night - _YEAR
    try:
        settings = snapshot.settings
        options = settings.accounts or Accounts(currency="USD")
        contracts = past_contracts(
            snapshot, [terms.name for terms in settings.margined], options, first - _WARM_UP
        )
        rows: list[dict[str, object]] = []
        with spreading_pieces(workers):
            for done, margins in enumerate(in_pieces(_replayed, contracts, 1)):
                progress("Replaying each contract's year", done, len(contracts))
                if margins is not None:
                    contracts[done].keep_margins(margins)
                    rows += _of_contract(contracts[done], first)
        if settings.accounts:
            rows += _of_accounts(trial, snapshot, contracts, first, progress)
    finally:
        snapshot.discard()
    return pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(("breaches", "calls"), "Int64")).round(2)


def _replayed(contracts: Sequence[PastContract]) -> Iterator[PastMargins | None]:
    for contract in contracts:
        try:
            yield contract.margins
        except InputError:  # it has too few prices, as tonight's report says
            yield None


def _of_contract(contract: PastContract, first: date) -> Iterator[dict[str, object]]:
    margins = [sides for night, sides in contract.margins.items() if night >= first]
    terms, units = contract.terms, contract.state.units(contract.terms.instrument)
    for side, side_margins in zip(POSITION_SIDES, zip(*margins, strict=True), strict=False):
        charged = Charged.of(
            frame_of(side_margins), units.known, units.kind, terms, side, terms.policy.horizon
        )
        row = {
            "kind": "contract",
            "name": terms.name,
            "side": side,
            "breaches": (charged.uncovered > 0).sum(),
        }
        yield row | _levels(charged.initial)


def _of_accounts(
    trial: Workspace, snapshot: Snapshot, contracts: Sequence[PastContract], first: date, progress: Progress
) -> Iterator[dict[str, object]]:
    options, figures = snapshot.settings.accounts, defaultdict(list)
    assert options
    house = PastHouse.of(snapshot, [contract for contract in contracts if contract.terms.contract], options)
    with trial.store.reading() as store, exactly():
        currencies = store.mapping("ledger/nights", night=snapshot.plan.as_of)
        nights = sorted(
            day for day, currency in currencies.items() if day >= first and currency == options.currency
        )
        for done, night in enumerate(nights):
            progress("Margining the accounts of each night", done, len(nights))
            accounts = _accounts(store.rows(_Held, "accounts/held_on", night=night), options)
            rates = house.rates(
                night,
                {name for account in accounts.values() for name in (*account.positions, *account.matched)},
            )
            for name, margin in required(_margined(accounts, rates.lines), rates).items():
                figures[name].append((margin.initial, margin.shortfall(accounts[name].equity, ZERO)))
    for name, nightly_figures in figures.items():
        initial, calls = np.array(nightly_figures, float).T
        row = {
            "kind": "account",
            "name": name,
            "side": "",
            "calls": (calls > 0).sum(),
            "peak_call": calls.max(),
        }
        yield row | _levels(initial)


def _accounts(rows: Sequence[_Held], options: Accounts) -> dict[str, Account]:
    found, multipliers, gross = dict[str, Account](), options.multipliers, options.gross
    for name, equity, contract, quantity, matched in rows:
        if name not in found:
            found[name] = Account(
                collateral=equity, multiplier=multipliers.get(name, ONE), gross=name in gross
            )
        for held, lots in (
            (found[name].positions, Decimal(quantity)),
            (found[name].matched, Decimal(matched)),
        ):
            held |= {contract: lots} if lots else {}
    return found


def _margined(accounts: Mapping[str, Account], lines: Mapping[str, object]) -> dict[str, Account]:
    """The accounts all of whose contracts have a margin on the night. For any other the night is left out."""
    return {
        name: account
        for name, account in accounts.items()
        if lines.keys() >= {*account.positions, *account.matched}
    }


def _levels(initial: np.ndarray) -> dict[str, object]:
    return {"nights": len(initial), "mean_initial": initial.mean(), "peak_initial": initial.max()}
