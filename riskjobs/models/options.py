"""The choices that shape a model, as settings and flags give them."""

from typing import Literal

from pydantic import Field

from riskjobs.section import Section

Mean = Literal["zero", "constant", "ar1"]


class ModelOptions(Section):
    """Each model reads the options that apply to it."""

    mean: Mean = "constant"
    age_decay: float = Field(0.98, gt=0, lt=1)
    ewma_decay: float = Field(0.94, gt=0, lt=1)
