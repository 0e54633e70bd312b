"""A desk, from `init` on a file of holdings to the second night's email."""

import email
import email.policy
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq, wti

import riskjobs
from riskjobs.errors import InputError
from riskjobs.jobs.operations.scaffold import init_workspace

FIRST, SECOND, THIRD = "2018-12-03", "2018-12-04", "2018-12-05"
HEADER = "Desk,Ticker,Shares,Currency\n"
BEFORE = "Equities,SPX,400,USD\nEquities,NDX,-50,USD\nOil,WTI,9000,EUR\n"
AFTER = BEFORE.replace("400", "600")
FAST = 'models = "range"\nwindow = 250\nbackfill_days = 30\nreplicates = 19\n'


@pytest.fixture(scope="module")
def prices(sp500):
    table = pd.DataFrame({"SPX": sp500, "NDX": nasdaq.load()["Close"], "WTI": wti.load().iloc[:, 0]})
    table = table["2017":SECOND].dropna().rename_axis("Date")
    return table.assign(EURUSD=(1.1 + np.sin(np.arange(len(table)) / 9) / 50).round(5))


def initialised(folder, prices, holdings, name="holdings.csv"):
    for ticker, column in prices.items():
        column.rename("Close").to_csv(folder / f"{ticker}.csv")
    (folder / name).write_text(holdings)
    return init_workspace(folder / "desk", sorted(folder.glob("*.csv")))


@pytest.fixture(scope="module")
def desk(tmp_path_factory, prices):
    root = initialised(tmp_path_factory.mktemp("desk"), prices, HEADER + BEFORE + "Oil,TSLA,5,USD\n")[0].root
    settings = (root / "riskjobs.toml").read_text().replace("[risk]\n", f"[risk]\n{FAST}")
    (root / "riskjobs.toml").write_text(
        settings.replace("# limits = { total = 500_000 }", "limits = { Oil = 9000 }")
    )
    riskjobs.run(root, as_of=FIRST, workers=1)
    (root / "inbox/holdings.csv").write_text(HEADER + AFTER)
    riskjobs.run(root, workers=1)
    return root


def values(prices, day, shares):
    return (
        shares * prices.loc[day, "SPX"]
        - 50 * prices.loc[day, "NDX"]
        + 9000 * prices.loc[day, ["WTI", "EURUSD"]].prod()
    )


def view(name, desk, where="true"):
    return riskjobs.query(f"FROM {name} WHERE coalesce(level, 0.99) = 0.99 AND {where} ORDER BY ALL", desk)


def test_each_desk_and_the_total_get_figures_in_money(desk, prices):
    risk = view("portfolio_risk", desk, f"night = '{SECOND}'").set_index("portfolio")
    assert risk["currency"].to_dict() == dict.fromkeys(("Equities", "Oil", "total"), "USD")
    assert risk.loc["total", "value"] == pytest.approx(values(prices, SECOND, 600))
    assert (
        (risk["var_low"] < risk["var"]) & (risk["var"] < risk["var_high"]) & (risk["var"] < risk["es"])
    ).all()
    alone = riskjobs.forecast(prices, "range", holdings={"SPX": 600, "NDX": -50}, window=250).iloc[0]
    assert risk.loc["Equities", ["var", "es"]].tolist() == pytest.approx(
        [alone["var_money"], alone["es_money"]]
    )
    parts = view("portfolio_holdings", desk, f"night = '{SECOND}'").groupby("portfolio")
    assert parts["contribution"].sum().to_dict() == pytest.approx(risk["es"].to_dict())
    assert parts["standalone_es"].sum().to_dict() == pytest.approx(
        (risk["es"] + risk["diversification"]).to_dict()
    )


def test_the_published_var_meets_the_profit_of_the_holdings_that_it_was_published_for(desk, prices):
    days = view("portfolio_profits", desk, "portfolio = 'total'").set_index("date")
    first = view("portfolio_risk", desk, f"portfolio = 'total' AND night = '{FIRST}'").iloc[0]
    assert days["basis"].tolist() == ["replayed"] * 30 + ["published"] * 2
    assert days.loc[SECOND, "var"] == first["var"]
    assert days.loc[SECOND, "profit"] == pytest.approx(
        values(prices, SECOND, 400) - values(prices, FIRST, 400)
    )
    assert days.loc[FIRST, "profit"] == pytest.approx(
        values(prices, FIRST, 400) - values(prices, "2018-11-30", 400)
    )
    lights = view("portfolio_backtests", desk, f"portfolio = 'total' AND night = '{SECOND}'").set_index(
        "basis"
    )
    known = days.dropna(subset="profit").groupby("basis")["breach"]
    assert lights["days"].to_dict() == {"replayed": 30, "published": 1}
    assert lights["breaches"].to_dict() == known.sum().to_dict()
    assert riskjobs.query("FROM history.forecasts WHERE superseded IS NOT NULL", desk).empty


def test_the_change_is_split_as_the_opposite_trade_would_undo_it(desk):
    first, second = view("portfolio_risk", desk, "portfolio = 'total'").to_dict("records")
    assert second["change"] == pytest.approx(second["var"] - first["var"])
    sale = pd.DataFrame({"desk": ["equities"], "ticker": ["SPX"], "shares": [-200]})
    answer = riskjobs.what_if(sale, desk).query("level == 0.99").set_index("portfolio")
    assert list(answer.index) == ["total", "Equities"]
    assert answer.loc["total", "var_before"] - answer.loc["total", "var_after"] == pytest.approx(
        second["change_from_trades"]
    )
    assert second["change_from_trades"] > 0
    closed = riskjobs.what_if(
        pd.DataFrame({"portfolio": ["Oil"], "contract": ["WTI"], "quantity": [-9000]}), desk
    )
    assert closed.query("portfolio == 'Oil'")["var_after"].tolist() == [0, 0]
    with pytest.raises(InputError, match='line 2: no portfolio with figures is named "Oyl"; did you mean'):
        riskjobs.what_if(sale.assign(desk="Oyl"), desk)


def test_a_holding_with_no_prices_is_named_everywhere(desk):
    states = riskjobs.query(f"FROM states WHERE night = '{FIRST}'", desk).set_index("instrument")
    assert states["state"][["Equities", "Oil", "total"]].tolist() == ["ok", "incomplete", "incomplete"]
    assert view("portfolio_holdings", desk, "problem IS NOT NULL")["holding"].tolist() == ["TSLA", "TSLA"]
    assert "TSLA is left out" in text_of(desk, FIRST)
    assert "TSLA is left out" in (desk / "reports" / FIRST / "index.html").read_text()


def message_of(desk, night, number):
    content = (desk / "outbox" / f"{night}-main-{number}.eml").read_bytes()
    return email.message_from_bytes(content, policy=email.policy.default)


def text_of(desk, night, number=1):
    return message_of(desk, night, number).get_body(("plain",)).get_content()


def test_the_report_and_the_email_lead_with_money_and_say_nothing_of_margins(desk):
    total = view("portfolio_risk", desk, f"portfolio = 'total' AND night = '{SECOND}'").iloc[0]
    page, text = (desk / "reports" / SECOND / "index.html").read_text(), text_of(desk, SECOND)
    assert (
        page.index(f"{total['var']:,.0f}") < page.index("Profit against VaR") < page.index('id="contracts"')
    )
    assert text.index(f"total: VaR {total['var']:,.0f}") < text.index("against a limit of 9,000")
    assert "margin" not in (page + text).lower()
    assert "EURUSD" not in text
    assert riskjobs.query("FROM margins", desk).empty


def test_revised_holdings_send_a_correction_and_a_past_night_keeps_its_own(desk, tmp_path):
    root = Path(shutil.copytree(desk, tmp_path / "copy"))
    (root / "inbox/holdings.csv").write_text(HEADER + "Equities,SPX,700,USD\nNew,NDX,1,USD\n")
    riskjobs.run(root, workers=1)
    assert "Action needed: 1 suspect file of holdings" in message_of(root, SECOND, 2)["subject"]
    assert " in 1 day\n" in text_of(root, SECOND, 2).replace("\r", "")
    assert "no longer have Oil" in text_of(root, SECOND, 2)
    assert "holding of SPX was 600, and is now 700" in text_of(root, SECOND, 2)
    assert set(view("portfolio_risk", root, f"night = '{SECOND}'")["portfolio"]) == {
        "total",
        "Equities",
        "New",
    }
    riskjobs.run(root, as_of=FIRST, workers=1)
    pd.testing.assert_frame_equal(
        *(view("portfolio_risk", each, f"night = '{FIRST}'") for each in (root, desk))
    )

    (root / "inbox/holdings (1).csv").write_text(HEADER + AFTER)
    states = riskjobs.run(root, workers=1).set_index("instrument")
    assert "both have holdings of Equities" in states.loc["total", "reason"]
    assert view("portfolio_risk", root, f"night = '{SECOND}'").empty


def test_a_late_desk_keeps_its_holdings_and_a_lost_column_its_currencies(desk, tmp_path):
    root = Path(shutil.copytree(desk, tmp_path / "copy"))
    (root / "inbox/holdings.csv").unlink()
    (root / f"inbox/holdings_oil_{FIRST}.csv").write_text("Desk,Ticker,Shares\nOil,WTI,9000\n")
    (root / f"inbox/holdings_eq_{SECOND}.csv").write_text(HEADER + AFTER.partition("Oil")[0])
    riskjobs.run(root, workers=1)
    was, now = (view("portfolio_risk", each, f"night = '{SECOND}'") for each in (desk, root))
    assert now["value"].tolist() == was["value"].tolist()
    assert now["note"].iloc[-1] == f"the holdings of inbox/holdings_oil_{FIRST}.csv are those of {FIRST}"


def third_night(desk, folder, closes, holdings):
    """A copy of the desk after one more night, whose prices are the last ones times these ratios."""
    root = Path(shutil.copytree(desk, folder / "copy"))
    for ticker in ("SPX", "NDX", "WTI", "EURUSD"):
        path = root / f"inbox/{ticker}.csv"
        text = path.read_text()
        path.write_text(f"{text}{THIRD},{float(text.rpartition(',')[2]) * closes.get(ticker, 1.0)}\n")
    (root / "inbox/holdings.csv").write_text(HEADER + holdings)
    states = riskjobs.run(root, workers=1).set_index("instrument")["state"]
    return root, states


@pytest.mark.parametrize(
    ("ratio", "shares", "worth"),
    [(0.25, 2400, 600), (5, 120, 600), (0.1, 900, 900)],
    ids=["a split", "a reverse split", "a misprint and a purchase"],
)
def test_shares_are_valued_in_their_own_units_while_the_price_is_held(
    desk, prices, tmp_path, ratio, shares, worth
):
    root, states = third_night(desk, tmp_path, {"SPX": ratio}, AFTER.replace("600", str(shares)))
    assert states["SPX"] == states["total"] == "held"
    risk = view("portfolio_risk", root, f"night = '{THIRD}'").set_index("portfolio")
    assert risk.loc["total", "value"] == pytest.approx(values(prices, SECOND, worth))
    alone = riskjobs.forecast(prices, "range", holdings={"SPX": worth, "NDX": -50}, window=250).iloc[0]
    assert risk.loc["Equities", "var"] == pytest.approx(alone["var_money"])


def test_a_first_purchase_is_in_the_shares_of_a_split_that_another_desk_shows(desk, prices, tmp_path):
    holdings = AFTER.replace("600", "2400") + "Oil,SPX,4000,USD\n"
    root, _ = third_night(desk, tmp_path, {"SPX": 0.25}, holdings)
    rows = view("portfolio_holdings", root, f"night = '{THIRD}' AND holding = 'SPX'")
    shares = rows.set_index("portfolio")["value"] / prices.loc[SECOND, "SPX"]
    assert shares.to_dict() == pytest.approx({"Equities": 600, "Oil": 1000, "total": 1600})


def test_a_desk_that_is_closed_gets_the_profit_of_its_last_night(desk, prices, tmp_path):
    root, _ = third_night(desk, tmp_path, {"WTI": 0.98, "EURUSD": 1.001}, AFTER.partition("Oil")[0])
    (last,) = view("portfolio_profits", root, f"portfolio = 'Oil' AND as_of = '{SECOND}'").to_dict("records")
    held = 9000 * prices.loc[SECOND, ["WTI", "EURUSD"]].prod()
    assert (last["basis"], last["profit"]) == ("published", pytest.approx(held * (0.98 * 1.001 - 1)))
    settings = root / "riskjobs.toml"
    without_rates, removed = re.subn(r"(?m)^rates = .*", "", settings.read_text())
    assert removed == 1
    settings.write_text(without_rates)
    riskjobs.run(root, workers=1)
    assert riskjobs.query("FROM history.outcomes WHERE superseded > 0 AND instrument = 'Oil'", root).empty


def test_init_tells_holdings_from_prices_and_says_what_it_took_to_be_so(tmp_path, prices):
    table = prices.rename(columns={"SPX": "spx_us_d"})[-20:]
    table[["NDX", "WTI"]].stack().rename_axis(["Date", "Ticker"]).rename("Value").to_csv(
        tmp_path / "long.csv"
    )
    text = "Date,Ticker,Shares\n2018-12-03,SPX,4\n2018-12-03,TSLA,1\n2018-12-03,NDX Index,1\n"
    workspace, notes, problems = initialised(tmp_path, table[["spx_us_d"]], text, "mine_2018-12-03.csv")
    assert set(workspace.settings.instruments) == {"spx_us_d", "NDX", "WTI"}
    assert workspace.settings.holdings.files == ("inbox/mine*",)
    assert workspace.settings.holdings.names == {"SPX": "spx_us_d", "NDX Index": "NDX"}
    assert "SPX and spx_us_d" in notes[-1]
    assert "no prices were given for TSLA" in problems[0]


def test_init_refuses_holdings_that_it_cannot_read(tmp_path, prices):
    with pytest.raises(InputError, match=r"columns\.quantity"):
        initialised(tmp_path, prices[-20:], "Desk,Ticker,How many\nA,SPX,4\n")
    assert not (tmp_path / "desk").exists()


def test_init_writes_the_contracts_of_futures_and_a_pattern_for_tomorrow(tmp_path):
    for name, root in (("crude_2020-04-02.csv", "CL"), ("tin.csv", "SN")):
        rows = [
            f"2020-04-0{day},{root}{month}20,2020-0{n}-20,2{day}"
            for day in (1, 2)
            for n, month in ((4, "K"), (5, "M"))
        ]
        (tmp_path / name).write_text("\n".join(["date,contract,expiry,settle", *rows]))
    workspace, notes, _ = init_workspace(tmp_path / "w", sorted(tmp_path.glob("*.csv")))
    contract = workspace.settings.contracts["CL"]
    assert (list(workspace.settings.contracts), contract.size, contract.currency) == (["CL"], 1000, "USD")
    assert [own.files for own in workspace.settings.instruments.values()] == [
        ("inbox/crude*.csv",),
        ("inbox/tin*.csv",),
    ]
    assert "size and currency of SN" in notes[-1]


def test_forecast_gives_money_on_fixed_quantities(prices):
    rows = riskjobs.forecast(
        prices, "hs", holdings=pd.Series({"SPX": 3, "WTI": -100}), window=250, start=FIRST
    )
    assert rows["loss_money"].tolist() == pytest.approx(
        (-prices[["SPX", "WTI"]].diff() @ [3, -100])[FIRST:].tolist()
    )
    known = prices.loc[:FIRST, ["SPX", "WTI"]]
    losses = -(known.pct_change() @ (known.iloc[-1] * [3, -100]))[-250:]
    assert rows["var_money"].iloc[-1] == pytest.approx(losses.nlargest(3).min())
    with pytest.raises(InputError, match="TSLA: it has no prices"):
        riskjobs.forecast(prices, "hs", holdings={"SPX": 3, "TSLA": 1})
