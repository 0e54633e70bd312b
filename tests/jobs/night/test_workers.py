"""The commit gives the same figures on one core as on several."""

import riskjobs
from benchmarks.books import FIRST_NIGHT, NEXT_NIGHT, fill_house, market
from tests.support.small_workspace import tables


def test_margins_and_accounts_are_the_same_on_two_workers(tmp_path, monkeypatch):
    for name in (
        "jobs.margins.contracts._PIECE_INSTRUMENTS",
        "jobs.margins.backtests._TESTED_TOGETHER",
        "margin.accounts.offsets._BOOKS_AT_ONCE",
        "margin.accounts.attribution.explanation._AT_ONCE",
        "models.portfolio.factors._FACTORS_AT_ONCE",
    ):
        monkeypatch.setattr(f"riskjobs.{name}", 2)
    for workers in (1, 2):
        for day in (FIRST_NIGHT, NEXT_NIGHT):
            fill_house(
                tmp_path / str(workers), market(5), day, 'models = "ewma"\nreplicates = 0\nbackfill_days = 5'
            )
            riskjobs.run(tmp_path / str(workers), workers=workers)
    one, two = (tables(tmp_path / name) | {"decisions": "have clock times"} for name in "12")
    assert one == two
