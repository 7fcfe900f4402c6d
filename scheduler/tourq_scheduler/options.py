"""The options of a job."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from tourq_solvers.errors import InputError


class Options(BaseModel):
    """What every method takes. A method's own options extend this."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    time_limit: float | None = Field(None, gt=0)
    seed: int = Field(0, ge=0, lt=2**63)
    priority: int = Field(0, ge=-1000, le=1000)
    target_cost: float | None = None
    target_gap: float | None = Field(None, ge=0)

    @classmethod
    def checked(cls, method: str, values: dict[str, Any]) -> Self:
        """Validate the values. None stands for an option's default."""
        try:
            return cls(**{name: value for name, value in values.items() if value is not None})
        except ValidationError as failure:
            error = failure.errors()[0]
            flag = "--" + str(error["loc"][0]).replace("_", "-")
            if error["type"] == "extra_forbidden":
                raise InputError(f"{flag} is not an option of the method {method}") from None
            cause = error["msg"].removeprefix("Input ")
            raise InputError(f"{flag} {cause}, not {error['input']!r}") from None
