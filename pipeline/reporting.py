"""From the stages' schedules to the result document."""

from datetime import datetime, time

from pipeline.compiled import Ints
from pipeline.critical_path import Windows
from pipeline.document import plain
from pipeline.errors import listed
from pipeline.metrics import measure, tidy, usage_by_resource
from pipeline.objective import weighted_squares
from pipeline.options import Options
from pipeline.problem import Problem
from pipeline.project import Project
from pipeline.result import Profile, Result, ScheduledActivity, Stage


def report(
    project: Project,
    source: str,
    windows: Windows,
    problem: Problem,
    schedules: dict[str, Ints],
    bound: float,
) -> Result:
    """The last of the schedules is the levelled one."""
    *_, final = schedules.values()
    activities = _scheduled(project, windows, final.tolist())
    ids = [activity.id for activity in activities]
    return Result(
        project=project.name,
        source=source,
        critical_path=windows.critical_path,
        horizon=windows.horizon,
        tick=project.tick,
        start_date=project.start_date,
        finish_date=max((a.finish_date for a in activities if a.finish_date), default=None),
        weighted_squares=tidy(float(weighted_squares(problem, final))),
        lower_bound=tidy(bound),
        options=problem.options,
        warnings=[*project.warnings, *_unheeded(project, problem.options)],
        activities=activities,
        profile=Profile(
            project=project.name,
            horizon=windows.horizon,
            start_date=project.start_date,
            tick=project.tick,
            working_time=project.working_time,
            resources=usage_by_resource(project.resources, problem.usage(final)),
        ),
        stages={
            name: Stage(
                starts=dict(zip(ids, starts.tolist(), strict=True)),
                metrics=measure(project.resources, problem.usage(starts)),
            )
            for name, starts in schedules.items()
        },
    )


def _scheduled(project: Project, windows: Windows, starts: list[int]) -> list[ScheduledActivity]:
    timeline, scheduled = project.timeline(), []
    for activity, start, early, late in zip(
        project.activities, starts, windows.earliest, windows.latest, strict=True
    ):
        dates: dict[str, datetime] = {}
        if timeline:
            dates["start_date"], dates["finish_date"] = activity.dates(start, timeline)
            dates["early_start_date"], dates["early_finish_date"] = activity.dates(early, timeline)
        scheduled.append(
            ScheduledActivity(
                id=activity.id,
                name=activity.name,
                duration=activity.duration,
                start=start,
                finish=start + activity.duration,
                early_start=early,
                late_start=late,
                critical=early == late,
                moved=start - early,
                float_left=late - start,
                demands={name: plain(x) for name, x in activity.demands.items() if x},
                **dates,
            )
        )
    return scheduled


def _unheeded(project: Project, options: Options) -> list[str]:
    """Options that have no effect on this project."""
    warnings, known = [], {resource.id for resource in project.resources}
    for subject, names in (("weights", options.weights), ("capacities", options.capacity)):
        if isinstance(names, dict) and (unknown := [name for name in names if name not in known]):
            warnings.append(
                f"The {subject} name {listed(unknown)}, which this project does not have."
            )
    unlimited = all(r.capacity is None and not r.capacity_changes for r in project.resources)
    if options.objective != "variance" and options.method == "paper":
        warnings.append(
            f"The paper's method levels variance; only the search serves {options.objective}."
        )
    elif options.objective == "overload" and unlimited:
        warnings.append("No resource has a capacity to overload, so variance was levelled.")
    timeline = project.timeline()
    if (
        options.start
        and timeline
        and timeline.clock.position(datetime.combine(options.start, time())) != timeline.origin
    ):
        warnings.append(
            f"The project has its own start, {timeline.start:%Y-%m-%d}, which was kept."
        )
    return warnings
