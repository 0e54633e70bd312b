"""Backtest the margins that were charged, over as many days as the models are."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from riskjobs.jobs.margins.inputs.market_state import MarketState
from riskjobs.jobs.pool import in_chunks
from riskjobs.margin.contracts.policy import POSITION_SIDES
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.evaluation.adequacy import backtest
from riskjobs.parallel import in_pieces
from riskjobs.store.access import Reader
from riskjobs.store.rows import Rows

_READ_TOGETHER, _TESTED_TOGETHER = 2000, 100
_COLUMNS = ("as_of", "initial", "modelled", "buffered")


def backtest_margins(store: Reader, state: MarketState) -> list[Rows]:
    contracts = [terms for terms in state.settings.margined if len(state.known(terms.instrument))]
    rows = [row for some in in_chunks(contracts, _READ_TOGETHER) for row in _backtests(store, state, some)]
    return [Rows.at("margin_backtests", pd.DataFrame(rows), night=state.night)]


def _backtests(store: Reader, state: MarketState, contracts: Sequence[Terms]) -> Iterator[dict[str, Any]]:
    def tested_days(terms: Terms) -> slice:
        return slice(-(state.settings.risk.backtest_days + terms.policy.horizon), None)

    lines = [
        (terms.instrument, terms.name, terms.unit, f"{terms.size:f}", days[tested_days(terms)][0])
        for terms in contracts
        for days in [state.known(terms.instrument).index.to_numpy()]
    ]
    wanted = pd.DataFrame(lines, columns=["instrument", "name", "unit", "size", "since"]).assign(
        line=range(len(lines))
    )
    found = store.arrow(
        "margin/charged", wanted=wanted, earliest=wanted["since"].min().date(), night=state.night
    )
    columns = {name: found[name].to_numpy() for name in _COLUMNS}
    starts = np.searchsorted(found["place"].to_numpy(), np.arange(2 * len(contracts) + 1))

    def backtested(lines: Sequence[int]) -> Iterator[dict[str, Any]]:
        for line in lines:
            terms, sides = contracts[line], pairwise(starts[2 * line : 2 * line + 3])
            margins = {
                side: {name: column[start:end] for name, column in columns.items()}
                for side, (start, end) in zip(POSITION_SIDES, sides, strict=True)
                if start < end
            }
            known = state.known(terms.instrument).iloc[tested_days(terms)]
            yield from backtest(terms, margins, known, state.settings.instruments[terms.instrument].returns)

    return in_pieces(backtested, range(len(contracts)), _TESTED_TOGETHER)
