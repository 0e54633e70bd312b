"""Ten puts that were paid for lose most of their value, on a night when their settlement is late."""

from decimal import Decimal as D
from types import SimpleNamespace

import pytest

from riskjobs.margin.accounts.requirement import Requirement, Steps
from riskjobs.margin.span.floor import ExchangeRisk
from tests.jobs.margins.options.test_option_nights import HEADER, JULY, MON, SETTINGS, TUE
from tests.support.option_market import OptionMarket


def test_options_that_were_paid_for_are_not_called_while_their_price_is_awaited(house, tmp_path):
    (tmp_path / "inbox").mkdir()
    (tmp_path / "riskjobs.toml").write_text(SETTINGS)
    made, market = house(tmp_path), OptionMarket()
    market.path.loc[MON, "price"], market.path.loc[TUE, "price"] = 104, 107
    made.put("x.csv", market.futures.to_csv(index=False))
    made.put("options.csv", market.options.set_index(["date", "code"]).drop((TUE, "XN21P105")).to_csv())
    made.put("collateral.csv", f"date,account,amount\n{MON},buyer,0")
    for day in (MON, TUE):
        made.put(f"positions-{day}.csv", f"{HEADER}\n{day},buyer,X,{JULY},105,P,10")
        made.night(day)
    before, after = made.query("FROM accounts ORDER BY night").itertuples()
    assert before.initial > after.option_value >= after.initial
    assert (after.complete, after.call) == (False, 0)


@pytest.mark.parametrize(("paid_up", "initial"), [(True, 900), (False, 2660)])
def test_an_earlier_span_file_lifts_them_only_to_tonights_value(paid_up, initial):
    rates = SimpleNamespace(coin=D("0.01"), is_paid_up=lambda _: paid_up, option_value=lambda _: D(900))
    own = Requirement({"put": D(10)}, D(700), D(525), D(700), Steps(D(700), *[D(0)] * 5), 0, 0)
    assert own.over(ExchangeRisk(D(2660), "The file is late"), rates).initial == initial
