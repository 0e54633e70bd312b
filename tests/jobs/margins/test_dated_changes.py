"""A new size and policy hold from their night, by whatever route a day is reached."""

import shutil

import pytest

import riskjobs
from tests.support.small_house import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, House

CHANGE = (
    f"[[changes]]\nstart = {WEDNESDAY}\ncontracts.X.size = 10\nmargin.floor_rate = 20\nmargin.level = 0.995\n"
)


def margins(house):
    sql = "SELECT as_of::VARCHAR AS as_of, size, level, after_override FROM live.margins WHERE side = 'long'"
    return {as_of: tuple(map(float, rest)) for as_of, *rest in riskjobs.query(sql, house.root).to_numpy()}


@pytest.fixture(scope="module")
def monday(tmp_path_factory):
    house = House.on_monday(tmp_path_factory.mktemp("monday"), CHANGE)
    riskjobs.run(house.root, workers=1)
    return house


@pytest.fixture(scope="module")
def thursday(monday, tmp_path_factory):
    """The nights of Tuesday and Wednesday are missed. From Wednesday, the ten lots are a hundred."""
    house = House(shutil.copytree(monday.root, tmp_path_factory.mktemp("thursday") / "copy"))
    for day in (TUESDAY, WEDNESDAY, THURSDAY):
        house.receive(day)
    for day in (WEDNESDAY, THURSDAY):
        file = house.root / "inbox" / f"positions-{day}.csv"
        file.write_text(file.read_text().replace("X,10", "X,100"))
    riskjobs.run(house.root, workers=1)
    return house


def test_missed_days_are_settled_and_margined_on_their_own_terms(thursday):
    assert thursday.variations == {MONDAY: 1000 * (2000 - 2015), THURSDAY: 1000 * (2055 - 2000)}
    assert riskjobs.query("FROM account_problems", thursday.root).empty
    found = margins(thursday)
    assert found[TUESDAY][:2] == (100, 0.99) and found[TUESDAY][2] < 0.05 * 100 * 2010
    assert found[WEDNESDAY] == (10, 0.995, 0.2 * 10 * 2050)
    initial = riskjobs.query(f"SELECT initial FROM accounts WHERE night = '{THURSDAY}'", thursday.root)
    assert initial["initial"].item() == 100 * 0.2 * 10 * 2055


def test_the_first_night_that_has_the_change_reports_it(thursday):
    before, after = (
        (thursday.root / "reports" / day / "index.html").read_text() for day in (MONDAY, THURSDAY)
    )
    assert "contracts.X.size" not in before and "contracts.X.size" in after


def test_a_rerun_of_an_earlier_night_and_a_restatement_change_no_margin(thursday, tmp_path):
    house = House(shutil.copytree(thursday.root, tmp_path / "copy"))
    for options in ({"as_of": MONDAY}, {"start": MONDAY}):
        riskjobs.run(house.root, workers=1, **options)
        assert margins(house) == margins(thursday)
