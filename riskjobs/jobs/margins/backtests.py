"""Backtest the margins that were charged, over as many days as the models are."""

from typing import Any

import pandas as pd

from riskjobs.jobs.margins.inputs.market_state import MarketState
from riskjobs.margin.contracts.policy import POSITION_SIDES
from riskjobs.margin.evaluation.adequacy import backtest
from riskjobs.store.access import Reader
from riskjobs.store.rows import Rows


def backtest_margins(store: Reader, state: MarketState) -> list[Rows]:
    days = state.settings.risk.backtest_days
    lines = [
        (terms, known)
        for terms in state.settings.margined
        if len(known := state.known(terms.instrument).tail(days + terms.policy.horizon))
    ]
    rows: list[dict[str, Any]] = []
    if lines:
        wanted = pd.DataFrame(
            [(t.instrument, t.name, t.unit, f"{t.size:f}", known.index[0].date()) for t, known in lines],
            columns=["instrument", "name", "unit", "size", "since"],
        ).assign(line=range(len(lines)))
        found = store.read("margin/charged", wanted=wanted, earliest=wanted["since"].min(), night=state.night)
        groups = dict(list(found.groupby(["line", "side"])))
        for line, (terms, known) in enumerate(lines):
            margins = {side: groups[line, side] for side in POSITION_SIDES if (line, side) in groups}
            rows += backtest(terms, margins, known, state.settings.instruments[terms.instrument].returns)
    return [Rows.at("margin_backtests", pd.DataFrame(rows), night=state.night)]
