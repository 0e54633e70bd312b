"""The choices that shape a model, as settings and flags give them."""

from typing import Literal

from pydantic import Field

from riskjobs.section import Section

Mean = Literal["zero", "constant", "ar1"]
# The coefficients of each mean.
MEANS = {"zero": (), "constant": ("mu",), "ar1": ("mu", "phi")}
MarginalName = Literal["garch-n", "garch-t", "gjr-n", "gjr-t"]


class ModelOptions(Section):
    """Each model reads the options that apply to it."""

    mean: Mean = "constant"
    age_decay: float = Field(default=0.98, gt=0, lt=1)
    ewma_decay: float = Field(default=0.94, gt=0, lt=1)
    # The k of the spectral measure, which puts 63% of its weight on the worst 1/k of outcomes.
    risk_aversion: float = Field(default=50.0, gt=0, le=10_000)
    # The volatility model under `fhs` and `garch-evt`.
    filter: Literal["garch-n", "garch-t", "gjr-n", "gjr-t", "egarch-n", "egarch-t"] = "garch-n"
    # A GPD's threshold: `tail_threshold` if given, else `tail_count` if given, else `tail_share`.
    tail_share: float = Field(default=0.1, gt=0, le=0.5)
    tail_count: int | None = Field(default=None, ge=10)
    tail_threshold: float | Literal["hill"] | None = None
    # Use the GPD's formula below its threshold too, as the paper on margins by extreme values does.
    tail_extrapolate: bool = False
    # Each asset's model under a copula, and how many days are drawn from it.
    marginal: MarginalName = "garch-t"
    draws: int = Field(default=10_000, ge=1000, le=1_000_000)
