"""Levelwise beside CP-SAT, which is given a multiple of the CPU time that Levelwise took."""

import argparse
from pathlib import Path
from statistics import fmean

from benchmarks import cpsat
from benchmarks.common import SETS, known_values, print_table, use_one_core, with_cpu
from levelwise import Options, Project, level, read
from pipeline.stages import warm_up
from tests.support import plain

CONTESTS = (("variance", "quick", 100), ("peak", "normal", 20))


def contest(projects: list[Project], objective: str, effort: str, multiple: int) -> list[object]:
    options = Options(weights="equal", objective=objective, effort=effort)
    ratios, ours, theirs = [], [], []
    for project in projects:
        result, seconds = with_cpu(level, project, options)
        rival, spent = with_cpu(cpsat.solve, project, objective, multiple * seconds)
        assert not plain.broken_rules(project, rival, result.horizon)
        score = plain.scorer(project, options, result.horizon)
        part = 0 if objective == "peak" else 1
        ratios.append(score(rival)[part] / score(result.after.starts)[part])
        ours.append(seconds)
        theirs.append(spent)
    tally = [sum(r > 1 for r in ratios), ratios.count(1), sum(r < 1 for r in ratios)]
    times = [f"`{effort}`, {fmean(ours):.3f} s", f"{fmean(theirs):.1f} s"]
    return [objective, *times, f"{fmean(ratios) - 1:+.1%}", " / ".join(map(str, tally))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--set", choices=SETS, default="j120")
    parser.add_argument("--every", type=int, default=2, help="every Nth file, from the second")
    arguments = parser.parse_args()
    files = list(known_values(arguments.data, arguments.set, "sum_of_squares"))
    projects = read(*files[1 :: arguments.every])
    use_one_core()
    warm_up()
    headings = ["Objective", "Levelwise", "CP-SAT", "CP-SAT's excess", "Won / drawn / lost"]
    print_table(headings, (contest(projects, *terms) for terms in CONTESTS))


if __name__ == "__main__":
    main()
