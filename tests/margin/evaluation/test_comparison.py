"""An exchange's own record as the incumbent, the comparison at equal average margin, and the search."""

import tomllib
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal as D

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from riskjobs.errors import InputError
from riskjobs.margin.contracts.days import Forecast, SideEvidence
from riskjobs.margin.contracts.long_run import LongRunFigures
from riskjobs.margin.contracts.policy import Policy
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.contracts.units import PriceUnits
from riskjobs.margin.evaluation import search as searching
from riskjobs.margin.evaluation.comparison import compared, summary
from riskjobs.margin.evaluation.incumbent import ActualMargins
from riskjobs.margin.evaluation.replay import ContractHistory
from riskjobs.margin.evaluation.search import Goal, search
from riskjobs.margin.evaluation.targets import Targets, unstepped
from riskjobs.models.series import ReturnSeries
from tests.margin.contracts.by_hand import contract


def history_of(prices, size="1"):
    known = pd.DataFrame({"price": prices}, pd.date_range("2020-01-01", periods=len(prices)), dtype=float)
    known["change"] = known["price"].diff()
    return ContractHistory.of(contract(size=size), PriceUnits(known, "difference"), date.min, None)


@pytest.fixture
def record():
    def read(text, terms=None):
        return ActualMargins.read(text.encode(), "cme.csv", terms or contract())

    return read


def test_an_actual_margin_is_in_force_from_its_date_at_the_contracts_size(record):
    text = "date,initial,maintenance,size\n2020-01-05,990,900,100\n2020-01-03,330,300,50\n"
    history = history_of([100] * 6, "10")
    actual = record(text, history.terms)
    rows = actual.replay(history.closes)["short"]
    assert list(zip(rows["as_of"].dt.day, rows["initial"], strict=True)) == [
        (2, 60),
        (3, 60),
        (4, 90),
        (5, 90),
    ]
    assert "the maintenance column of cme.csv, brought to a size of 10" in actual.notes[-1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,price\n2020-01-03,5\n", "needs a column named margin or maintenance"),
        ("date,margin\n2020-01-03,5\n2020-01-04,0\n", "line 3: a margin and a size must be above zero"),
        ("date,margin\n2020-01-03,5\n2020-01-03,6\n", "line 3: 2020-01-03 has two margins"),
        ("date,margin\n2020-01-03,5\n2020-01-04,lots\n", "line 3"),
    ],
)
def test_a_bad_record_is_refused_by_its_line(record, text, words):
    with pytest.raises(InputError, match=words):
        record(text)


def test_money_cannot_be_compared_with_an_instrument_that_has_no_contract(record):
    with pytest.raises(InputError, match=r"add a \[contracts.x\] table"):
        record("date,margin\n2020-01-03,5\n", Terms("x", "x", Policy()))


def test_a_policy_is_also_judged_at_the_incumbents_average_margin(record):
    history = history_of([100, 100, 100, 100, 100, 107])
    replays = {
        "late": record("date,margin\n2020-01-01,10\n").replay(history.closes),
        "timely": record("date,margin\n2020-01-01,1\n2020-01-06,6\n").replay(history.closes),
        "incumbent": record("date,margin\n2020-01-01,4\n").replay(history.closes),
    }
    table = compared(history, replays).table.set_index("policy")
    columns = ["short_breaches", "uncovered_sum", "scale", "scaled_breaches", "scaled_uncovered_sum"]
    assert table[columns].to_numpy().tolist() == [[0, 0, 0.4, 1, 3], [1, 1, 2, 0, 0], [1, 3, 1, 1, 3]]
    assert list(table["changes_a_year"]) == [0, 365.25 / 4, 0]


@dataclass
class KnownVolatility:
    """The true quantiles of normal moves."""

    history: ContractHistory
    volatility: np.ndarray

    def evidence(self, terms, side):
        quantiles = stats.norm.ppf(terms.policy.level) * self.volatility[1:]
        days = zip(self.history.closes, quantiles, strict=True)
        forecasts = [Forecast(close.as_of, "true", *[var] * 5, "ok", "") for close, var in days]
        series = ReturnSeries.of(self.history.prices.known["change"].dropna())
        return SideEvidence(terms, "true", forecasts, LongRunFigures(series, terms.policy, side, 50))


def searched(goal, later=1):
    volatility = 1 + 0.6 * np.sin(np.arange(391) / 25)
    moves = volatility * np.random.default_rng(3).normal(size=391)
    moves[261:] *= later
    history = history_of(1000 + moves.cumsum())
    source = KnownVolatility(history, volatility)
    return history, source, search(history, source, goal, lambda *_: None)


@pytest.fixture
def few_shapes(monkeypatch):
    shapes = {"headroom": (D("0.05"), D("0.3")), "fall_gap": (D("0.05"), D("0.3"))}
    monkeypatch.setattr(searching, "_SHAPES", shapes)
    return [{"headroom": h, "fall_gap": gap} for h in shapes["headroom"] for gap in shapes["fall_gap"]]


def test_the_search_finds_the_cheapest_policy_that_met_the_goal(few_shapes):
    goal = Goal(0.98, max_changes=15)
    history, source, found = searched(goal)
    earlier = history.before(date(2020, 9, 18))
    policies = [p.model_copy(update=shape) for p in goal.levels_of(Policy()) for shape in few_shapes]
    every = pd.DataFrame(summary(earlier.charged(earlier.replay(p, source))) for p in policies)
    covering = every[every["coverage"] >= 0.98]
    cheapest = covering.loc[covering["changes_a_year"] <= 15, "mean_rate"].min()
    assert covering["mean_rate"].min() < found.fitted["mean_rate"] == cheapest
    assert (found.first_judged, found.fitted["days"]) == (date(2020, 9, 17), 260)
    assert found.fitted["rise_1"] <= 0.3


@pytest.mark.parametrize(
    "keys", [{}, {"notice_days": 2, "buffer": "0.2", "floor_rate": "0.25", "round_to": "0.1"}]
)
def test_steps_on_shared_targets_equal_a_full_replay_through_a_split_and_days_with_no_figure(keys):
    volatility = 1 + 0.8 * np.sin(np.arange(200) / 8)
    volatility[[1, 2, 50, 51, 90, 121]] = np.nan
    history = history_of(1000 + np.random.default_rng(3).normal(size=200).cumsum())
    known = history.prices.known.assign(
        price=lambda rows: rows["price"] / np.where(np.arange(200) < 120, 1, 3)
    )
    prices = replace(history.prices, known=known, factors={known.index[120].date(): D("0.3333333333")})
    history, policy = (
        ContractHistory.of(history.terms, prices, date.min, None),
        Policy(preset="stepped", **keys),
    )
    source = KnownVolatility(history, volatility)
    found = Targets.of(history, unstepped(policy), source, "long").under(policy)
    pd.testing.assert_frame_equal(found, history.replay(policy, source)["long"], check_exact=True)
    assert found["initial"].nunique() > 10


def test_the_search_sees_nothing_of_the_later_days_and_owns_up_to_them(few_shapes):
    goal = Goal(0.98, max_changes=15)
    history, source, found = searched(goal, later=5)
    assert found == searched(goal)[2]
    judged = compared(history, {"searched": history.replay(found.policy, source)}, found.first_judged)
    _, verdict, *table = found.notes(judged)
    assert (judged.table["days"].item(), "misses the goal" in verdict) == (130, True)
    assert Policy(**tomllib.loads("\n".join(table))["policies"]["searched"]) == found.policy


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ({"max_changes": 0.1}, "the steadiest changes .* raise --max-changes"),
        ({"judge_from": date(2020, 2, 1)}, "there are 30 and 360"),
        ({"judge_from": date(2030, 1, 1)}, "there are 390 and 0"),
        ({"coverage": 99}, "give a share"),
        ({"max_rise": 30}, "such as 0.3"),
    ],
)
def test_a_goal_out_of_reach_says_what_to_change(few_shapes, goal, words):
    with pytest.raises(InputError, match=words):
        searched(Goal(**goal))
