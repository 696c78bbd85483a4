"""The two stages, as `levelwise run`, the Python API and the workers all call them."""

from collections.abc import Sequence

import numpy as np

from pipeline.amend import amended
from pipeline.bound import lower_bound
from pipeline.compiled import Pulse, carry_on
from pipeline.critical_path import find_windows
from pipeline.initial import initial_aggregation
from pipeline.optimise import optimise
from pipeline.options import Options
from pipeline.problem import project_problem
from pipeline.project import Project
from pipeline.ranking import GROUP
from pipeline.reporting import report
from pipeline.result import Result
from pipeline.search.population import refine


def level(project: Project, options: Options, source: str = "") -> Result:
    """Both stages, one after the other."""
    return optimisation_stage(project, options, initial_stage(project, options), source)


def initial_stage(project: Project, options: Options, pulse: Pulse = carry_on) -> list[int]:
    """The starts of the initial aggregation, in the order of the project's activities."""
    project = amended(project, options)
    problem = project_problem(project, find_windows(project, options), options)
    starts: list[int] = initial_aggregation(problem.network, pulse).tolist()
    return starts


def optimisation_stage(
    project: Project, options: Options, initial: Sequence[int], source: str, pulse: Pulse = carry_on
) -> Result:
    """Improve on the initial aggregation, and report every stage."""
    project = amended(project, options)
    windows = find_windows(project, options)
    problem = project_problem(project, windows, options)
    schedules = {"early": problem.network.earliest, "initial": np.array(initial, np.int64)}
    schedules["optimised"] = final = optimise(problem.network, schedules["initial"], pulse)
    if options.method == "search":
        schedules["refined"] = final = refine(problem, list(schedules.values()), pulse)
    return report(project, source, windows, problem, schedules, lower_bound(problem, final, pulse))


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, so that no project pays for that."""
    for count, duration in ((3, 1), (GROUP, 1001)):  # the second is ranked by groups
        activities = [{"id": n, "duration": duration, "demands": {"crew": 1}} for n in range(count)]
        project = Project.model_validate({"resources": [{"id": "crew"}], "activities": activities})
        level(project, Options(deadline="+1", effort="normal" if count == 3 else "quick"))
