"""Scores of a track record. Lower is better."""

import numpy as np

from riskjobs.backtest.record import Floats, Record


def pinball(loss: Floats, var: Floats, level: float) -> Floats:
    """Each day's quantile score, (level - 1{loss <= VaR}) (loss - VaR). The true VaR has the lowest mean."""
    return (level - (loss <= var)) * (loss - var)


def all_scores(record: Record) -> dict[str, float | None]:
    if not len(record.loss):
        return {"pinball": None}
    return {"pinball": float(np.mean(pinball(record.loss, record.var, record.level)))}
