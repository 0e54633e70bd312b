"""An operator's slips with a call at 100, whose future has a size of 10."""

import pytest

from tests.margin.ledger.by_hand import TUE, WED
from tests.margin.ledger.test_options import CALL, FUTURE, Holder


@pytest.mark.parametrize(("side", "kind"), [(1, "exercise"), (-1, "assignment")])
@pytest.mark.parametrize(("calls", "paired", "told"), [(2, 2, 2), (5, 2, 2), (5, 2, 3)])
def test_an_exercise_in_both_the_trades_and_its_own_file_is_booked_once(side, kind, calls, paired, told):
    held = {name: side * lots for name, lots in ((CALL, calls - told), (FUTURE, told)) if lots}
    pair = [("trade", CALL, -side * paired, 0), ("trade", FUTURE, side * paired, 100)]
    holder = Holder(side * calls).day(TUE, held, [*pair, (kind, CALL, told, None)])
    assert holder.state == (held, side * told * 20, [])


@pytest.mark.parametrize("price", ["0.025", "25000"])
def test_a_premium_in_other_units_is_withheld_and_no_scale_is_guessed(price):
    holder = Holder().day(TUE, {CALL: 2}, [("trade", CALL, 2, price)])
    assert holder.state == ({CALL: 2}, -50, ["trade_price"])
    assert "fill_scale" not in holder.problems[0].message


def test_an_option_may_trade_for_next_to_nothing_on_the_day_that_it_lapses():
    assert Holder(2, final=99).day(WED, {}, [("trade", CALL, -2, "0.01")]).state[2] == []
