"""Scores of a track record. Lower is better.

Pinball and FZ0 are consistent: the true forecast has the lowest expected score, so they can choose a model.
The papers' scores are not (Lopez favours the highest VaR, the ES scores the lowest ES), and are only shown.
"""

import numpy as np

from riskjobs.backtest.record import Floats, Record

SCORES = ("pinball", "fz0", "lopez", "qlf", "blanco_ihle", "es_mae", "es_rmse", "breach_gap", "mean_var")


def pinball(loss: Floats, var: Floats, level: float | Floats) -> Floats:
    """Each day's quantile score, (1{loss > VaR} - p) (loss - VaR), after Koenker and Bassett (1978)."""
    return (loss - var) * (level - 1 + (loss > var))


def fz0(loss: Floats, var: Floats, es: Floats, level: float) -> Floats:
    """Each day's Fissler-Ziegel score of VaR and ES together: (VaR + (loss - VaR)+ / p) / ES + ln ES - 1.

    This is the FZ0 of Patton, Ziegel and Chen (2019), with losses positive.
    """
    return (var + np.maximum(loss - var, 0) / (1 - level)) / es + np.log(es) - 1


def worst_for_missing(scores: Floats) -> Floats:
    """Give a model (column) with no forecast that day's worst score, so that failing does not flatter it."""
    return np.where(np.isfinite(scores), scores, np.fmax.reduce(scores, axis=1, keepdims=True))


def _mean(values: Floats) -> float:
    """`np.mean` takes three times as long over a year of days."""
    return values.sum() / len(values)


def _var_scores(record: Record) -> dict[str, float]:
    """Lopez (1999): C = 1 + (loss - VaR)^2 on a breach, else 0, in fractions. `lopez` is 2 C, `qlf` 100 C."""
    lopez = _mean(record.hits * (1 + ((record.loss - record.var) / 100) ** 2))
    return {
        "pinball": _mean(pinball(record.loss, record.var, record.level)),
        "lopez": 2 * lopez,
        "qlf": 100 * lopez,
        "breach_gap": round(abs(int(record.hits.sum()) - len(record.loss) * record.p), 9),
        "mean_var": _mean(record.var),
    }


def _es_scores(record: Record, es: Floats) -> dict[str, float]:
    """Blanco and Ihle (1999): 2 (C - (ES - VaR) / VaR)^2, with C = (loss - VaR) / VaR on a breach, else 0.

    `es_mae` and `es_rmse` are 2 |C - ES| and 2 (C - ES)^2 in fractions, with C the loss on a breach, else 0.
    """
    miss = (record.hits * record.loss - es) / 100
    scores = {
        "fz0": _mean(fz0(record.loss, record.var, es, record.level)),
        "es_mae": 2 * _mean(np.abs(miss)),
        "es_rmse": 2 * _mean(miss**2),
    }
    if np.all(record.var > 0):
        overshoot = record.hits * (record.loss - record.var) / record.var
        scores["blanco_ihle"] = 2 * _mean((overshoot - (es - record.var) / record.var) ** 2)
    return scores


def all_scores(observed: Record) -> dict[str, float | None]:
    """Every score, over days with a forecast and an outcome. Those that need an ES need it on every day."""
    found: dict[str, float] = {}
    if len(observed.loss):
        found |= _var_scores(observed)
        if observed.es is not None and np.all(np.isfinite(observed.es) & (observed.es > 0)):
            found |= _es_scores(observed, observed.es)
    return {name: float(found[name]) if name in found else None for name in SCORES}
