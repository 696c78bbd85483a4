"""Early start, the paper and each effort: mean excess over the best known sum of squares."""

import argparse
from pathlib import Path
from statistics import fmean

from benchmarks.common import SETS, known_values, print_table, with_cpu
from levelwise import Options, level, read
from pipeline.stages import warm_up

RUNS = {
    "paper": Options(weights="equal", method="paper"),
    **{name: Options(weights="equal", effort=name) for name in ("quick", "normal", "thorough")},
}


def measure(name: str, best: dict[Path, int], runs: list[str]) -> list[str]:
    projects = read(*best)

    def excess(totals: list[float]) -> str:
        return f"{fmean(x / known - 1 for x, known in zip(totals, best.values(), strict=True)):.3%}"

    cells = []
    for run in runs:
        results, seconds = zip(*(with_cpu(level, p, RUNS[run]) for p in projects), strict=True)
        cells.append(f"{excess([r.weighted_squares for r in results])} in {fmean(seconds):.3f} s")
    early = [sum(m.sum_of_squares for m in r.before.metrics.values()) for r in results]
    bound = excess([result.lower_bound for result in results])
    return [f"{name} ({len(projects)})", excess(early), *cells, bound]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--every", type=int, default=1, help="every Nth file, from the second")
    arguments = parser.parse_args()

    def files(name: str) -> dict[Path, int]:
        best = list(known_values(arguments.data, name, "sum_of_squares").items())
        return dict(best[arguments.every > 1 :: arguments.every])

    warm_up()
    rows = (measure(name, files(name), arguments.runs) for name in arguments.sets)
    print_table(["Set", "Early start", *arguments.runs, "Lower bound"], rows)


if __name__ == "__main__":
    main()
