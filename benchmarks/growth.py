"""How CPU and memory grow with a project's size and shape. Each is levelled in a new process."""

import random
import resource
from concurrent.futures import ProcessPoolExecutor

from benchmarks.common import print_table, with_cpu
from levelwise import Options, Project, level
from pipeline.stages import warm_up

# Activities, how far back a link reaches, resources, ticks in a day
SHAPES = {
    "1,000 activities, deep": (1_000, 50, 4, 1),
    "10,000 activities, deep": (10_000, 50, 4, 1),
    "1,000 activities, wide": (1_000, 1_000, 4, 1),
    "10,000 activities, wide": (10_000, 10_000, 4, 1),
    "1,000 activities, 200 resources": (1_000, 50, 200, 1),
    "1,000 activities, hourly": (1_000, 12, 4, 24),
    "1,000 activities, hourly, 200 resources": (1_000, 12, 200, 24),
}


def generate(size: int, reach: int, resources: int, ticks: int) -> Project:
    rng = random.Random(size)
    names = [f"R{number}" for number in range(resources)]
    activities = [
        {
            "id": row,
            "duration": rng.randint(1, 10) * ticks,
            "demands": {name: rng.randint(1, 10) for name in rng.sample(names, rng.randint(1, 3))},
            "predecessors": rng.sample(
                range(max(0, row - reach), row), min(row, rng.randint(1, 2))
            ),
        }
        for row in range(size)
    ]
    return Project(resources=[{"id": name} for name in names], activities=activities)


def measure(shape: str) -> list[object]:
    warm_up()
    project, options = generate(*SHAPES[shape]), Options()
    result, seconds = with_cpu(level, project, options)
    _, paper = with_cpu(level, project, Options(method="paper"))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    gap = result.weighted_squares / result.lower_bound - 1
    return [
        shape,
        f"{result.horizon:,}",
        f"{paper:.2f} s",
        f"{seconds:.1f} s",
        f"{megabytes} MB",
        f"{gap:.1%}",
    ]


def main() -> None:
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        pool.submit(warm_up).result()  # so that no measured process holds the compiler's memory
        headings = ["Project", "Ticks", "Paper", "Normal", "Memory", "Above its bound"]
        print_table(headings, pool.map(measure, SHAPES))


if __name__ == "__main__":
    main()
