"""The papers' two stages: reject by conditional coverage, then rank the rest, here by pinball score."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from riskjobs.backtest import comparison
from riskjobs.backtest.record import Floats, Record
from riskjobs.backtest.scores import pinball, worst_for_missing
from riskjobs.backtest.suite import Evaluation, evaluate


@dataclass(frozen=True)
class Standing:
    """A model's place. `dm_p_value` tests its pinball score against the leader's, so the leader has none."""

    model: str
    evaluation: Evaluation
    rank: int
    dm_p_value: float | None
    mcs_p_value: float | None


def daily_scores(records: Mapping[str, Record]) -> Floats:
    """Pinball scores, a column for each model, on the days that any forecast. The records end together."""
    days = max(len(record.loss) for record in records.values())
    scores = np.full((days, len(records)), np.nan)
    for column, record in enumerate(records.values()):
        scores[days - len(record.loss) :, column] = pinball(record.loss, record.var, record.level)
    return worst_for_missing(scores[np.isfinite(scores).any(axis=1)])


def rank(records: Mapping[str, Record], *, confidence_set: bool = False) -> list[Standing]:
    """Rank the models of one instrument, side and level, best first; the rejected follow the others."""
    if not records:
        return []
    models = list(records)
    horizon = records[models[0]].horizon
    evaluations = [evaluate(record) for record in records.values()]
    scores = daily_scores(records)
    totals = scores.sum(axis=0)
    order = sorted(
        range(len(models)),
        key=lambda i: (not evaluations[i].n, evaluations[i].rejected, totals[i], evaluations[i].missing),
    )
    tested = [i for i in order if evaluations[i].n]
    in_set = {}
    if confidence_set and tested:
        p_values = comparison.confidence_set(scores[:, tested], horizon)
        in_set = {i: float(p) for i, p in zip(tested, p_values, strict=True) if np.isfinite(p)}
    against_leader = {
        i: comparison.diebold_mariano(scores[:, i], scores[:, order[0]], horizon).p_value for i in tested[1:]
    }
    return [
        Standing(models[i], evaluations[i], place, against_leader.get(i), in_set.get(i))
        for place, i in enumerate(order, 1)
    ]
