"""Every model by name. A family's module is imported when it is first used, as its kernels compile then."""

import re
from importlib import import_module
from typing import Any

from riskjobs.errors import InputError, suggestion
from riskjobs.models.base import Model
from riskjobs.models.options import ModelOptions

# name: (module.Class, what the class takes besides the options)
_MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "hs": ("historical.simulation.Historical", {}),
    "hs-age": ("historical.simulation.Historical", {"aged": True}),
    "normal": ("historical.unconditional.Unconditional", {"student": False}),
    "student": ("historical.unconditional.Unconditional", {"student": True}),
    "ewma": ("garch.ewma.Ewma", {}),
    "garch-n": ("garch.model.Garch", {"recursion": "garch", "student": False}),
    "garch-t": ("garch.model.Garch", {"recursion": "garch", "student": True}),
    "gjr-n": ("garch.model.Garch", {"recursion": "gjr", "student": False}),
    "gjr-t": ("garch.model.Garch", {"recursion": "gjr", "student": True}),
    "egarch-n": ("garch.model.Garch", {"recursion": "egarch", "student": False}),
    "egarch-t": ("garch.model.Garch", {"recursion": "egarch", "student": True}),
    "gpd": ("extreme.model.Extreme", {}),
    "gpd-expanding": ("extreme.model.Extreme", {"expanding": True}),
    "fhs": ("historical.filtered.Filtered", {"extreme": False}),
    "garch-evt": ("historical.filtered.Filtered", {"extreme": True}),
    "range": ("ranges.model.Range", {}),
    "msgarch-n": ("regimes.msgarch.MarkovSwitching", {"student": False}),
    "msgarch-t": ("regimes.msgarch.MarkovSwitching", {"student": True}),
    "arji": ("jumps.arji.Arji", {}),
    "garch-x": ("jumps.garch_x.GarchX", {"jumps": False}),
    "garch-x-jump": ("jumps.garch_x.GarchX", {"jumps": True}),
    "copula-gaussian": ("portfolio.model.CopulaGarch", {"family": "gaussian"}),
    "copula-t": ("portfolio.model.CopulaGarch", {"family": "t"}),
    "copula-clayton": ("portfolio.model.CopulaGarch", {"family": "clayton"}),
    "copula-gumbel": ("portfolio.model.CopulaGarch", {"family": "gumbel"}),
    "copula-frank": ("portfolio.model.CopulaGarch", {"family": "frank"}),
}

# recursion[-lags of the shock-lags of the variance]-errors
_OTHER_GARCH = re.compile(r"(garch|gjr|egarch)(?:-([1-5])-([0-5]))?-(n|t|skewt|ged)")

MODEL_NAMES = tuple(_MODELS)
COPULA_MODELS = tuple(name for name in _MODELS if name.startswith("copula-"))
RANGE = "range"
# These estimate nothing, so there is nothing to resample.
WITHOUT_INTERVAL = ("ewma",)
DRIVEN_MODELS = ("garch-x", "garch-x-jump")


def check_name(name: str, also: tuple[str, ...] = ()) -> str:
    """Return `name` if it is a model's or is in `also`, without importing the model."""
    if name in _MODELS or name in also or _OTHER_GARCH.fullmatch(name):
        return name
    hint = suggestion(name, (*MODEL_NAMES, *also))
    if re.match(r"(e?garch|gjr)-", name):
        hint += " Other orders, up to 5, and errors are written like garch-2-1-t, gjr-skewt or egarch-ged."
    raise InputError(f'"{name}" is not a model; {hint}')


def _entry(name: str) -> tuple[str, dict[str, Any]]:
    other = _OTHER_GARCH.fullmatch(name)
    if other is None:
        return _MODELS[check_name(name)]
    recursion, p, q, errors = other.groups("1")
    if p == q == "1" and f"{recursion}-{errors}" in _MODELS:
        return _MODELS[f"{recursion}-{errors}"]
    return "garch.arch_engine.ArchGarch", {"recursion": recursion, "p": int(p), "q": int(q), "errors": errors}


def build(name: str, options: ModelOptions) -> Model:
    path, arguments = _entry(name)
    module, _, family = path.rpartition(".")
    return getattr(import_module(f"riskjobs.models.{module}"), family)(options, **arguments)
