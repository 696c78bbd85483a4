"""What the benchmarks share."""

import csv
import os
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

Value = TypeVar("Value")

SETS = {"j30": "psplib/j30", "j60": "psplib/j60", "j120": "psplib/j120", "RG300": "rg300"}


def known_values(data: Path, name: str, column: str) -> dict[Path, int]:
    """The files of one set for which best-known.csv fills that column, in order of name."""
    with (data / "best-known.csv").open() as file:
        known = {row["instance"]: row[column] for row in csv.DictReader(file)}
    files = sorted((data / SETS[name]).iterdir())
    return {path: int(known[path.stem]) for path in files if known.get(path.stem)}


def with_cpu(work: Callable[..., Value], *arguments: object) -> tuple[Value, float]:
    """What the work returns, and the CPU seconds that it took on all of this process's threads."""
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def use_one_core() -> None:
    """So that a solver's time limit, which is by the clock, is also a limit on its CPU."""
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, each row as soon as it is measured."""
    print("\n| " + " | ".join(headings) + " |\n|" + "---|" * len(headings))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
