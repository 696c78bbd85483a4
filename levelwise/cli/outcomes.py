"""Present results as they come: as a table, as JSON lines, and as files."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import typer

from levelwise.cli.display import complain, note, print_document, print_table, say
from levelwise.output import Folder, Render, parse_formats
from levelwise.report.words import counted, figure
from pipeline.errors import LevelwiseError
from pipeline.result import Failure, Outcome, Result

_HEADINGS = ("Project", "Resource", "Ticks", "Peak", "Sigma %", "Overload")


def output_folder(
    out: Path | None, formats: str | None, inputs: Iterable[Path] | None
) -> Folder | None:
    if out is None:
        if formats is not None:
            raise LevelwiseError("invalid_options", "--format needs --out DIR to write into")
        return None
    return Folder(out, parse_formats(formats or "json"), inputs)


class Presenter:
    def __init__(self, as_json: bool, folder: Folder | None) -> None:
        self._as_json = as_json
        self._folder = folder
        self._rows: list[list[str]] = []
        self._warnings: list[str] = []
        self._errors: list[str] = []
        self._statuses: Counter[str] = Counter()
        self._gain = 0.0

    @property
    def needs_files(self) -> bool:
        """Whether `add` will ask for more than the outcome itself."""
        return self._folder is not None and self._folder.formats != ["json"]

    def add(self, outcome: Outcome, render: Render | None = None) -> None:
        self._statuses[outcome.status] += 1
        if self._folder:
            self._warnings += self._folder.write(outcome, render)
        if self._as_json:
            print_document(outcome)
        if isinstance(outcome, Failure):
            if outcome.status == "failed":
                self._errors.append(outcome.error.message)
        elif not self._as_json:
            self._rows += _rows(outcome)
            self._warnings += [f"{outcome.project}: {warning}" for warning in outcome.warnings]
            self._gain += outcome.gain

    def finish(self) -> None:
        """Exits with status 1 unless every project is done."""
        if self._folder:
            self._folder.finish()
        print_table(_HEADINGS, self._rows, text=2)
        for warning in self._warnings:
            note(warning)
        for error in self._errors:
            complain(error)
        if not self._as_json:
            say(self._summary())
        if self._statuses.total() > self._statuses["done"]:
            raise typer.Exit(1)

    def _summary(self) -> str:
        done = self._statuses["done"]
        parts = [f"{counted(done, 'project')} levelled"]
        parts += [f"{n:,} {status}" for status, n in self._statuses.items() if status != "done"]
        gain = f" Sigma fell by {self._gain / done:.0f}% on average." if done else ""
        place = f" The files are in {self._folder.path}." if self._folder else ""
        if self._folder and self._folder.report:
            place += f" Open {self._folder.report}"
        return f"{', '.join(parts)}.{gain}{place}"


def _rows(result: Result) -> list[list[str]]:
    """A row for each resource in use: at the early start, then levelled."""
    rows = []
    for resource, before in result.before.metrics.items():
        if before.peak:
            after = result.after.metrics[resource]
            peak = f"{figure(before.peak)} -> {figure(after.peak)}"
            sigma = f"{before.sigma_percent:.0f} -> {after.sigma_percent:.0f}"
            overload = f"{figure(before.overload)} -> {figure(after.overload)}"
            rows.append(["", resource, "", peak, sigma, overload])
    rows = rows or [["", "(none)", "", "", "", ""]]
    rows[0][0], rows[0][2] = result.project, f"{result.horizon:,}"
    return rows
