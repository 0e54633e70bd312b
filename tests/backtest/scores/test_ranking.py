from dataclasses import replace

import numpy as np
import pytest
import vetted

from riskjobs.backtest.record import Record
from riskjobs.backtest.scores.losses import pinball
from riskjobs.backtest.scores.ranking import rank
from riskjobs.backtest.scores.significance import diebold_mariano


@pytest.fixture(scope="module")
def rivals():
    rng = np.random.default_rng(3)
    volatility = np.exp(0.5 * np.sin(np.arange(2000) / 40))
    true = Record(volatility * rng.standard_normal(2000), 1.645 * volatility, 0.95)
    noisy = replace(true, var=1.1 * true.var * np.exp(0.3 * rng.standard_normal(2000)))
    return {"low": replace(true, var=0.85 * true.var), "noisy": noisy, "true": true, "twin": true}


def test_rejected_models_follow_the_rest_even_with_a_better_score(rivals):
    standings = {standing.model: standing for standing in rank(rivals)}
    assert [(model, s.rank) for model, s in standings.items()] == [
        ("true", 1),
        ("twin", 2),
        ("noisy", 3),
        ("low", 4),
    ]
    assert standings["low"].evaluation.rejected
    assert standings["low"].evaluation.scores["pinball"] < standings["noisy"].evaluation.scores["pinball"]


def test_the_confidence_set_keeps_the_true_model_and_its_twin_and_drops_a_noisy_one(rivals):
    standings = {standing.model: standing for standing in rank(rivals, confidence_set=True)}
    assert standings["true"].pinball.mcs_p_value == standings["twin"].pinball.mcs_p_value == 1
    assert standings["noisy"].pinball.mcs_p_value < 0.1
    assert standings["noisy"].pinball.dm_p_value < 0.05
    assert (standings["true"].pinball.dm_p_value, standings["twin"].pinball.dm_p_value) == (None, 1)


def test_a_wrong_es_behind_a_right_var_is_seen_by_fz0_alone(rivals):
    true = replace(rivals["true"], es=rivals["true"].var * 2.063 / 1.645)
    wrong = rank({"true": true, "wrong": replace(true, es=2 * true.es)}, confidence_set=True)[1]
    assert (wrong.pinball.dm_p_value, wrong.pinball.mcs_p_value) == (1, 1)
    assert max(wrong.fz0.dm_p_value, wrong.fz0.mcs_p_value) < 0.01


def test_failing_on_the_hard_days_does_not_win(rivals):
    true = rivals["true"]
    shirker = replace(true, var=np.where(true.loss > 2 * true.var, np.nan, true.var))
    absent = replace(true, var=np.full(2000, np.nan))
    standings = rank(
        {"absent": absent, "shirker": shirker, "noisy": rivals["noisy"], "true": true}, confidence_set=True
    )
    assert (standings[0].model, standings[-1].model) == ("true", "absent")


def test_diebold_mariano_agrees_with_vetted(rivals):
    true, noisy = (pinball(rivals[m].loss, rivals[m].var, 0.95)[:500] for m in ("true", "noisy"))
    theirs = vetted.compare.diebold_mariano(noisy, true, horizon=8, varestimator="bartlett")
    ours = diebold_mariano(noisy, true)
    assert (ours.statistic, ours.p_value) == pytest.approx((theirs.statistic, theirs.p_value))


def test_diebold_mariano_keeps_its_size_on_equally_good_models():
    rng = np.random.default_rng(0)
    rejected = 0
    for _ in range(1000):
        loss = rng.standard_normal(250)
        first, second = (pinball(loss, 2.33 + 0.3 * rng.standard_normal(250), 0.99) for _ in range(2))
        rejected += diebold_mariano(first, second).rejects
    assert rejected < 70
