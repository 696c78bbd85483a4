"""The two stages, as `levelwise run`, the Python API and the workers all call them."""

from collections.abc import Sequence

import numpy as np

from pipeline.bound import lower_bound
from pipeline.compiled import Ints, Pulse, carry_on
from pipeline.critical_path import Windows, find_windows
from pipeline.document import plain
from pipeline.errors import listed
from pipeline.initial import initial_aggregation
from pipeline.metrics import measure, tidy, usage_by_resource
from pipeline.objective import weighted_squares
from pipeline.optimise import optimise
from pipeline.options import Options
from pipeline.problem import Problem, project_problem
from pipeline.project import Project
from pipeline.ranking import GROUP
from pipeline.result import Profile, Result, ScheduledActivity, Stage
from pipeline.search.population import refine


def level(project: Project, options: Options, source: str = "") -> Result:
    """Both stages, one after the other."""
    return optimisation_stage(project, options, initial_stage(project, options), source)


def initial_stage(project: Project, options: Options, pulse: Pulse = carry_on) -> list[int]:
    """The starts of the initial aggregation, in the order of the project's activities."""
    problem = project_problem(project, find_windows(project, options), options)
    starts: list[int] = initial_aggregation(problem.network, pulse).tolist()
    return starts


def optimisation_stage(
    project: Project, options: Options, initial: Sequence[int], source: str, pulse: Pulse = carry_on
) -> Result:
    """Improve on the initial aggregation, and report every stage."""
    windows = find_windows(project, options)
    problem = project_problem(project, windows, options)
    schedules = {"early": problem.network.earliest, "initial": np.array(initial, np.int64)}
    schedules["optimised"] = final = optimise(problem.network, schedules["initial"], pulse)
    if options.method == "search":
        schedules["refined"] = final = refine(problem, list(schedules.values()), pulse)
    return Result(
        project=project.name,
        source=source,
        critical_path=windows.critical_path,
        horizon=windows.horizon,
        weighted_squares=tidy(float(weighted_squares(problem, final))),
        lower_bound=tidy(lower_bound(problem, final, pulse)),
        options=options,
        warnings=_warnings(project, options),
        activities=_scheduled(project, windows, final.tolist()),
        profile=Profile(
            project=project.name,
            horizon=windows.horizon,
            resources=usage_by_resource(project.resources, problem.usage(final)),
        ),
        stages={name: _stage(project, problem, starts) for name, starts in schedules.items()},
    )


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, so that no project pays for that."""
    for count, duration in ((3, 1), (GROUP, 1001)):  # the second is ranked by groups
        activities = [{"id": n, "duration": duration, "demands": {"crew": 1}} for n in range(count)]
        project = Project.model_validate({"resources": [{"id": "crew"}], "activities": activities})
        level(project, Options(deadline="+1", effort="quick"))


def _stage(project: Project, problem: Problem, starts: Ints) -> Stage:
    return Stage(
        starts={a.id: start for a, start in zip(project.activities, starts.tolist(), strict=True)},
        metrics=measure(project.resources, problem.usage(starts)),
    )


def _scheduled(project: Project, windows: Windows, starts: list[int]) -> list[ScheduledActivity]:
    return [
        ScheduledActivity(
            id=activity.id,
            name=activity.name,
            duration=activity.duration,
            start=starts[row],
            finish=starts[row] + activity.duration,
            early_start=windows.earliest[row],
            late_start=windows.latest[row],
            critical=windows.earliest[row] == windows.latest[row],
            demands={name: plain(amount) for name, amount in activity.demands.items() if amount},
        )
        for row, activity in enumerate(project.activities)
    ]


def _warnings(project: Project, options: Options) -> list[str]:
    warnings = []
    if isinstance(options.weights, dict):
        known = {resource.id for resource in project.resources}
        if unknown := [name for name in options.weights if name not in known]:
            warnings.append(
                f"The weights name {listed(unknown)}, which this project does not have."
            )
    if options.objective != "variance" and options.method == "paper":
        warnings.append(
            f"The paper's method levels variance; only the search serves {options.objective}."
        )
    elif options.objective == "overload" and all(r.capacity is None for r in project.resources):
        warnings.append("No resource has a capacity to overload, so variance was levelled.")
    return warnings
