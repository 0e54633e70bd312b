"""The papers' two stages: reject by conditional coverage, then rank the rest, here by pinball score."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from riskjobs.backtest.record import Floats, Record
from riskjobs.backtest.scores import significance
from riskjobs.backtest.scores.losses import fz0, pinball, worst_for_missing
from riskjobs.backtest.statistics.suite import Evaluation, evaluate_all


@dataclass(frozen=True)
class Significance:
    """A score's Diebold-Mariano p-value against the leader, and its MCS p-value.

    The leader has no Diebold-Mariano p-value.
    """

    dm_p_value: float | None = None
    mcs_p_value: float | None = None


@dataclass(frozen=True)
class Ranking:
    """One model's evaluation and its rank among the others."""

    model: str
    evaluation: Evaluation
    rank: int
    pinball: Significance
    fz0: Significance


def rank(records: Mapping[str, Record], *, confidence_set: bool = False) -> list[Ranking]:
    """Rank the models of one instrument, side and level, best first; the rejected follow the others.

    The records cover the same days.
    """
    return rank_all([records], confidence_set=confidence_set)[0] if records else []


def rank_all(
    contests: Sequence[Mapping[str, Record]], *, confidence_set: bool = False
) -> list[list[Ranking]]:
    """Rank each set of records, which is quicker than calling `rank` for each."""
    twins = [_twins(records) for records in contests]
    distinct = list(dict.fromkeys(record for contest in twins for record in contest.values()))
    found = dict(zip(distinct, evaluate_all(distinct), strict=True))
    return [
        _ranked(contest, {model: found[contest[model]] for model in contest}, confidence_set)
        for contest in twins
    ]


def _ranked(
    records: Mapping[str, Record], found: Mapping[str, Evaluation], confidence_set: bool
) -> list[Ranking]:
    totals = dict(zip(records, _daily(_pinball, records).sum(axis=0), strict=True))
    order = sorted(records, key=lambda m: (not found[m].n, found[m].rejected, totals[m], found[m].missing))
    by_pinball, by_fz0 = (
        _compared(score, {m: records[m] for m in order if found[m].scores[name] is not None}, confidence_set)
        for name, score in (("pinball", _pinball), ("fz0", _fz0))
    )
    return [
        Ranking(m, found[m], place, by_pinball.get(m, Significance()), by_fz0.get(m, Significance()))
        for place, m in enumerate(order, 1)
    ]


def _twins(records: Mapping[str, Record]) -> dict[str, Record]:
    """Make equal records one object, to be tested once. `auto` mostly has that of the model it follows."""
    return {model: next(filter(record.equals, records.values())) for model, record in records.items()}


def _pinball(record: Record) -> Floats:
    return pinball(record.loss, record.var, record.level)


def _fz0(record: Record) -> Floats:
    assert record.es is not None
    return fz0(record.loss, record.var, record.es, record.level)


def _daily(score: Callable[[Record], Floats], records: Mapping[str, Record]) -> Floats:
    """A column for each model, on the days that any of them forecast."""
    scores = np.column_stack([score(record) for record in records.values()])
    return worst_for_missing(scores[np.isfinite(scores).any(axis=1)])


def _compared(
    score: Callable[[Record], Floats], records: Mapping[str, Record], confidence_set: bool
) -> dict[str, Significance]:
    """Compare each of the `records` with the first, which is the leader."""
    if not records:
        return {}
    scores, horizon = _daily(score, records), next(iter(records.values())).horizon
    in_set = significance.confidence_set(scores, horizon) if confidence_set else np.full(len(records), np.nan)
    return {
        model: Significance(
            significance.diebold_mariano(scores[:, i], scores[:, 0], horizon).p_value if i else None,
            float(in_set[i]) if np.isfinite(in_set[i]) else None,
        )
        for i, model in enumerate(records)
    }
