"""The exchange's risk as a floor under the accounts' margins, from files to the report."""

import shutil

import pandas as pd
import pytest

import riskjobs
from tests.jobs.margins.options.test_option_nights import SETTINGS as OPTION_SETTINGS
from tests.support.option_market import OptionMarket
from tests.support.span_files import commodity, futures, options, span_file, spread

MON, TUE = "2021-06-21", "2021-06-22"
SETTINGS = OPTION_SETTINGS.replace("[contracts.X]", '[contracts.X]\nspan = "XX"')
SETTINGS = SETTINGS.replace("[accounts]", '[accounts]\nspan = "inbox/*.spn"')
HELD = {
    "outright": ["XU21,,,,2"],
    "calendar": ["XU21,,,,1", "XZ21,,,,-1"],
    "writer": ["X,2021-09-17,130,C,-3"],
    "buyer": ["X,2021-09-17,105,P,1"],
}


def exchange_file(day, scan=900, **more):
    """It is in euros, each worth two dollars. A spread between months costs one euro."""
    families = futures(1, "XX", scan, {202109: 20210917, 202112: 20211217}, price=515)
    families += options(2, "OX", (1, "XX"), 202109, 20210917, 202109, strike=130)
    families += options(3, "OY", (1, "XX"), 202109, 20210917, 202109, strike=105)
    definition = commodity("X", [1, 2, 3], spread(1, "F", 1, ("X", 0, "A", 1), ("X", 0, "B", 1)), "EUR")
    return span_file(day.replace("-", ""), families, definition, **more)


def hold(made, day):
    rows = [f"{day},{name},{row}" for name, own in HELD.items() for row in own]
    made.put(f"positions-{day}.csv", "\n".join(["date,account,contract,expiry,strike,right,quantity", *rows]))
    return made


@pytest.fixture(scope="module")
def monday(house, tmp_path_factory):
    made, market = house(tmp_path_factory.mktemp("span")), OptionMarket()
    (made.root / "inbox").mkdir()
    (made.root / "riskjobs.toml").write_text(SETTINGS)
    made.put("x.csv", market.futures.to_csv(index=False))
    made.put("options.csv", market.options.to_csv(index=False))
    made.put("collateral.csv", "\n".join(["date,account,amount", *(f"{MON},{name},9000" for name in HELD)]))
    made.put("a.spn", exchange_file(MON))
    made.put("b.spn", exchange_file(MON, scan=6000, settled=0))
    made.put("c.spn", exchange_file("2021-06-23", scan=3))
    return hold(made, MON).night(MON)


@pytest.fixture
def copy(monday, house, tmp_path):
    return house(shutil.copytree(monday.root, tmp_path / "copy"))


def margins(made, day):
    both = "SELECT a.*, status, excess, maintenance FROM account_margins a"
    return made.query(f"{both} JOIN accounts USING (night, account) WHERE night = '{day}'").set_index(
        "account"
    )


def problems(made, day):
    return made.query(f"FROM account_problems WHERE night = '{day}'").fillna({"account": ""})


def test_the_exchanges_risk_is_a_floor_and_a_step(monday):
    found = margins(monday, MON)
    assert found.span_risk.to_dict() == {"buyer": 200, "calendar": 2, "outright": 3600, "writer": 1200}
    assert set(found.status) == {"ok"}
    ours = found.loc[:, "standalone":"multiplier"].sum(axis=1)
    assert (ours + found.exchange == found.initial).all()
    assert found.initial[["outright", "writer"]].tolist() == [3600, 1200]
    assert (found.exchange["calendar"], found.exchange["outright"] > 0) == (0, True)
    assert found.maintenance["outright"] > ours["outright"]


def test_a_what_if_has_the_same_floor_and_frees_nothing_without_it(monday):
    trades = [
        ("outright", "XU21", 1),
        ("new", "X 2021-09-17 P 130", -1),
        ("calendar", "X 2021-09-17 P 95", 1),
    ]
    orders = pd.DataFrame(trades, columns=["account", "contract", "quantity"])
    found = riskjobs.what_if(orders, monday.root).set_index("account")
    assert (found.initial_after["outright"], found.note["outright"]) == (
        5400,
        "the exchange's SPAN risk sets the margin",
    )
    assert "lacks" not in found.note["new"]
    assert "the SPAN file lacks X 2021-09-17 P 95" in found.note["calendar"]
    assert found.excess["calendar"] == 0


def test_a_late_or_damaged_file_lets_no_margin_fall(copy, command):
    (copy.root / "inbox/a.spn").unlink()
    (copy.root / "inbox/b.spn").unlink()
    copy.put("d.spn", exchange_file(TUE, scan=750)[:-200])
    hold(copy, TUE)
    assert command("run", "--as-of", TUE, "--workspace", copy.root).status == 3
    late = margins(copy, TUE)
    assert (late.initial["outright"], late.status["outright"], late.excess.max()) == (3600, "incomplete", 0)
    page = (copy.root / "reports" / TUE / "index.html").read_text()
    assert "d.spn cannot be read" in page
    assert f"SPAN file for {TUE} is awaited" in page

    copy.put("d.spn", exchange_file(TUE, scan=750))
    assert command("run", "--as-of", TUE, "--workspace", copy.root).status == 0
    assert margins(copy, TUE).initial["outright"] == 3000
    page = (copy.root / "reports" / TUE / "accounts.html").read_text()
    assert "3,000" in page.partition("Our margin and the exchange’s")[2].partition("</section>")[0]


def test_an_earlier_file_stands_in(copy):
    found = margins(hold(copy, TUE).night(TUE), TUE).loc["outright"]
    assert (found.initial, found.doubt, found.span_risk, found.status) == (3600, 0, None, "incomplete")
    assert f"so that of {MON} stands in" in problems(copy, TUE).set_index("account").message[""]


@pytest.mark.parametrize(
    ("new", "cause", "accounts"),
    [
        ('span = "YY"', "the SPAN file lacks X", set(HELD)),
        ('span = { product = "XX", options = "OY" }', "lacks X 2021-09-17 C 130", {"writer"}),
        ("span = false", "", set()),
    ],
)
def test_a_position_that_the_file_lacks_is_a_problem_unless_it_is_exempt(copy, new, cause, accounts):
    copy.edit('span = "XX"', new)
    found = problems(copy.accounts_only(MON), MON)
    assert set(found.account) == accounts
    assert all(cause in message for message in found.message)


def test_a_product_of_another_size_is_not_taken_for_ours(copy):
    copy.put("a.spn", exchange_file(MON).replace("<p>515<", "<p>5150<"))
    found = problems(copy.accounts_only(MON), MON).set_index("account")
    assert "times the SPAN file's XX 202109" in found.message["outright"]
    assert "writer" in found.index


def test_options_that_were_bought_pay_no_more_than_they_are_worth(copy):
    copy.put("a.spn", exchange_file(MON).replace("<p>12<", "<p>7<"))
    assert margins(copy.accounts_only(MON), MON).span_risk["buyer"] == 140
