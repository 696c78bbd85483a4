"""The documents that levelling produces. docs/formats.md describes them."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from pipeline.document import optional, optional_list
from pipeline.errors import LevelwiseError
from pipeline.options import Options
from pipeline.project import CapacityChange
from pipeline.timeline import Moment, Tick, Timeline
from pipeline.working_time import WorkingTime

Number = int | float


class Output(BaseModel):
    """Unknown keys are ignored, so that a client reads what a newer server writes."""

    model_config = ConfigDict(frozen=True)


class Metrics(Output):
    """How evenly one schedule uses one resource."""

    peak: Number
    mean: Number
    sigma: Number
    sigma_percent: Number
    sum_of_squares: Number
    overload: Number


class Stage(Output):
    """One stage's schedule, with its metrics by resource."""

    starts: dict[str, int]
    metrics: dict[str, Metrics]


class ResourceUsage(Output):
    id: str
    capacity: Number | None = None
    capacity_changes: list[CapacityChange] = optional_list()
    local: bool = Field(default=False, exclude_if=lambda local: not local)
    usage: list[Number]


class Profile(Output):
    """A project's use of each resource on each tick: all that a calendar needs to place it."""

    format: Literal["levelwise.profile/1"] = "levelwise.profile/1"
    project: str
    horizon: int
    start_date: Moment | None = optional()
    tick: Tick | None = optional()
    working_time: WorkingTime | None = optional()
    resources: list[ResourceUsage]

    def timeline(self) -> Timeline | None:
        """None for a project without dates."""
        return Timeline.of(self.start_date, self.tick, self.working_time)


class ScheduledActivity(Output):
    id: str
    name: str
    duration: int
    start: int
    finish: int
    early_start: int
    late_start: int
    critical: bool
    moved: int  # ticks after its early start
    float_left: int  # ticks before its late start
    demands: dict[str, Number]
    start_date: datetime | None = optional()
    finish_date: datetime | None = optional()  # its last working moment
    early_start_date: datetime | None = optional()
    early_finish_date: datetime | None = optional()


class Result(Output):
    """A levelled project. `activities` and `profile` show the last of its `stages`."""

    format: Literal["levelwise.result/1"] = "levelwise.result/1"
    project: str
    source: str
    status: Literal["done"] = "done"
    critical_path: int
    horizon: int
    tick: str | None = optional()
    start_date: datetime | None = optional()
    finish_date: datetime | None = optional()  # of the last activity
    weighted_squares: Number  # the variance objective, for the levelled schedule
    lower_bound: Number  # no schedule has less
    options: Options
    warnings: list[str]
    activities: list[ScheduledActivity]
    profile: Profile
    stages: dict[str, Stage]

    @property
    def before(self) -> Stage:
        """Everything as soon as possible."""
        return self.stages["early"]

    @property
    def after(self) -> Stage:
        """The levelled schedule."""
        return self.stages.get("refined") or self.stages["optimised"]

    @property
    def gain(self) -> float:
        """How much flatter: the percentage by which sigma fell, averaged over the resources."""
        falls = [
            100 * (1 - self.after.metrics[resource].sigma / before.sigma)
            for resource, before in self.before.metrics.items()
            if before.sigma and self.options.factor(resource)
        ]
        return sum(falls) / len(falls) if falls else 0.0


class Reason(Output):
    code: str
    message: str


class Failure(Output):
    """A project that has no schedule, and why."""

    format: Literal["levelwise.result/1"] = "levelwise.result/1"
    project: str
    source: str
    status: Literal["failed", "cancelled"] = "failed"
    error: Reason

    @classmethod
    def of(cls, project: str, source: str, error: LevelwiseError) -> "Failure":
        reason = Reason(code=error.code, message=error.message)
        return cls(project=project, source=source, error=reason)


class Pending(Output):
    """A submitted project that is not finished yet."""

    format: Literal["levelwise.result/1"] = "levelwise.result/1"
    project: str
    source: str
    status: Literal["queued", "running"]


Outcome = Result | Failure
OUTCOME: TypeAdapter[Outcome] = TypeAdapter(Annotated[Outcome, Field(discriminator="status")])
