"""Work out what a person's decision on a day's price does, show it, and record it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime

import pandas as pd

from riskjobs.errors import InputError, TransientError, suggestion
from riskjobs.jobs.prices.advice import with_advice
from riskjobs.jobs.prices.cache import keep_caches
from riskjobs.jobs.prices.effects import price_effect
from riskjobs.jobs.prices.history import by_instrument, price_histories
from riskjobs.jobs.prices.rows import SourceFault, decision_rows, loaded_rows, merge_together, screening_rows
from riskjobs.jobs.workspace import Workspace
from riskjobs.market.deciding import PriceDay, latest_prices
from riskjobs.market.history import PriceHistory
from riskjobs.market.quality.decisions import RULE, Command, Decision
from riskjobs.market.undoing import without_decisions, without_rebasing
from riskjobs.store.rows import Rows


@dataclass(frozen=True)
class Decided:
    """Sentences on the `decisions`, on their `effects` in money, and on whatever is still held."""

    decisions: tuple[str, ...]
    effects: tuple[str, ...]
    holds: tuple[str, ...]


def decide(
    workspace: Workspace,
    name: str,
    day: date,
    action: Command,
    reason: str,
    by: str,
    value: float | None = None,
    contract: str | None = None,
    *,
    real_move: bool = False,
    review: Callable[[Decided], bool] = lambda _: True,
) -> Decided | None:
    """Record a decision by `by`, if `review` agrees to what it would do.

    `value` is the right price for `correct`, and the factor on earlier prices for `adjust`, which may leave a
    jump only if that is a `real_move`. Without a `contract`, the decision is on what is held that day.
    """
    settings = workspace.settings
    if name not in settings.instruments:
        raise InputError(f'no instrument is named "{name}"; {suggestion(name, settings.instruments)}')
    reason, by = " ".join(reason.split()), " ".join(by.split())
    if not reason or not by:
        raise InputError(
            "a decision needs a reason and a name, which the report shows; give --reason and --by"
        )
    with workspace.store.reading() as reader:
        run = reader.value("last_input_run")
        (before,) = price_histories(reader, {name: settings.instruments[name]})
        faults = by_instrument(reader, SourceFault, "prices/faults", [name])[name]
    prices = PriceDay.of(before, day)
    now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
    draft = Decision(day, action, 0, None, reason, by, now)
    if action == "undo":
        history, decisions = _undone(workspace, prices, draft, contract)
    else:
        history, decisions = prices.decided(draft, value, contract, real_move)
    screened = history.screened()
    with workspace.store.reading() as reader:
        effects = [
            sentence
            for maturity, (previous, new) in latest_prices(prices.screened, screened).items()
            for sentence in price_effect(reader, settings, name, maturity, previous, new)
        ]
    holds = tuple(
        with_advice(name, each.message, each.choices) for each in screened.findings if each.severity == "hold"
    )
    decided = Decided(tuple(one.sentence() for one in decisions), tuple(effects), holds)
    if not review(decided):
        return None
    with workspace.store.writing("decision", settings.as_json()) as store:
        if store.value("prices/changed_since", run=run, instruments=[name]):
            raise TransientError(
                f"the prices of {name} changed meanwhile, so nothing was recorded; try again"
            )
        rows = (
            *loaded_rows(history, before),
            decision_rows(name, [*history.decisions, *screened.ruled]),
            *_reversal_rows(name, decisions),
            *screening_rows(history, screened, faults),
        )
        merge_together(store, rows)
        keep_caches(store, {name: None})
    return decided


def _undone(
    workspace: Workspace, prices: PriceDay, draft: Decision, contract: str | None
) -> tuple[PriceHistory, list[Decision]]:
    """The history without what people decided on the day, from how it stood before they did."""
    history, day = prices.history, prices.day
    codes = [prices.named(contract, "undo")] if contract else list(prices.loaded)
    ours = [d for d in history.decisions if d.date == day and d.contract in codes and d.decided_by != RULE]
    with workspace.store.reading() as reader:
        (runs,) = reader.rows(
            dict[str, int], "prices/decided_in", instrument=history.name, day=day, contracts=codes, rule=RULE
        )
        if not ours and not runs["rebased"]:
            raise InputError(f"no decision on {history.name} on {day} is in force, so there is none to undo")
        reader.rewind((runs["rebased"] or runs["decided"]) - 1)
        (then,) = price_histories(reader, {history.name: history.feed})
    if runs["rebased"]:
        return without_rebasing(history, then, day), [replace(draft, price=prices.loaded[""])]
    undone = [replace(draft, price=one.price, contract=one.contract) for one in ours]
    return without_decisions(history, then, ours), undone


def _reversal_rows(name: str, decisions: list[Decision]) -> Iterator[Rows]:
    if undone := [vars(one) for one in decisions if one.action == "undo"]:
        rows = pd.DataFrame(undone)[["date", "contract", "price", "reason", "decided_by", "decided_at"]]
        rows = rows.assign(instrument=name)
        yield Rows("price_reversals", rows, rows[["instrument", "date", "contract"]])
