"""The variants of a policy that a validation replays, and their figures."""

import numpy as np
import pandas as pd
import pytest

from riskjobs.margin.contracts.policy import Policy
from riskjobs.margin.evaluation import variants
from riskjobs.margin.evaluation.adequacy import Charged


def charged(*losses):
    margin = np.full(len(losses), 10.0)
    days = pd.bdate_range("2020-01-28", periods=len(losses))
    return Charged(days, margin, margin, margin, np.array(losses, float), 20 * margin)


SIDES = charged(11, 8, 0, 12, np.nan), charged(0, 0, 30, 0, np.nan)


@pytest.mark.parametrize(
    ("sides", "coverage", "at_maintenance", "chance"),
    [("each", 0.5, 0.25, 1 - 0.9**4 - 0.4 * 0.9**3), ("both", 0.25, 0, 4 * 0.9 * 0.1**3 + 0.1**4)],
)
def test_coverage_is_of_the_worse_side_unless_one_figure_covers_both(sides, coverage, at_maintenance, chance):
    found = variants.figures(variants.Variant("x", Policy(sides=sides, level=0.9), 1), SIDES)
    assert (found["coverage"], found["maintenance_coverage"]) == (coverage, at_maintenance)
    assert found["coverage_p"] == pytest.approx(chance)


def test_the_breaches_are_listed_in_money_and_as_rates():
    rows = variants.breaches(SIDES)[["side", "loss", "loss_rate"]].to_numpy().tolist()
    assert rows == [["long", 11, 5.5], ["long", 12, 6], ["short", 30, 15]]


def test_each_tool_in_use_is_taken_away_and_each_other_added():
    found = {variant.name: variant.policy for variant in variants.of_tools(Policy(buffer="0.25", band="0.1"))}
    assert (found["Without the buffer"].buffer, found["Without the band and steps"].band) == (0, 0)
    assert found["Without any tool"] == Policy()
    assert found["With 25% on stressed days"].buffer == 0.25 and "With a 25% buffer" not in found


def test_no_parameter_goes_beyond_what_a_forecast_allows():
    names = [variant.name for variant in variants.of_parameters(Policy(level=0.75, horizon=10), 250)]
    assert names == ["As it is", "Level of 87.5%", "Window of 500 days"]
