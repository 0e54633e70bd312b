"""The `[accounts.add_ons]` table: charges for risks that tomorrow's forecast does not show."""

from decimal import Decimal
from typing import Self

from pydantic import Field, model_validator

from riskjobs.margin.contracts.policy import Share
from riskjobs.margin.money import MILLIONTH, ZERO, rounded
from riskjobs.section import Section


class AddOns(Section):
    """The add-on charges. Only the charge for delivery is on by default."""

    delivery_days: int = Field(default=5, ge=0, le=250, strict=True)
    """Over so many last trading days, a maturity pays a charge for delivery that rises daily. 0 turns it
    off."""
    delivery_charge: Decimal = Field(default=Decimal("1.25"), gt=0, le=100)
    """That charge on the last day, as a multiple of the risk of a spread between the maturity and the
    next."""
    expiry_days: int = Field(default=0, ge=0, le=250, strict=True)
    """Over so many last trading days, a maturity's offsets fade to nothing and its margin rises."""
    expiry_rise: Decimal = Field(default=Decimal(1), ge=0, le=100)
    """What is added to a maturity's margin for its last day, as a multiple of that margin."""
    volume_share: Share | None = Field(default=None, gt=0)
    """The share of the average daily volume that can be closed out in a day."""
    open_interest_share: Share | None = Field(default=None, gt=0)
    """The share of the open interest that can be closed out in the liquidation period."""
    stressed_weight: Share = Decimal(0)
    """The weight on an account's worst losses in history, where they are above its margin."""

    @model_validator(mode="after")
    def _rise_has_days(self) -> Self:
        if self.expiry_rise != 1 and not self.expiry_days:
            raise ValueError("expiry_rise has no effect without expiry_days; give that too, such as 10")
        return self

    def nearness(self, days_left: int) -> Decimal:
        """Return 0 before the last `expiry_days`, rising to 1 when the day at risk is the last."""
        return _ramp(self.expiry_days, days_left)

    def delivery(self, days_left: int) -> Decimal:
        """The charge for delivery, as a multiple of the risk of a spread."""
        return self.delivery_charge * _ramp(self.delivery_days, days_left)

    @property
    def days_ahead(self) -> int:
        """How many trading days the add-ons look ahead."""
        return max(self.expiry_days, self.delivery_days) + 1

    def capacity(self, volume: float | None, open_interest: float | None, horizon: int) -> float | None:
        """How many can be closed out over `horizon` days: at least 1, or None if nothing says."""
        measures = ((self.volume_share, volume, horizon), (self.open_interest_share, open_interest, 1))
        found = [float(share) * size * days for share, size, days in measures if share and size is not None]
        return max(min(found), 1.0) if found else None

    @property
    def concentration(self) -> bool:
        return bool(self.volume_share or self.open_interest_share)


def _ramp(days: int, days_left: int) -> Decimal:
    if not days or days_left > days:
        return ZERO
    return rounded(Decimal(days - max(days_left, 1) + 1) / days, MILLIONTH)
