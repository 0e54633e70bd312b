"""The database, the pages, the email and the CSV give the same figures."""

import csv
import io
from decimal import Decimal

import pandas as pd
import pytest

import riskjobs
from riskjobs.report.data.contracts import page_of
from riskjobs.report.data.results import Row
from riskjobs.report.names import one_line
from tests.report import workspaces
from tests.report.reading import agrees, body, charts, figures, message, of_class, page, parse, text
from tests.report.workspaces import NIGHT

STORED = f"""
WITH latest AS (
    SELECT * FROM contract_margins
    QUALIFY as_of = max(as_of) OVER (PARTITION BY instrument)
)
SELECT
    coalesce(latest.contract, state.instrument) AS name, forecast.side, prices.price, prices.change AS move,
    CAST(initial AS VARCHAR) AS money, rate, latest.change,
    var, var_low, var_high, es, es_low, es_high,
    zone, breaches, n, coalesce(choices.model, state.model) AS model
FROM live.states AS state
JOIN forecasts AS forecast
    ON (forecast.instrument, forecast.as_of, forecast.model) = (state.instrument, last_date, state.model)
JOIN backtests ON (backtests.instrument, backtests.as_of, backtests.model, backtests.side)
    = (state.instrument, last_date, state.model, forecast.side)
LEFT JOIN choices
    ON (choices.instrument, choices.as_of, choices.side) = (state.instrument, last_date, forecast.side)
LEFT JOIN latest ON (latest.instrument, latest.side) = (state.instrument, forecast.side)
LEFT JOIN prices ON (prices.instrument, prices.date) = (state.instrument, last_date)
WHERE night = '{NIGHT}'
"""


@pytest.fixture(scope="module")
def stored(troubled):
    rows = {(row.name, row.side): row for row in riskjobs.query(STORED, troubled).itertuples()}
    assert len(rows) == 12
    return rows


@pytest.fixture(scope="module")
def letter(troubled):
    return message(troubled / "outbox" / f"{NIGHT}-main-1.eml")


def margin_and_change(row):
    if pd.isna(row.rate):
        return []
    margin = row.rate if pd.isna(row.money) else Decimal(row.money)
    return [margin, 100 * row.change / (float(margin) - row.change)]


def risk(row):
    return [x for x in (row.var, row.var_low, row.var_high, row.es, row.es_low, row.es_high) if pd.notna(x)]


def assert_same(shown, expected):
    assert len(shown) == len(expected) and all(map(agrees, shown, expected)), (shown, expected)


def subject_page(folder, name, kind="instrument"):
    return page(folder / "reports" / NIGHT / page_of(Row(kind=kind, instrument=name)))


def test_the_overview_agrees_with_the_database(troubled, stored):
    seen = set()
    for line in page(troubled / "reports" / NIGHT / "index.html").iter("tbody"):
        name = text(line.find(".//bdi"))
        for tr in line.findall("tr") if not of_class(line, "none") else ():
            side, *cells = tr[list(tr).index(of_class(tr, "side")[0]) :]
            row = stored[name, text(side).lower()]
            *numbers, model, zone = map(text, cells)
            margin = [*margin_and_change(row), row.rate] if pd.notna(row.rate) else []
            assert_same(figures(" ".join(numbers)), [*margin, *risk(row)])
            assert (model, zone) == (row.model, f"{row.zone.capitalize()} {row.breaches} / {row.n}")
            for column in ("price", "move") if margin else ():
                assert agrees(figures(text(of_class(line, column)[0]))[0], getattr(row, column))
            seen.add((row.name, row.side))
    assert seen == set(stored)


def test_the_email_agrees_with_the_database(letter, stored):
    seen = set()
    for tr in parse(body(letter, "html")).iter("tr"):
        cells = tr.findall("td")
        if tr.get("valign") and cells and "No figures" not in text(tr):
            if cells[0].get("rowspan"):
                name = text(cells.pop(0).find("b"))
            side, *numbers, verdict = map(text, cells)
            row = stored[name, side.lower()]
            assert_same(figures(" ".join(numbers)), [*margin_and_change(row), *risk(row)])
            assert verdict.lower().split()[1:] == [row.zone, row.model]
            seen.add((row.name, row.side))
    assert seen == set(stored)


def test_the_plain_text_agrees_with_the_database(letter, stored):
    paragraphs = body(letter, "plain").replace("\r", "").split("\n\n")
    for name in {name for name, _ in stored}:
        (own,) = [p for p in paragraphs if p.startswith(name)]
        rows = stored[name, "long"], stored[name, "short"]
        expected = [x for row in rows for x in (*margin_and_change(row), *risk(row))]
        assert_same(figures(own.partition("\n")[2]), expected)


def test_the_csv_is_the_clearing_export_and_agrees_with_the_database(troubled, letter, stored, command):
    (attached,) = [part.get_payload(decode=True) for part in letter.iter_attachments()]
    assert attached == (troubled / "reports" / NIGHT / "margins.csv").read_bytes()
    assert attached.decode() == command("margins", "-w", troubled).out
    rows = list(csv.DictReader(io.StringIO(attached.decode())))
    assert len(rows) == 10
    for given in rows:
        row = stored[given["contract"].removeprefix("'"), given["side"]]
        assert agrees(Decimal(given["rate"]), row.rate) and agrees(Decimal(given["price"]), row.price)
        assert (
            given["initial"] == "" if pd.isna(row.money) else Decimal(given["initial"]) == Decimal(row.money)
        )


def test_accounts_are_exact_beyond_the_digits_of_a_float(troubled):
    columns = ["collateral", "variation", "equity", "initial", "maintenance", "excess", "standalone"]
    columns.append("expected_uncovered")
    table = riskjobs.query(
        f"SELECT CAST(COLUMNS(*) AS VARCHAR) FROM accounts WHERE night = '{NIGHT}'", troubled
    )
    accounts = table.set_index("account").rename(one_line)[columns].map(Decimal)
    document = page(troubled / "reports" / NIGHT / "accounts.html")
    shown = {
        text(tr[0]): [figures(text(cell))[0] for cell in tr[3:]]
        for tr in document.findall(".//section[@id='accounts']//tbody/tr")
    }
    assert shown == {name: row.tolist() for name, row in accounts.iterrows()}
    key = f"('{workspaces.EVE}', '{workspaces.RICH}')"
    sql = f"SELECT variation::VARCHAR FROM accounts WHERE (night, account) = {key}"
    assert shown[workspaces.RICH][0] == 90071992547409931 + Decimal(riskjobs.query(sql, troubled).iloc[0, 0])
    (clearing,) = (troubled / "outbox").glob(f"{NIGHT}-clearing*")
    for told in (
        text(of_class(document, "tiles")[0]),
        body(message(clearing), "plain"),
        body(message(clearing), "html"),
    ):
        assert {sum(accounts["collateral"]), sum(accounts["initial"])} <= set(figures(told))


def test_every_model_on_a_page_agrees_with_the_database(troubled):
    sql = f"""
        SELECT model, side, rank, var, var_low, var_high, es, es_low, es_high, replicates,
            spectral, breaches, pinball
        FROM forecasts JOIN backtests USING (instrument, as_of, model, side, level, horizon)
        WHERE as_of = '{NIGHT}' AND instrument = '{workspaces.LIMITED}'
    """
    document = subject_page(troubled, workspaces.LIMITED)
    for row in (rows := riskjobs.query(sql, troubled)).itertuples():
        panel = document.find(f".//div[@data-tab='{row.side.capitalize()} 99%']")
        (tr,) = [tr for tr in panel.find(".//tbody") if text(tr[0]).split()[0] == row.model]
        expected = [row.rank, *risk(row), *([row.replicates] if row.replicates else [])]
        expected += [row.spectral, row.breaches]
        assert_same(figures(" ".join(map(text, tr[1:10]))), expected)
        assert agrees(figures(text(tr[12]))[0], row.pinball)
    assert len(rows) >= 8


def test_the_chart_marks_the_stored_breaches_and_ends_on_the_forecast(troubled):
    sql = f"FROM forecasts WHERE model = 'auto' AND instrument = '{workspaces.BREACHED}' ORDER BY date"
    rows = riskjobs.query(sql, troubled)
    chart = next(iter(charts(subject_page(troubled, workspaces.BREACHED)).values()))
    lines = {line["name"]: line for line in chart["lines"]}
    long = rows[rows["side"] == "long"]
    assert chart["x"] == long["date"].astype(str).tolist()
    places = chart["places"]
    assert places >= 2 and lines["VaR, long"]["y"] == [round(var, places) for var in long["var"]]
    assert lines["Move"]["y"].pop() is None
    assert lines["Move"]["y"] == [round(-loss, places) for loss in long["loss"][:-1]]
    breached = rows.loc[rows["loss"] > rows["var"], "date"].astype(str).tolist()
    assert [chart["x"][i] for i in lines["Breach"]["at"]] == breached and NIGHT in breached


def test_the_steps_lead_from_the_var_to_the_stored_margin(troubled, stored):
    steps = subject_page(troubled, workspaces.BREACHED).find(".//table[@class='steps']/tbody")
    long = [figures(text(tr[1]))[0] for tr in steps]
    row = stored["SP", "long"]
    assert agrees(long[0], row.var) and agrees(long[1], 50 * row.price)
    assert agrees(long[2], Decimal(50 * row.price) * (1 - (Decimal(-row.var) / 100).exp()))
    assert long[-2] == Decimal(row.money)


def test_a_portfolios_contributions_and_stress_agree_with_the_database(troubled, stored):
    document = subject_page(troubled, workspaces.PORTFOLIO, "portfolio")
    parts = [figures(text(tr[2]))[0] for tr in document.find(".//section[@id='holdings']//tbody")]
    assert float(sum(parts)) == pytest.approx(stored[workspaces.PORTFOLIO, "long"].es, abs=0.011)
    losses = riskjobs.query(f"FROM stress WHERE as_of = '{NIGHT}' ORDER BY loss DESC", troubled)[
        "loss"
    ].tolist()
    assert losses
    assert_same([figures(text(tr[4]))[0] for tr in document.find(".//section[@id='stress']//tbody")], losses)


def test_the_tail_plots_show_the_gpd_that_was_stored(tmp_path, write_workspace, sp500):
    settings = '[risk]\nmodels = ["gpd", "hs"]\nsides = "short"\nreplicates = 0\nbackfill_days = 1\n'
    folder = write_workspace(tmp_path, settings, index=sp500.loc[:NIGHT].tail(700))
    riskjobs.run(folder, workers=1)
    (xi,) = riskjobs.query("SELECT estimate FROM parameters WHERE parameter = 'xi_short'", folder)["estimate"]
    heading = subject_page(folder, "index").find(".//section[@id='tail']//h3")
    assert agrees(figures(text(heading))[-1], xi)
