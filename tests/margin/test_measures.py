import numpy as np
import pytest

from riskjobs.margin.measures import RiskMeasure


@pytest.mark.parametrize(
    ("count", "level", "worst"), [(10_000, 0.99, 100), (1000, 0.975, 25), (500, 0.99, 5)]
)
def test_a_sample_is_measured_by_its_worst_losses_alone(count, level, worst):
    losses = np.random.default_rng(count).standard_t(4, (3, count))
    tail = np.sort(losses)[:, -worst:]
    assert list(RiskMeasure("var", level, 50).of_samples(losses.copy())) == list(tail[:, 0])
    assert RiskMeasure("es", level, 50).of_samples(losses.copy()) == pytest.approx(
        tail.mean(axis=1), rel=1e-12
    )
