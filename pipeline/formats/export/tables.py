"""Tables as CSV that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Iterable, Sequence

from pipeline.result import Result

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def schedule_csv(result: Result) -> bytes:
    """One row an activity, with a column for its demand on each resource."""
    resources = [resource.id for resource in result.profile.resources]
    fields = ["id", "name", "duration", "start", "finish", "early_start", "late_start", "critical"]
    rows = (
        [getattr(activity, field) for field in fields]
        + [activity.demands.get(resource, "") for resource in resources]
        for activity in result.activities
    )
    return table_csv([[*fields, *resources], *rows])


def table_csv(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    content = text.getvalue()
    # Excel takes a file for UTF-8 only if it is marked; plain ASCII needs no mark.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"  # or a spreadsheet would run it
    return value
