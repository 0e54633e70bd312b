"""`riskjobs span`, against figures worked by hand and against an independent calculator's."""

import gzip
import zipfile

import pandas as pd
import pytest

from riskjobs.market.readers.span import stream
from tests.support.span_files import SMALL, spread, tags

HEADER = "account,product,period,right,strike,quantity\n"
# Positions; then scan, intra, credit, minimum, option value, risk and requirement.
BY_HAND = {
    "outright": (["AA,202406,F,,-2"], (600, 0, 0, 0, 0, 600, 600)),
    "delivery month": (["AA,202403,F,,2"], (600, 2 * 7, 0, 0, 0, 614, 614)),
    # One spread within tier 1 comes first, then two between the tiers. One March is left outright.
    "calendar": (
        ["AA,202403,F,,4", "AA,202406,F,,-1", "AA,202409,F,,-2"],
        (300, 10 + 2 * 40 + 3 * 3 + 7, 0, 0, 0, 406, 406),
    ),
    # The May option is on June's future, so their deltas net and no spread is charged.
    "covered call": (["AA,202406,F,,1", "OA,202405,C,50,-2"], (288 - 80, 0, 0, 50, -220, 208, 428)),
    "long call": (["OA,202405,C,50,1"], (100, 0, 0, 0, 110, 100, 0)),
    "short straddle": (["OA,202405,C,50,-1", "OA,202405,P,50,-1"], (150, 0, 0, 50, -230, 150, 380)),
    "netted rows": (["OA,202405,C,50,-1", "OA,2024-05,call,50.0,1"], (0, 0, 0, 0, 0, 0, 0)),
    # One spread uses one AA and three BB. The other AA then meets one of the CC, whose amounts are doubled.
    "credits": (
        ["AA,202406,F,,2", "BB,202406,F,,-3", "CC,202406,F,,-2"],
        (600 + 270 + 240, 0, 0.5 * (300 + 270) + 0.25 * (300 + 120), 0, 0, 720, 720),
    ),
    "same side": (["AA,202406,F,,1", "BB,202406,F,,3"], (570, 0, 0, 0, 0, 570, 570)),
    # Its price risk is the mean of 400 and 320, for a delta of -1.
    "option against another": (
        ["OA,202405,C,50,-2", "BB,202406,F,,3"],
        (670, 0, 0.5 * (360 + 270), 50, -220, 355, 575),
    ),
    "surplus": (["OA,202405,C,50,1", "BB,202406,F,,1"], (190, 0, 0, 0, 110, 190, 80)),
}


@pytest.fixture
def span(tmp_path, command):
    def run(names, content=SMALL, *flags):
        rows = "".join(f"{name},{row}\n" for name in names for row in BY_HAND[name][0])
        (tmp_path / "held.csv").write_text(HEADER + rows)
        (tmp_path / "x.spn").write_bytes(content if isinstance(content, bytes) else content.encode())
        return command("span", tmp_path / "x.spn", tmp_path / "held.csv", *flags)

    return run


def test_a_book_has_the_figures_worked_by_hand(span):
    table = span(BY_HAND, SMALL, "--currency", "USD").table
    assert ",".join(table.columns) == "account,scan,intra,credit,minimum,option_value,risk,requirement"
    assert {name: tuple(row) for name, *row in table.to_numpy()} == {n: own[1] for n, own in BY_HAND.items()}


@pytest.mark.parametrize(
    ("old", "new", "account", "column", "value"),
    [
        ("<val>25<", "<val>100<", "short straddle", "risk", 200),
        ("GROSS", "MAX", "short straddle", "minimum", 25),
        ("<capAnov>0", "<capAnov>1", "surplus", "requirement", 90),
        ("EQTY", "FUT", "short straddle", "requirement", 150),
        ("<pfId>3</pfId><sc>1", "<pfId>3</pfId><sc>0.5", "option against another", "credit", 90 + 135),
    ],
)
def test_the_files_own_rules_are_followed(span, old, new, account, column, value):
    assert span([account], SMALL.replace(old, new)).table[column].item() == value


TIERS = tags(tier=tags(tn=0, sPe=202403, ePe=202403)) + tags(tier=tags(tn=2, sPe=202404, ePe=202412))
SUPER = tags(superSpreads=spread(1, "W", 1, ("A", 0, "A", 1), ("B", 0, "B", 1)))


@pytest.mark.parametrize(
    ("old", "new", "account", "name"),
    [
        ("<wfprMeth>NORMAL", "<wfprMeth>SCANRANGE", "option against another", "wfprMeth SCANRANGE"),
        ("<chargeMeth>F", "<chargeMeth>P", "calendar", "chargeMeth P in spread 1"),
        ("GROSS", "ODD", "long call", "somMeth ODD"),
        ("<cc>B</cc><currency>", "<cc>B</cc><marginMeth>HVAR</marginMeth><currency>", "surplus", "HVAR"),
        ("<intraTiers>", tags(scanTiers=TIERS) + "<intraTiers>", "calendar", "scanTiers"),
        ("<interSpreads>", SUPER + "<interSpreads>", "same side", "superSpreads"),
        ("<a>-20</a>", "", "long call", "a risk array of 15 scenarios for OA 202405 C 50"),
    ],
)
def test_what_we_do_not_compute_is_refused_only_where_it_is_needed(span, old, new, account, name):
    content = SMALL.replace(old, new)
    refused = span(["outright", account], content)
    assert (refused.status, refused.out) == (2, "")
    assert name in refused.err
    assert f'account "{account}":' in refused.err
    assert span(["outright"], content).table["risk"].item() == 600


def test_a_credit_by_tiers_needs_the_positions_in_one(span):
    content = SMALL.replace("<cc>B</cc><currency>", f"<cc>B</cc>{tags(interTiers=TIERS)}<currency>")
    assert span(["option against another"], content).table["credit"].item() == 0
    content = content.replace("<ePe>202403", "<ePe>202406")
    assert span(["option against another"], content).table["credit"].item() == 315


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SMALL[:-300], "cut short"),
        ("", "empty"),
        ("0 CME   20190102SF", "positional format"),
        ("<html><p>Not found</p></html>", "<html>"),
        ('<!DOCTYPE spanFile [<!ENTITY a "1">]><spanFile>&a;</spanFile>', "DOCTYPE"),
        (SMALL.replace("<a>300.0<", "<a>nan<"), '"nan" stands where a number should'),
        (b"PK\x03\x04 and no more", "zip"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(span, content, cause):
    refused = span(["outright"], content)
    assert refused.status == 2
    assert cause in refused.err


def test_a_packed_file_is_read_within_the_limit(span, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "x.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.spn", SMALL)
    packed = (tmp_path / "x.zip").read_bytes(), gzip.compress(SMALL.encode())
    assert [span(["outright"], content).table["risk"].item() for content in packed] == [600, 600]
    monkeypatch.setattr(stream, "MOST_BYTES", len(SMALL) - 1)
    assert all("over the limit" in span(["outright"], content).err for content in packed)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,AA,202412,F,,1", "line 2: the SPAN file has no AA future of 202412; its periods are 202403"),
        ("A,OA,202405,C,51,1", "no OA option C 51"),
        ("A,OA,202405,,50,1", "needs the right"),
        ("A,AA,202406,F,,1\nA,CC,202406,F,,1", "--currency"),
    ],
)
def test_a_position_that_is_unclear_is_refused(tmp_path, command, rows, cause):
    (tmp_path / "x.spn").write_text(SMALL)
    (tmp_path / "held.csv").write_text(HEADER + rows)
    assert cause in command("span", tmp_path / "x.spn", tmp_path / "held.csv").err


def test_a_column_of_sides_gives_the_sign(tmp_path, command):
    (tmp_path / "x.spn").write_text(SMALL)
    (tmp_path / "held.csv").write_text(
        "Account;Product;Period;Put/Call;Strike;B/S;Qty\nA;oa;202405.0;Call;50;S;1"
    )
    assert command("span", tmp_path / "x.spn", tmp_path / "held.csv").table["option_value"].item() == -110


def test_istanbuls_portfolios_agree_with_an_independent_calculator(reference, command):
    folder = reference / "options/span"
    ours = command("span", folder / "takasbank_20160517.spn", folder / "takasbank_portfolios.csv").table
    theirs = pd.read_csv(folder / "takasbank_margins.csv")
    assert ours["account"].tolist() == theirs["portfolio"].tolist()
    assert ours["risk"].tolist() == pytest.approx(theirs["teminat_risk"].tolist(), abs=0.5)
    rules = theirs[[f"rules_{name}" for name in ("scan", "intra", "credit", "som", "nov", "risk")]]
    assert ours.iloc[:, 1:7].to_numpy() == pytest.approx(rules.to_numpy(), abs=0.011)
