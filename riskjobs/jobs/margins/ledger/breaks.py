"""List the reconciliation breaks, and record a person's decision on them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.margins.inputs.market_state import MarketState
from riskjobs.jobs.margins.inputs.stored_prices import StoredPrices
from riskjobs.jobs.margins.ledger.settling import Ledger
from riskjobs.jobs.workspace import Workspace
from riskjobs.margin.ledger.settle import Settled
from riskjobs.margin.money import LARGEST, exactly, figure, gains_and_losses
from riskjobs.margin.problems import ACTIONS, PRICED, Action, BreakDecision, ProblemKind
from riskjobs.store.access import Reader
from riskjobs.store.rows import Rows

Command = Action | Literal["undo"]


class _Break(NamedTuple):
    break_id: str
    account: str | None
    contract: str | None
    day: date
    kind: ProblemKind
    message: str


def latest_breaks(workspace: Workspace) -> pd.DataFrame:
    """Return the breaks of the latest night. One that has an `action` is decided, and waits for a rerun."""
    with workspace.store.reading() as store:
        return store.read("ledger/breaks/latest")


def decide_breaks(
    workspace: Workspace,
    ids: Sequence[str],
    action: Command,
    reason: str,
    by: str,
    price: Decimal | None = None,
    force: bool = False,
    review: Callable[[list[str]], bool] = lambda _: True,
) -> list[str]:
    """Record a decision, which takes the place of any earlier one, and return what each break was.

    To accept is to say that the file is right, and `price` is then the trade's. With `force` it is believed
    however far it is from the day's. `review` is told the effect in money first, and may call it off.
    """
    if not reason.strip() or not by.strip():
        raise InputError("a decision needs a reason and a name; give --reason and --by")
    if price is not None and (action != "accept" or not price.is_finite() or abs(price) >= LARGEST):
        raise InputError("a price goes only with accept, and must be a number")
    with workspace.store.reading() as store, exactly():
        chosen = _chosen(store, ids, action, price)
        effects, seen = _effects(store, workspace, chosen, action, price, force), store.last_run()
    if not review(effects):
        return []
    with workspace.store.writing("decision", workspace.settings.as_json()) as store:
        if store.last_run() != seen:
            raise InputError("another run has been stored meanwhile, so nothing was recorded; decide again")
        rows = pd.DataFrame(chosen).assign(
            action=action,
            price=None if price is None else str(price),
            reason=reason.strip(),
            decided_by=by.strip(),
            decided_at=datetime.now(UTC).replace(tzinfo=None, microsecond=0),
        )
        store.merge(Rows("break_decisions", rows, rows[["break_id"]]))
    return [each.message for each in chosen]


def _chosen(store: Reader, ids: Sequence[str], action: Command, price: Decimal | None) -> list[_Break]:
    known = {
        each.break_id: each
        for each in store.rows(_Break, "ledger/breaks/decidable", decided=action == "undo")
    }
    for name in sorted(set(ids) - known.keys()):
        if action == "undo":
            raise InputError(f'nothing has been decided about "{name}"; the view break_decisions has the ids')
        raise InputError(f'the latest night has no break "{name}"; `riskjobs break list` shows them')
    chosen = [known[name] for name in dict.fromkeys(ids)]
    for each in chosen:
        allowed = ACTIONS.get(each.kind, ("reject",))
        if action not in (*allowed, "undo"):
            raise InputError(f"{each.break_id}: {each.message}. Fix it, or {' or '.join(allowed)} it")
        if price is not None and each.kind not in PRICED:
            raise InputError(f"{each.break_id} is not about a trade, so it takes no price")
    if price is not None and len({each.contract for each in chosen}) > 1:
        raise InputError("these breaks are in different contracts, so one price cannot serve them all")
    return chosen


def _effects(
    store: Reader,
    workspace: Workspace,
    chosen: Sequence[_Break],
    action: Command,
    price: Decimal | None,
    force: bool,
) -> list[str]:
    """Settle the latest night with the decision and without it, and tell the difference."""
    settings, night = workspace.settings, store.value("ledger/latest_night", night=None)
    if settings.accounts is None:
        raise InputError("the settings have no [accounts] table, so no break can be decided")
    stored = StoredPrices(store, MarketState.read(store, settings, night))
    ledger = Ledger.open(store, workspace.root, settings, stored, night)
    decisions = dict(ledger.prices.decisions)
    for each in chosen:
        if price is not None and not force:
            _screen(ledger, each, price)
        decisions.pop(each.break_id, None)
        if action != "undo":
            decisions[each.break_id] = BreakDecision(action, price, each.day, night)
    since, currency = min(each.day for each in chosen), ledger.prices.currency
    changes: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for sign, version in ((-1, ledger), (1, ledger.deciding(decisions))):
        for account, asset, amount in _money(version.settle(since), currency):
            changes[asset][account] += sign * amount
    told = [gains_and_losses(changes[asset], asset) for asset in sorted(changes)]
    return [f"By this decision {words}." for words in told if words] or ["This decision moves no money."]


def _screen(ledger: Ledger, found: _Break, price: Decimal) -> None:
    today = ledger.prices.on(found.day, ledger.names.stored(found.contract or ""))
    if band := today.band if not today.believes(price) else None:
        raise InputError(
            f"{figure(price)} is far from the prices of {found.contract} on {found.day}, when a trade is "
            f"believed between {float(band[0]):,.6g} and {float(band[1]):,.6g}. If it is true, add --force"
        )


def _money(settled: Settled, currency: str) -> list[tuple[str, str, Decimal]]:
    gains = [(entry.account, currency, entry.amount) for entry in settled.entries if entry.contract]
    return gains + [(entry.account, entry.asset, entry.amount) for entry in settled.cash]
