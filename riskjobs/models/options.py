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
    """The mean of the fitted models, other than the generalised Pareto (GPD) ones and `range`."""
    age_decay: float = Field(default=0.98, gt=0, lt=1)
    """The daily decay of the weights of `hs-age`."""
    ewma_decay: float = Field(default=0.94, gt=0, lt=1)
    """The daily decay of `ewma`."""
    risk_aversion: float = Field(default=50.0, gt=0, le=10_000)
    """The k of the spectral measure, which puts 63% of its weight on the worst 1/k of outcomes."""
    filter: Literal["garch-n", "garch-t", "gjr-n", "gjr-t", "egarch-n", "egarch-t"] = "garch-n"
    """The volatility model under `fhs` and `garch-evt`."""
    tail_share: float = Field(default=0.1, gt=0, le=0.5)
    """The share of the window that lies above a GPD's threshold."""
    tail_count: int | None = Field(default=None, ge=10)
    """The number of losses above the threshold, in place of `tail_share`."""
    tail_threshold: float | Literal["hill"] | None = None
    """The threshold itself, or "hill" to choose it, in place of both."""
    tail_extrapolate: bool = False
    """Use the GPD's formula below its threshold too, as the paper on margins by extreme values does."""
    marginal: MarginalName = "garch-t"
    """Each asset's model under a copula."""
    draws: int = Field(default=10_000, ge=1000, le=1_000_000)
    """How many scenarios are drawn from a copula, for portfolios and accounts."""
