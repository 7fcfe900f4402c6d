"""The options of each method. The command line and the web form are derived from these fields."""

from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ByteSize,
    ConfigDict,
    Field,
    ValidationError,
    computed_field,
    field_serializer,
    model_validator,
)

from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_workers.messages.barketau import Sampler
from tourq_workers.messages.c_approx import Variant

MAX_RUNS = 10**18
MAX_SLOTS = 100_000
MAX_C_APPROX_NODES = 15_000


class OptionSet(BaseModel):
    """Each field declares one option, with its default, its range and its help."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    @classmethod
    def checked(cls, values: dict[str, Any], owner: str) -> Self:
        """Validate a user's values, among which None stands for an option's default.

        An error about an unknown option says that it is not one of `owner`'s.
        """
        try:
            return cls(**{name: value for name, value in values.items() if value is not None})
        except ValidationError as failure:
            error = failure.errors()[0]
        if error["type"] == "value_error":  # Our own validators' messages are used as they are.
            raise InputError(str(error["ctx"]["error"]))
        name = option(str(error["loc"][0]))
        if error["type"] == "extra_forbidden":
            raise InputError(f"{name} is not an option of {owner}")
        raise InputError(f"{name} {error['msg'].removeprefix('Input ')}, not {error['input']!r}")


class Options(OptionSet):
    """Every method takes these. A method's own options extend them."""

    time_limit: float | None = Field(
        default=None, gt=0, description="Stop after this many seconds."
    )
    seed: int = Field(default=0, ge=0, lt=2**63, description="All random choices follow from this.")
    priority: int = Field(
        default=0,
        ge=-1000,
        le=1000,
        description="On a cluster, a job with a higher priority goes first.",
    )
    slots: int | None = Field(
        default=None,
        ge=1,
        le=MAX_SLOTS,
        description="Wait until this many worker slots are free, and keep exactly those.",
    )
    target_cost: float | None = Field(default=None, description="Stop at this cost or below.")
    target_gap: float | None = Field(
        default=None, ge=0, description="Stop at this proved gap; 0.01 is 1%."
    )

    def with_limit(self, seconds: float) -> Self:
        """Change the time limit, but not whether it counts as the user's choice."""
        return self.model_construct(self.model_fields_set, **(dict(self) | {"time_limit": seconds}))

    def settings(self) -> dict[str, Any]:
        """Return the options that were given, as JSON values, without the seed and the priority."""
        given = self.model_fields_set - {"seed", "priority"}
        return self.model_dump(mode="json", include=given, exclude_none=True)


def _gigabytes_unless_stated(value: Any) -> Any:
    try:
        return int(float(value) * 1e9)
    except (TypeError, ValueError, OverflowError):
        return value


class DpOptions(Options):
    memory_limit: Annotated[ByteSize, Field(gt=0), BeforeValidator(_gigabytes_unless_stated)] = (
        Field(
            default=ByteSize(4 * 10**9),
            description="Limit the dynamic program's storage. Give GB, or a unit as in 500MB.",
        )
    )
    shard_states: int = Field(
        default=1_000_000, ge=1, le=20_000_000, description="Give each task about this many states."
    )

    @field_serializer("memory_limit")
    def _with_unit(self, limit: int) -> str:
        return f"{limit}B"


class DpMethodOptions(DpOptions):
    beam: int | None = Field(
        default=None,
        ge=1,
        le=10**10,
        description="Keep only this many states of a layer, and twice as many in each later pass.",
    )


class AutoOptions(DpOptions):
    time_limit: float = Field(default=60.0, gt=0)
    islands: int | None = Field(
        default=None, ge=1, le=10_000, description="Search in this many tasks at a time."
    )

    @property
    def has_target(self) -> bool:
        return self.target_cost is not None or self.target_gap is not None

    @property
    def uses_whole_limit(self) -> bool:
        """Whether the user set a limit or a target, so that the search should not stop early."""
        return self.has_target or "time_limit" in self.model_fields_set

    def as_given(self, uses_whole_limit: bool) -> Self:
        """Restore `uses_whole_limit`, which is lost in storage as all fields then count as set."""
        return self if uses_whole_limit else self.model_construct(set(), **dict(self))

    def with_default_limit(self, seconds: float) -> Self:
        """Change the time limit unless the user has chosen one, without making it their choice."""
        return self if self.uses_whole_limit else self.with_limit(seconds)


class PolishOptions(Options):
    polish: bool = Field(default=False, description="Finish with local search.")


class BarketauOptions(PolishOptions):
    r: float = Field(default=1.0, ge=0, le=100, description="Make ⌈n^(r+1)⌉ runs.")
    eta: float = Field(default=0.1, ge=0, le=1e6, description="Weigh arcs by (1 + η)·c_max − c.")
    runs: int | None = Field(
        default=None, ge=1, le=MAX_RUNS, description="Make this many runs, whatever r is."
    )
    sampler: Sampler = Field(
        default="linear", description="Draw a tour in O(n), or as the paper does."
    )


class CApproxOptions(PolishOptions):
    variant: Variant = Field(default="c", description="Refine the cycles in this way.")
    p: int | None = Field(
        default=None,
        ge=1,
        le=MAX_C_APPROX_NODES,
        description="Move the segment of c-pq by this many vertices. Default: q/4.",
    )
    q: int | None = Field(
        default=None,
        ge=1,
        le=MAX_C_APPROX_NODES,
        description="Give the segment of c-pq this many vertices. Default: n/4.",
    )
    passes: int | None = Field(
        default=None, ge=1, le=1000, description="Let c-pq make this many passes. Default: 1."
    )

    @computed_field  # type: ignore[prop-decorator]
    @property
    def k(self) -> int | None:
        """The passes under the paper's name, which callers may also use."""
        return self.passes

    @model_validator(mode="before")
    @classmethod
    def _take_k_for_passes(cls, values: dict[str, Any]) -> dict[str, Any]:
        values = dict(values)
        k = values.pop("k", None)
        if k is None:
            return values
        if values.get("passes") not in (None, k):
            raise InputError(f"with c-approx, {option('k')} means {option('passes')}: give one")
        return values | {"passes": k}
