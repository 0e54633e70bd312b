import numpy as np
import pytest
from scipy.stats import norm

from riskjobs.backtest.record import Record


@pytest.fixture(scope="session")
def riskmetrics(sp500_returns):
    """A real and imperfect track record: exponentially weighted normal VaR of the S&P 500 at 97.5%."""
    volatility = np.sqrt((sp500_returns**2).ewm(alpha=0.06).mean().shift()).to_numpy()[-1500:]
    loss, z = -sp500_returns.to_numpy()[-1500:], norm.ppf(0.975)
    es = volatility * norm.pdf(z) / 0.025
    return Record(loss, z * volatility, 0.975, 1, es, norm.cdf(loss / volatility))
