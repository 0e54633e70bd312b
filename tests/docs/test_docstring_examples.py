"""The examples in the public functions' docstrings."""

import doctest
import inspect

import pandas as pd
import pytest
from arch.data import sp500

import riskjobs

SETTINGS = """
[risk]
models = ["ewma"]
backfill_days = 1

[instruments.sp500]
files = "inbox/sp500.csv"

[contracts.SP]
instrument = "sp500"
size = 50
currency = "USD"

[margin]
round_to = 500

[accounts]
currency = "USD"
"""
FUNCTIONS = [name for name in riskjobs.__all__ if inspect.isfunction(getattr(riskjobs, name))]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    inbox = folder / "desk" / "inbox"
    inbox.mkdir(parents=True)
    for place in (folder, inbox):
        sp500.load()["Close"][-1100:].round(2).to_csv(place / "sp500.csv")
    (inbox / "positions.csv").write_text("date,account,contract,quantity\n2018-12-31,Desk 1,SP,10\n")
    (inbox / "collateral.csv").write_text("date,account,amount\n2018-12-31,Desk 1,100000\n")
    (folder / "desk" / "riskjobs.toml").write_text(SETTINGS)
    riskjobs.run(folder / "desk", workers=1)
    return folder


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_has_an_example_that_holds(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    text = inspect.getdoc(getattr(riskjobs, name))
    example = doctest.DocTestParser().get_doctest(text, {"riskjobs": riskjobs, "pd": pd}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
