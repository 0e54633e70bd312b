"""An asset that is quoted in another currency, as the portfolio's own currency sees it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.models.portfolio.assets import Asset, align, aligned_changes, gains, logarithmic
from riskjobs.models.portfolio.valuation import Linear, Move, profit

# A future can lose more than its value once the loss is converted, which has no logarithm.
_RUIN = -0.99


def converted(asset: Asset, fixed: float, rates: Sequence[tuple[Asset, int]], paid: bool) -> Asset:
    """On the days that it shares with the `rates`, which multiply (1) or divide (-1) it, as `fixed` does.

    The whole value of an asset that is `paid` for moves with its currency. Of a future, only its gain does.
    """
    days = align([asset, *(rate for rate, _ in rates)]).days
    prices, level = asset.prices.iloc[np.searchsorted(asset.days, days)], np.full(len(days), fixed)
    for rate, power in rates:
        quoted = rate.prices.to_numpy(float)[np.searchsorted(rate.days, days)]
        if (quoted <= 0).any():
            raise InputError(
                f"{rate.name} is no exchange rate: it is not positive on {days[quoted.argmin()]}"
            )
        level *= quoted**power
    own = gains(aligned_changes([asset], days), logarithmic([asset]))[:, 0]
    paid, move = paid and asset.kind == "log", Move(own, level[1:] / level[:-1] - 1)
    if asset.kind == "log":
        changes = 100 * np.log1p(np.maximum(profit(Linear(1.0, float(paid)), move), _RUIN))
    else:
        changes = profit(Linear(level[:-1]), move)
    legs = tuple((rate.name, power) for rate, power in rates)
    return Asset(asset.name, prices * level, pd.Series(changes, prices.index[1:]), asset.kind, legs, paid)
