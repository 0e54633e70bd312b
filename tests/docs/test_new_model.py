"""The model that the architecture page adds, under the contract tests that it promises."""

import inspect
import re
import sys
from ast import literal_eval
from pathlib import Path
from types import ModuleType

import pytest

from riskjobs.models import registry
from tests.models import test_contract

PAGE = Path(__file__).parents[2] / "docs" / "architecture.md"
CONTRACT = [
    test
    for name, test in vars(test_contract).items()
    if name.startswith("test_")
    and test_contract.every_model.mark in getattr(test, "pytestmark", ())
    and list(inspect.signature(test).parameters) == ["name"]
]


@pytest.mark.parametrize("test", CONTRACT)
def test_the_model_of_the_architecture_page_keeps_the_contract(test, monkeypatch):
    source, line = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    ((name, entry),) = literal_eval(f"{{{line}}}").items()
    module = ModuleType(re.match(r"# (.*)\.py", source)[1].replace("/", "."))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(registry._MODELS, name, entry)
    exec(source, vars(module))
    test(name)
