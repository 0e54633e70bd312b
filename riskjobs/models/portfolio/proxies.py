"""A history for an asset that is younger than the others, so that it neither shortens theirs nor looks safe.

    r = beta m + e

Before its first price, an asset moves with the mean change m of the other assets, and its own first residuals
e are repeated. Beta is drawn towards 1 as if ten more days had shown that value.
"""

import numpy as np

_PRIOR_DAYS = 10
_MOST_DAYS = 256


def filled(changes: np.ndarray, logarithmic: np.ndarray, exposures: np.ndarray) -> np.ndarray:
    """Return `changes` (day, asset) with an estimate for each NaN. `exposures` are (night, asset).

    An asset's peers are those that were held on its own first night, so later trades leave its past alone.
    The days that it is fitted on grow in powers of two, so that its past is seldom revised.
    """
    unknown = np.isnan(changes)
    found, means = np.nan_to_num(changes), {}
    known = found.copy() if unknown.any() else found
    for asset in np.flatnonzero(unknown.any(axis=0)):
        night, begins = int((exposures[:, asset] != 0).argmax()), int(unknown[:, asset].sum())
        if night not in means:
            peers = (exposures[night] != 0) & logarithmic & known.any(axis=0)
            means[night] = known[:, peers].sum(axis=1), (~unknown[:, peers]).sum(axis=1), peers
        total, count, peers = means[night]
        others = (total - peers[asset] * known[:, asset]) / np.maximum(
            count - (peers[asset] & ~unknown[:, asset]), 1
        )
        days = min(1 << (len(changes) - begins).bit_length() >> 1, _MOST_DAYS)
        asset_returns, market = known[begins : begins + days, asset], others[begins : begins + days]
        prior = _PRIOR_DAYS * np.mean(others[:begins][-_MOST_DAYS:] ** 2)
        beta = (asset_returns @ market + prior * logarithmic[asset]) / (market @ market + prior or 1.0)
        residuals = asset_returns - beta * market
        residuals = residuals - residuals.mean() if days > _PRIOR_DAYS else np.append(residuals, -residuals)
        found[:begins, asset] = beta * others[:begins] + np.resize(residuals, begins)
    return found
