"""The money core reads no clock and no file. import-linter holds its imports, and this holds its calls."""

import ast
import re
from pathlib import Path

import pytest

import riskjobs.margin

BANNED = {"today", "now", "utcnow", "open", "file_bytes", "to_parquet"}


def impure_calls(source):
    calls = (node.func for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
    names = (getattr(call, "attr", None) or getattr(call, "id", "") for call in calls)
    return [name for name in names if name in BANNED or name.startswith("read_")]


@pytest.mark.parametrize("call", ["date.today()", "datetime.now(UTC)", "open(name)", "pd.read_csv(name)"])
def test_a_call_of_the_clock_or_a_file_is_found(call):
    assert impure_calls(f"day = schedule.today or {call}")


def test_the_money_core_makes_none():
    files = Path(riskjobs.margin.__file__).parent.rglob("*.py")
    assert {file.name: calls for file in files if (calls := impure_calls(file.read_text("utf-8")))} == {}


def test_money_is_rounded_in_one_file():
    rounding = re.compile(r"\.quantize\((?!\d+, Image)|\.to_integral|Decimal\(f[\"']")
    files = Path(riskjobs.__file__).parent.rglob("*.py")
    assert [file.name for file in files if rounding.search(file.read_text("utf-8"))] == ["money.py"]
