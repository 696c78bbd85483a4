"""The Gantt chart: bars inside the intervals in which they may move."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from markupsafe import Markup

from levelwise.report.drawing import RIGHT_MARGIN, Panel, TimeAxis, fitted, tag

WIDTH = 600
_HEADER = 20
_ROWS_A_PANEL = 62  # so that each has its own axis, and fits a printed page


class Bar(NamedTuple):
    label: str
    start: int
    finish: int
    window: tuple[int, int]  # its earliest start and latest finish
    kind: str  # "critical", "free", or a series
    detail: str


def gantt(bars: Sequence[Bar], axis: TimeAxis, width: int = WIDTH, left: int = 0) -> list[Panel]:
    """`left` is the room for labels; by default, what they need."""
    rows = math.ceil(len(bars) / math.ceil(len(bars) / _ROWS_A_PANEL))
    height = _row_height(len(bars))
    left = left or min(230, 18 + 7 * max(len(bar.label) for bar in bars))
    return [
        _panel(bars[first : first + rows], axis, left, width, height)
        for first in range(0, len(bars), rows)
    ]


def height_of(bars: int) -> int:
    return _HEADER + bars * _row_height(bars)


def _row_height(bars: int) -> int:
    return 20 if bars <= 24 else 15 if bars <= 45 else 13


def _panel(bars: Sequence[Bar], axis: TimeAxis, left: int, width: int, height: int) -> Panel:
    right, bottom = width - RIGHT_MARGIN, _HEADER + height * len(bars)
    parts = axis.draw(left, right, _HEADER - 3, bottom, _HEADER - 7)
    parts += [
        _row(bar, axis, left, right, _HEADER + height * (row + 0.5), height)
        for row, bar in enumerate(bars)
    ]
    return Panel(width, bottom + 8, f"Schedule of {bars[0].label} to {bars[-1].label}", parts)


def _row(bar: Bar, axis: TimeAxis, left: int, right: int, y: float, height: int) -> Markup:
    begin, end, first, last = (
        axis.x(tick, left, right) for tick in (bar.start, bar.finish, *bar.window)
    )
    half = 0.3 * height
    label = fitted(bar.label, left - 4, 12.4 if bar.kind == "critical" else 11)
    parts = [
        tag("title", f"{bar.label}: {bar.detail}"),
        tag("text", label, x=2, y=y + 3.6, kind="row"),
    ]
    if bar.window != (bar.start, bar.finish):
        outline = f"M{first:.1f} {y - 3:.1f}v6m0-3H{last:.1f}m0-3v6"
        parts.append(tag("path", d=outline, kind="window"))
    if bar.start == bar.finish:
        parts.append(
            tag("path", d=f"M{begin:.1f} {y - 4.5:.1f}l4.5 4.5-4.5 4.5-4.5-4.5z", kind="bar")
        )
    else:
        parts.append(
            tag(
                "rect",
                x=begin,
                y=y - half,
                width=max(1.2, end - begin),
                height=2 * half,
                kind="bar",
            )
        )
    return tag("g", *parts, kind=bar.kind)
