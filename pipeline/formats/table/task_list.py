"""From a sheet with a header to outlines: one, or one for each value of a project column."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, time
from typing import TypeVar

from pipeline import limits
from pipeline.errors import ProjectError, quoted
from pipeline.formats.planner.outline import SOME_MONDAY, Held, Outline, Row, Tie, nest
from pipeline.formats.table import resources
from pipeline.formats.table.cells import Spelling, flag, is_blank, looks_numeric, tidy
from pipeline.formats.table.dates import DateReader, is_ticks
from pipeline.formats.table.headers import Header, find_header, require_task_list, words
from pipeline.formats.table.hierarchy import levels_from_codes, levels_from_indents
from pipeline.formats.table.sheets import Sheet
from pipeline.options import Options, Role
from pipeline.timeline import end_of
from pipeline.working_time import ROUND_THE_CLOCK

Value = TypeVar("Value")

_STARTS: tuple[Role, ...] = ("start", "actual_start", "fixed_start")
_DATES: tuple[Role, ...] = (
    *_STARTS,
    "finish",
    "actual_finish",
    "not_before",
    "finish_by",
    "constraint_date",
)
_LIMITS: dict[Role, str] = {
    "start": "start >=",
    "not_before": "start >=",
    "finish_by": "finish <=",
    "fixed_start": "start ==",
}
_CONSTRAINTS = {
    "start no earlier than": "start >=",
    "start on or after": "start >=",
    "start no later than": "start <=",
    "start on or before": "start <=",
    "must start on": "start ==",
    "finish no earlier than": "finish >=",
    "finish on or after": "finish >=",
    "finish no later than": "finish <=",
    "finish on or before": "finish <=",
    "must finish on": "finish ==",
}


@dataclass
class _Line:
    header: Header
    place: str
    cells: list[str]
    raw_name: str

    def __getitem__(self, role: Role) -> str:
        return self.cells[self.header.roles[role]] if role in self.header.roles else ""

    @property
    def unit(self) -> str:
        """Of the durations, lags and starts that name none."""
        return self["tick"] or self.header.unit

    def read(self, column: Role | int, parse: Callable[[str], Value]) -> Value:
        """A cell's value; what is wrong with it is reported with its row and column."""
        index = column if isinstance(column, int) else self.header.roles.get(column)
        try:
            return parse("" if index is None else self.cells[index])
        except ValueError as error:
            message = f"{quoted(self.header.titles[index or 0])} {error}"
            raise ProjectError("invalid_value", message, place=self.place) from None


def read(header: Header, sheets: list[Sheet], name: str, options: Options) -> list[Outline]:
    require_task_list(header)
    others = [sheet for sheet in sheets if sheet is not header.sheet]
    table = _Table(header, others, options)
    projects: dict[str, list[_Line]] = defaultdict(list)
    current = name
    for line in table.lines:
        current = line["project"] or current  # a merged cell names only its first row
        projects[current].append(line)
    outlines = [table.outline(project, lines) for project, lines in projects.items()]
    for sheet in others if outlines else ():
        other = find_header([sheet], options.columns or {})
        if (
            other
            and other.is_task_list
            and other.roles.keys() >= header.roles.keys() & {"predecessors"}
        ):
            outlines[0].note("Only one sheet of tasks is read, so these are not", sheet.name)
    return outlines


class _Table:
    def __init__(self, header: Header, others: list[Sheet], options: Options) -> None:
        self.header, self.options = header, options
        self.clock = resources.read_working_time(others) or options.clock()
        self.spelling = Spelling(self.clock, decimal_comma=header.sheet.delimiter == ";")
        self.pool = resources.read_pool(others, self.spelling)
        lines = [self._line(number, cells) for number, cells in header.sheet.rows[header.at + 1 :]]
        lines = [line for line in lines if line.cells != header.titles and not _is_total(line)]
        capacities = [line for line in lines if _is_capacity(line)]
        self.lines = [line for line in lines if not _is_capacity(line)]

        body = [line.cells for line in self.lines]
        known = {*self.pool.capacities, *(options.capacity or ())}
        if (column := header.roles.get("resources")) is not None:
            values = [cells[column] for cells in body if not is_blank(cells[column])]
            if values and all(map(looks_numeric, values)):  # amounts of one resource, not names
                header.named_resources.append(header.roles.pop("resources"))
        self.columns = resources.demand_columns(header, body, known)
        self.names = {name.casefold(): name for name in (*known, *self.pool.not_levelled)}
        for line in capacities:
            for column in (column for column in self.columns if not is_blank(line.cells[column])):
                self.pool.capacities[self._resource(header.titles[column])] = line.read(
                    column, self.spelling.number
                )
        self.dates = DateReader(
            (line[role] for line in lines for role in _DATES), options.date_order
        )

    def _line(self, number: int, cells: list[str]) -> _Line:
        header, width = self.header, len(self.header.titles)
        place = header.sheet.place(number)
        if header.sheet.delimiter and any(map(tidy, cells[width:])):
            message = (
                "the row has more cells than the header; put quotes round any that hold "
                + quoted(header.sheet.delimiter)
            )
            raise ProjectError("malformed", message, place=place)
        cells = (cells + [""] * width)[:width]
        name = cells[header.roles["name"]] if "name" in header.roles else ""
        return _Line(header, place, list(map(tidy, cells)), name)

    def outline(self, name: str, lines: list[_Line]) -> Outline:
        outline = Outline(name, self.clock, SOME_MONDAY, dated=False)
        with outline.reading():
            limits.require_at_most(2 * limits.ACTIVITIES, len(lines), "rows", "split the project")
            self._begin(outline, lines)
            outline.rows = [
                self._row(outline, line, number) for number, line in enumerate(lines, 1)
            ]
            self._nest(outline, lines)
            self._link(outline, lines)
            for row, line in zip(outline.rows, lines, strict=True):
                self._constrain(outline, row, line)
            elapsed = (r for r in outline.rows if r.clocks or any(tie.clock for tie in r.ties))
            for row in () if outline.dated else elapsed:
                outline.note("With no --start, elapsed time is counted from a Monday for", row)
        return outline

    def _begin(self, outline: Outline, lines: list[_Line]) -> None:
        starts = [
            line.read(role, self.dates.read)
            for line in lines
            for role in _STARTS
            if not is_blank(line[role]) and not is_ticks(line[role])
        ]
        if self.options.start:
            outline.start, outline.dated = datetime.combine(self.options.start, time()), True
        if starts and (not outline.dated or all(not is_blank(line["start"]) for line in lines)):
            outline.start, outline.dated = min(starts), True

    def _row(self, outline: Outline, line: _Line, number: int) -> Row:
        roles = self.header.roles
        id = line["id"] if "id" in roles else line["wbs"] or str(number)
        row = Row(f"{outline.name}\0{id or line.place}", id or line.place, line["name"], line.place)
        row.is_summary = line.read("summary", lambda text: flag(text, default=False))
        if not line.read("active", lambda text: flag(text, default=True)):
            row.skipped = "Inactive, and so left out with their links"
        if line["duration"]:
            row.minutes, elapsed = line.read(
                "duration", lambda text: self.spelling.length(text, line.unit)
            )
            row.clocks = [ROUND_THE_CLOCK] if elapsed else []
        elif (start := self._moment(outline, line, "start")) and (
            finish := self._moment(outline, line, "finish")
        ):
            if finish < start:
                raise ProjectError(
                    "invalid_value",
                    "it finishes before it starts; correct either",
                    place=line.place,
                )
            row.minutes = self.clock.position(finish) - self.clock.position(start)

        units = (
            None
            if is_blank(line["units"]) or "resources" not in roles
            else line.read("units", self.spelling.number)
        )
        for name, amount in line.read("resources", lambda text: list(self.spelling.demands(text))):
            if (name := self._resource(name)) not in self.pool.not_levelled:
                row.need(name, next(x for x in (amount, units, 1) if x is not None))
        for column in self.columns:
            if not is_blank(line.cells[column]) and (
                amount := line.read(column, self.spelling.number)
            ):
                row.need(self._resource(self.header.titles[column]), amount)
        for name in (*(self._resource(self.header.titles[c]) for c in self.columns), *row.demands):
            capacity = self.pool.capacities.get(name)
            outline.resources.setdefault(
                name, [] if capacity is None else [(datetime.min, capacity)]
            )
        return row

    def _resource(self, name: str) -> str:
        """`crew` and `Crew` are one resource, spelt as it was first seen."""
        return self.names.setdefault(name.casefold(), name)

    def _nest(self, outline: Outline, lines: list[_Line]) -> None:
        rows = outline.rows
        untimed = [
            not line["duration"] and not (line["start"] and line["finish"]) for line in lines
        ]
        levels = levels_from_codes([line["wbs"] for line in lines])
        if "level" in self.header.roles and all(
            line["level"].isdecimal() or not line["level"] for line in lines
        ):
            levels = [int(line["level"][:3] or 999) for line in lines]
        stated = {row for row in rows if row.is_summary}
        guessed = levels_from_codes([line["id"] for line in lines]) or levels_from_indents(
            [line.raw_name for line in lines]
        )
        headings = [
            int(not (bare or row.is_summary)) for row, bare in zip(rows, untimed, strict=True)
        ]
        nest(rows, levels or guessed or headings)

        for row, line, bare in zip(rows, lines, untimed, strict=True):
            if (
                bare
                and row not in stated
                and (row.demands or (not row.is_summary and line["predecessors"]))
            ):
                message = f"{quoted(row.label)} has no duration; give one, or 0 for a milestone"
                raise ProjectError("invalid_value", message, place=row.place)
            row.is_summary = row.is_summary or bare
            if (
                row.is_summary
                and row not in stated
                and (not levels or bare)
                and row.id != row.place
            ):
                outline.note("Taken for summary rows, not activities", row)
            if not row.is_summary and row.id == row.place:
                message = f"{quoted(row.name)} has no id; give it one"
                raise ProjectError("invalid_value", message, place=row.place)

    def _link(self, outline: Outline, lines: list[_Line]) -> None:
        rows = {row.key: row for row in outline.rows}
        by_name: dict[str, str | None] = {}
        for row in outline.rows:
            for text in {row.id.casefold().removesuffix(".0"), row.name.casefold()} - {""}:
                by_name[text] = None if text in by_name else row.key

        def find(text: str) -> str | None:
            key = f"{outline.name}\0{text}"
            return (
                key
                if key in rows
                else by_name.get(text.casefold()) or by_name.get(text.removesuffix(".0"))
            )

        def ties(row: Row, line: _Line, role: Role) -> list[Tie]:
            try:
                return line.read(role, lambda text: list(self.spelling.ties(text, find, line.unit)))
            except LookupError as error:
                verb = "follows" if role == "predecessors" else "precedes"
                message = (
                    f"{quoted(row.id)} {verb} {quoted(error.args[0])}, which is not an activity; "
                    "correct the id or remove the link"
                )
                raise ProjectError("unknown_predecessor", message, place=row.place) from None

        for row, line in zip(outline.rows, lines, strict=True):
            row.ties = ties(row, line, "predecessors")
        listed = {(tie.key, row.key) for row in outline.rows for tie in row.ties}
        for row, line in zip(outline.rows, lines, strict=True):
            for tie in ties(row, line, "successors"):
                if (row.key, tie.key) not in listed:
                    after, tie.key = rows[tie.key], row.key
                    after.ties.append(tie)

    def _constrain(self, outline: Outline, row: Row, line: _Line) -> None:
        for role, kind in _LIMITS.items():
            if moment := self._moment(outline, line, role):
                row.limit(kind, moment)
        if kind := _CONSTRAINTS.get(words(line["constraint"]), ""):
            if moment := self._moment(outline, line, "constraint_date", finish=kind[0] == "f"):
                row.limit(kind, moment)
        elif (
            not is_blank(line["constraint"]) and words(line["constraint"]) != "as soon as possible"
        ):
            outline.note("Their constraints are not honoured", row)

        began = self._moment(outline, line, "actual_start")
        start = began or self._moment(outline, line, "start")
        finish = self._moment(outline, line, "actual_finish") or self._moment(
            outline, line, "finish"
        )
        if start:
            clock = (row.clocks or [self.clock])[0]
            start = (
                self.clock.moment(self.clock.position(start))
                if row.minutes and start.time() == time()
                else start
            )
            last = (
                clock.moment(clock.position(finish), finish=True)
                if finish and row.minutes
                else None
            )
            row.stored = (start, last or clock.add(start, row.minutes, finish=True))
        if began or (
            looks_numeric(line["complete"]) and line.read("complete", self.spelling.number)
        ):
            row.held = Held.STARTED

    def _moment(
        self, outline: Outline, line: _Line, role: Role, *, finish: bool = False
    ) -> datetime | None:
        """A date alone is the start of that day or, for a finish, its end."""
        if is_blank(text := line[role]):
            return None
        if is_ticks(text):
            minutes = line.read(role, lambda text: self.spelling.length(text, line.unit)).minutes
            return self.clock.moment(self.clock.position(outline.start) + minutes)
        moment = line.read(role, self.dates.read)
        if not outline.dated:
            message = f"{quoted(text)} is a date, but the project has no start; give --start"
            raise ProjectError("invalid_value", message, place=line.place)
        whole_day = (finish or "finish" in role) and moment.time() == time()
        return end_of(moment.date()) if whole_day else moment


def _is_total(line: _Line) -> bool:
    """Its other cells may hold sums of anything, ids included."""
    labels = {words(line["id"]), words(line["name"])} - {""}
    could_be_a_task = "id" not in line.header.roles and line["predecessors"]
    return (
        bool(labels) and labels <= {"total", "totals", "sum", "grand total"} and not could_be_a_task
    )


def _is_capacity(line: _Line) -> bool:
    return not line["duration"] and any(
        map(resources.is_capacity_label, (line["id"], line["name"]))
    )
