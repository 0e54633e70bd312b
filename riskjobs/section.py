"""The base of every table in `riskjobs.toml`. Each layer declares its own options with it."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from riskjobs.errors import suggestion


class Section(BaseModel):
    """Immutable options that refuse an unknown key by naming the nearest valid one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            valid = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in valid:
                    raise ValueError(f'unknown key "{key}"; {suggestion(str(key), valid)}')
        return given
