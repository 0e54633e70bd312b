"""The demo and the examples, run as their instructions say, publish these figures.

The variation margins are those of release 2. The initial margins are pinned, so that no change to them is an
accident.
"""

import shutil
from pathlib import Path

import pytest

import riskjobs

EXAMPLES = Path(__file__).parents[2] / "examples"

pytestmark = pytest.mark.stack


def published(folder):
    """Each account's variation and initial margin on each night, in order. No night may have a problem."""
    assert riskjobs.query("FROM account_problems", folder).empty
    sql = "SELECT variation::DOUBLE, initial::DOUBLE FROM accounts ORDER BY night, account"
    return list(riskjobs.query(sql, folder).itertuples(index=False, name=None))


def example(name, prices, tmp_path):
    folder = shutil.copytree(EXAMPLES / name, tmp_path / name)
    (folder / "inbox").mkdir(exist_ok=True)
    shutil.copy(prices, folder / "inbox")
    return folder


def test_the_demo(command, tmp_path):
    command("demo", tmp_path / "demo")
    assert published(tmp_path / "demo") == [
        (1545.04, 73198.50),
        (23272.67, 91741.46),
        (17831.23, 1367987.99),
        (-19959.47, 944236.92),
        (-25007.03, 601774.63),
        (-29005.12, 168597.32),
        (-19514.90, 96237.94),
        (161456.19, 1215185.02),
        (-124660.65, 877008.28),
        (9106.98, 544882.91),
    ]


def test_wti_futures(reference, tmp_path):
    folder = example("wti-futures", reference / "futures/wti_contracts.csv", tmp_path)
    for night in ("2020-04-17", "2020-04-20"):
        riskjobs.run(folder, as_of=night, workers=1)
    assert published(folder) == [
        (-5500, 31543.51),
        (10500, 77079.38),
        (-5000, 63735.80),
        (-256500, 1272010.97),
        (302500, 1281184.44),
        (-46000, 75686.50),
    ]


def test_the_gold_coin(reference, tmp_path):
    folder = example("gold-coin", reference / "series/coin_emami_tgju.json", tmp_path)
    riskjobs.run(folder, as_of="2023-12-14", workers=1)
    sql = "SELECT initial::BIGINT, maintenance::BIGINT FROM margins WHERE as_of = '2023-12-14'"
    assert riskjobs.query(sql, folder).to_numpy().tolist() == [[191_000_000, 133_700_000]] * 2


def test_the_options_example_gives_the_manuals_figures(tmp_path):
    folder = shutil.copytree(EXAMPLES / "options", tmp_path / "options")
    for day in (22, 23, 24):
        riskjobs.run(folder, as_of=f"2021-06-{day}", workers=1)
    assert published(folder)
    sql = "SELECT option_value, equity, initial, excess + call FROM accounts WHERE account = 'Put writer'"
    manual = (EXAMPLES.parent / "docs/clearing/options.md").read_text()
    for value, equity, initial, result in riskjobs.query(f"{sql} ORDER BY night", folder).values[1:]:
        assert f"| −{-value:,.0f} | {equity:,.0f} | {initial:,.2f} |" in manual
        assert f" of {result:,.2f} |" in manual
