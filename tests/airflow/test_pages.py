import re
import shutil
from html import unescape

import pytest

import riskjobs
from tests.airflow import inside
from tests.support.small_workspace import RISK, small_workspace

pytestmark = pytest.mark.stack

SETTINGS = RISK + '[schedule]\ncalendar = "XNYS"\nend = 2018-12-06\n[approval]\nrole = "op"\n'
SARA, TOM, EVE = "sara:op", "tom:user", "eve:viewer"


@pytest.fixture(scope="module")
def held(tmp_path_factory, write_workspace, sp500):
    """The last price of `index` is a hundred times too large."""
    folder = write_workspace(
        tmp_path_factory.mktemp("held"), SETTINGS, **small_workspace(sp500, "2018-12-04")
    )
    riskjobs.run(folder, workers=1)
    prices = small_workspace(sp500)
    prices["index"] = prices["index"].mask(prices["index"].index == "2018-12-06", 269595.0)
    riskjobs.run(write_workspace(folder, SETTINGS, **prices), workers=1)
    return folder


class Desk:
    def __init__(self, airflow, folder):
        self.airflow, self.folder = airflow, folder

    def page(self, login=TOM):
        status, html = self.airflow(inside.visit, self.folder, login)
        assert status == 200
        return html

    def form(self, action, login=TOM):
        """The hidden fields of the page's first form for `action`."""
        form = re.search(rf'action="/risk/{action}">(.*?)</form>', self.page(login), re.DOTALL)[1]
        return {
            name: unescape(value) for name, value in re.findall(r'hidden" name="(\w+)" value="(.*?)"', form)
        }

    def post(self, route, form, login=TOM, headers=None, **typed):
        return self.airflow(inside.visit, self.folder, login, route, form | typed, headers)

    def queued(self):
        return self.airflow(inside.forget_runs, self.folder)

    def rows(self, sql):
        return riskjobs.query(sql, self.folder).to_numpy().tolist()


@pytest.fixture
def desk(airflow, held, tmp_path):
    desk = Desk(airflow, shutil.copytree(held, tmp_path / "copy"))
    desk.queued()
    return desk


def seen(html):
    """The effect in money that a refused form now carries."""
    return unescape(re.search('name="seen" value="(.*?)"', html)[1])


DECISIONS = "SELECT action, corrected, decided_by, reason FROM price_decisions"


def test_a_correction_is_recorded_under_the_login_and_is_then_neither_asked_for_nor_overwritten(desk):
    assert re.search('id="verdict">.*>Action needed: 1 held price', desk.page())
    assert "the factor is 100." in desk.page() and "riskjobs price" not in desk.page()
    form = desk.form("decide-price")
    status, html = desk.post("decide-price", form, action="correct", value="2695.95", reason="<b>slip</b>")
    assert status == 200
    assert "decide-price" not in html
    assert "riskjobs price" not in html and 'id="verdict"' not in html
    assert "Run the night of 2018-12-06 again" in html
    assert "&lt;b&gt;slip" in html

    status, html = desk.post("decide-price", form, action="accept", reason="from an old tab")
    assert (status, "has been decided or revised since" in html) == (400, True)
    assert desk.rows(DECISIONS) == [["correct", 2695.95, "tom", "<b>slip</b>"]]

    assert desk.queued() == []
    for _ in range(2):
        assert "The night of 2018-12-06 is queued" in desk.post("rerun", desk.form("rerun"))[1]
    assert desk.queued() == [("tom", {"as_of": "2018-12-06"})]


@pytest.mark.parametrize(
    ("action", "value", "last"),
    [
        ("accept", "", (6, 269595, 460.36)),
        ("reject", "", (4, 2700.06, -3.29)),
        ("adjust", "100", (6, 269595, -0.15)),
    ],
)
def test_each_other_decision_leaves_the_price_and_the_return_that_it_promises(desk, action, value, last):
    """The index closed at 2790.37, 2700.06 and 2695.95 on 3, 4 and 6 December."""
    assert (
        desk.post("decide-price", desk.form("decide-price"), action=action, value=value, reason="x")[0] == 200
    )
    sql = "SELECT day(date), price, change FROM prices WHERE instrument = 'index' ORDER BY date DESC LIMIT 1"
    assert desk.rows(sql) == [pytest.approx(last, abs=0.01)]


def test_a_rebasing_is_confirmed_only_after_its_effect_in_money_has_been_shown(
    desk, write_workspace, sp500, tmp_path
):
    settings = SETTINGS + '[contracts.echo]\nsize = 10\ncurrency = "USD"\n[accounts]\ncurrency = "USD"\n'
    prices = small_workspace(sp500)["echo"]
    desk.folder = write_workspace(tmp_path / "rebased", settings, echo=prices[:-1])
    (desk.folder / "inbox/positions.csv").write_text(
        "date,account,contract,quantity\n2018-12-04,ada,echo,5\n"
    )
    riskjobs.run(desk.folder, workers=1)
    riskjobs.run(write_workspace(desk.folder, settings, echo=prices / 2), workers=1)
    assert 'value="rebase"' in desk.page()
    status, html = desk.post("decide-price", desk.form("decide-price"), action="rebase", reason="a split")
    assert status == 400 and f"{abs(50 * (prices.iloc[-1] - prices.iloc[-2])):,.2f} USD" in html
    assert not desk.rows("FROM rebasings")
    form = desk.form("decide-price") | {"seen": seen(html)}
    assert desk.post("decide-price", form, action="rebase", reason="a split")[0] == 200
    assert desk.rows("SELECT factor FROM rebasings") == [[0.5]]


def test_a_break_is_decided_once_and_the_rerun_books_it(desk, write_workspace, sp500, tmp_path):
    accounts = (
        '[contracts.X]\ninstrument = "echo"\nsize = 10\ncurrency = "USD"\n[accounts]\ncurrency = "USD"\n'
    )
    desk.folder = tmp_path / "accounts"
    for day, quantity in (("2018-12-04", 5), ("2018-12-06", 7)):
        write_workspace(desk.folder, SETTINGS + accounts, echo=small_workspace(sp500, day)["echo"])
        for name, rows in {
            "positions": f"contract,quantity\n{day},ada,X,{quantity}",
            "trades": "contract,quantity,price",
            "cash": f"amount\n{day},ada,1",
        }.items():
            (desk.folder / "inbox" / f"{name}-{day}.csv").write_text(f"date,account,{rows}\n")
        riskjobs.run(desk.folder, workers=1)
    assert "Reconciliation breaks to decide: 1" in desk.page()
    form = desk.form("decide-break") | {"reason": "a voice trade", "rerun": "true"}
    assert re.findall('radio" name="action" value="(.*?)"', desk.page()) == ["accept", "reject"]
    ((call,),) = desk.rows("SELECT id FROM calls WHERE status = 'overdue'")
    assert call in desk.page(EVE) and re.search("<h1.*>1 overdue margin call of .*USD: ada", desk.page(EVE))
    assert "ada: the positions file has 7 X" in desk.page(EVE) and "1 problem, listed above" in desk.page(EVE)
    assert "The night of 2018-12-04 awaits release" in desk.page(EVE)
    assert "is far from the prices" in desk.post("decide-break", form, action="accept", value="121")[1]
    assert "ada gains" in desk.post("decide-break", form, action="accept", value="121", force="true")[1]
    status, html = desk.post("decide-break", form, action="accept", value="1210.5")
    effect = f"{abs(20 * (small_workspace(sp500)['echo'].iloc[-1] - 1210.5)):,.2f} USD"
    assert status == 400 and effect in html and not desk.rows("FROM break_decisions")
    assert desk.post("decide-break", form, action="accept", value="1210.5", seen=seen(html))[0] == 200
    assert desk.post("decide-break", form, action="reject")[0] == 400
    assert desk.rows("SELECT action, price, decided_by FROM break_decisions") == [["accept", 1210.5, "tom"]]
    assert desk.queued() == [("tom", {"as_of": "2018-12-06"})]
    riskjobs.run(desk.folder, workers=1)
    assert desk.rows("SELECT quantity FROM positions WHERE night = '2018-12-06'") == [[7]]

    # A viewer may ask what closing the position would do.
    assert 'action="/risk/what-if"' in desk.page(EVE)
    asked = {"trades": "account,contract,quantity\r\nada,X,-7", "prices": "contract,price\r\n"}
    ((initial,),) = desk.rows("SELECT initial FROM accounts WHERE night = '2018-12-06'")
    status, html = desk.post("what-if", asked, EVE)
    assert status == 200 and f">{-initial:,.2f}<" in html
    status, html = desk.post("what-if", asked, EVE, trades="account,contract,quantity\nada,<b>,1")
    assert status == 400 and "trades line 2: no contract" in html and "ada,&lt;b&gt;,1" in html
    html = desk.post("what-if", asked, EVE, trades="Who,What,Lots\nada,X,1")[1]
    assert "there is no column" in html and "--read" not in html
    cents = {"prices": "contract,price\nX,121050"}
    assert "--force" not in desk.post("what-if", cents, EVE)[1]
    assert [desk.post("what-if", cents | more, EVE)[0] for more in ({}, {"force": "true"})] == [400, 200]

    undo = desk.form("undo-break") | {"reason": "it was another desk's"}
    status, html = desk.post("undo-break", undo)
    assert status == 400 and effect in html
    assert [desk.post("undo-break", undo, seen=seen(html))[0] for _ in range(2)] == [200, 400]
    assert desk.rows("SELECT action FROM break_decisions") == [["undo"]]


def test_a_slip_in_the_form_is_explained_and_keeps_what_was_typed(desk):
    form = desk.form("decide-price") | {"reason": "my reason", "rerun": "true"}
    for action, value, complaint in [
        ("correct", "2695,95", "give the right price, like 1234.5"),
        ("accept", "2695.95", "takes no number"),
        ("adjust", "nan", "not a usable factor"),
        ("adjust", "-1,810.50", "not a usable factor"),
    ]:
        status, html = desk.post("decide-price", form, action=action, value=value)
        assert (status, complaint in html, 'value="my reason"' in html) == (400, True, True)
    assert (desk.rows(DECISIONS), desk.queued()) == ([], [])


def test_acting_needs_the_right_to_trigger_the_night_and_a_form_from_one_s_own_page(desk):
    assert "<form" not in desk.page(EVE)
    form = desk.form("decide-price") | desk.form("rerun") | {"action": "accept", "reason": "x", "run": "1"}
    for action in ("decide-price", "decide-break", "undo-break", "undo-price", "rerun", "release"):
        refused = [
            desk.post(action, form, "tom:viewer"),
            desk.post(action, form, token=""),
            desk.post(action, form, SARA),
            desk.post(action, form, headers={"Sec-Fetch-Site": "same-site"}),
        ]
        assert [status for status, _ in refused] == [403] * 4
    assert (desk.rows(DECISIONS), desk.queued()) == ([], [])


def test_only_the_named_role_releases_a_night_and_the_run_publishes_just_that_version(desk, airflow):
    form = desk.form("release", SARA)
    assert "/risk/release" not in desk.page(TOM)
    assert desk.post("release", form, token=desk.form("rerun")["token"])[0] == 403
    assert desk.post("release", form, SARA, run="1")[0] == 400
    assert desk.post("release", form, SARA)[0] == 200
    assert desk.rows("SELECT released_by FROM releases") == [["sara"]]

    ((_, conf),) = desk.queued()
    with (desk.folder / "inbox" / "echo.csv").open("a") as prices:
        prices.write("2018-12-07,1200\n")
    assert airflow(inside.run, desk.folder, "riskjobs_night", "", **conf)["state"] == "success"
    assert (desk.folder / "reports" / "2018-12-06" / "margins.csv").exists()
    assert (desk.folder / "outbox" / "2018-12-06-main-1.eml").exists()


def test_a_version_that_a_queued_rerun_will_replace_is_not_released(desk):
    form = desk.form("release", SARA)
    desk.post("rerun", desk.form("rerun"))
    status, html = desk.post("release", form, SARA)
    assert (status, "about to be run again" in html, desk.rows("FROM releases")) == (400, True, [])


def test_a_decision_on_a_price_is_undone_once(desk):
    desk.post("decide-price", desk.form("decide-price"), action="accept", reason="It looked right")
    undo = desk.form("undo-price") | {"reason": "It was not"}
    assert [desk.post("undo-price", undo)[0] for _ in range(2)] == [200, 400]
    assert "/risk/decide-price" in desk.page()


def test_a_browser_is_never_shown_json(desk, airflow):
    page = {"Accept": "text/html"}
    assert "<h2>Latest runs" in airflow(inside.visit, desk.folder, TOM, "what-if", None, page)[1]
    for form in (desk.form("rerun") | {"token": "old"}, desk.form("rerun") | {"night": "soon"}):
        assert "Back to Risk" in desk.post("rerun", form, headers=page)[1]


def test_the_first_night_is_no_fault(desk, write_workspace, sp500, tmp_path):
    desk.folder = write_workspace(tmp_path / "new", SETTINGS, **small_workspace(sp500))
    _, html = desk.post("rerun", desk.form("rerun"))
    assert '<h1 class="busy">The first night is queued' in html
    assert "badge bad" not in html


def test_a_price_that_is_late_is_named_before_the_night_has_run(desk, write_workspace, sp500, command):
    prices = small_workspace(sp500) | {"echo": small_workspace(sp500, "2018-12-07")["echo"]}
    write_workspace(desk.folder, SETTINGS.replace("12-06", "12-07"), **prices)
    assert command("run", "-w", desk.folder, "--as-of", "2018-12-06", "--workers", 1).status == 0
    assert "Waiting for the prices of 2018-12-07: index<" in desk.page()


def test_a_scheduler_that_has_stopped_is_named(desk, airflow):
    for minutes, named in ((5, True), (-60, False)):
        airflow(inside.hear_from_scheduler, minutes)
        assert ("scheduler has been silent since" in desk.page()) == named


@pytest.mark.parametrize(
    ("claims", "may_release"),
    [
        ({"realm_access": {"roles": ["Viewer", "Op"]}, "aud": "account"}, True),
        ({"resource_access": {"airflow": {"roles": ["Op"]}}}, True),
        ({"realm_access": {"roles": ["User"]}, "resource_access": {"payroll": {"roles": ["Op"]}}}, False),
        ("no token", False),
    ],
)
def test_under_keycloak_a_role_is_the_realm_s_or_that_of_airflow_s_client(airflow, claims, may_release):
    assert airflow(inside.keycloak_user_has_role, claims, "op") is may_release
