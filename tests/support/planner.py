"""Small planners' files, written for the tests. Every project starts on Monday 1 March 2027."""

import io
from xml.sax.saxutils import escape

import openpyxl

from levelwise import Options
from levelwise.output import FORMATS
from pipeline.formats.export.levelled import Levelled
from pipeline.stages import level
from tests.support.reading import entries

LINK_TYPES = {"FF": 0, "FS": 1, "SF": 2, "SS": 3}


def element(tag, *children, **fields):
    body = "".join(f"<{name}>{escape(str(value))}</{name}>" for name, value in fields.items())
    return f"<{tag}>{body}{''.join(children)}</{tag}>\n"


def task(uid, days, *links, **fields):
    basics = {"UID": uid, "ID": uid, "Name": f"Task {uid}", "OutlineLevel": 1}
    duration = {} if days is None else {"Duration": f"PT{days * 8:g}H0M0S", "DurationFormat": 7}
    return element(
        "Task",
        *(after(link) if isinstance(link, int) else link for link in links),
        **basics | duration | fields,
    )


def after(uid, kind="FS", days=0, **fields):
    values = {
        "PredecessorUID": uid,
        "Type": LINK_TYPES[kind],
        "LinkLag": 4800 * days,
        "LagFormat": 7,
    }
    return element("PredecessorLink", **values | fields)


def hours(*shifts):
    times = (
        element("WorkingTime", FromTime=f"{a:02}:00:00", ToTime=f"{b:02}:00:00") for a, b in shifts
    )
    return element("WorkingTimes", *times)


def calendar(uid=1, *exceptions, days=(2, 3, 4, 5, 6), shifts=((8, 12), (13, 17)), base=None):
    week = [
        element(
            "WeekDay",
            hours(*shifts) if day in days else "",
            DayType=day,
            DayWorking=int(day in days),
        )
        for day in range(1, 8)
    ]
    parts = ("" if base else element("WeekDays", *week), element("Exceptions", *exceptions))
    return element(
        "Calendar",
        *parts,
        UID=uid,
        Name=f"Calendar {uid}",
        IsBaseCalendar=int(not base),
        BaseCalendarUID=base or -1,
    )


def days_off(first, last, **fields):
    period = element("TimePeriod", FromDate=f"{first}T00:00:00", ToDate=f"{last}T23:59:00")
    return element("Exception", period, **{"Type": 1, "DayWorking": 0} | fields)


def mspdi(*tasks, needs=(), resources=None, calendars=None):
    """`needs` are (task, resource, units); by default there is one resource, the crew of 2."""
    resources = resources or [element("Resource", UID=1, Name="Crew", Type=1, MaxUnits=2)]
    assignments = (
        element("Assignment", UID=n, TaskUID=t, ResourceUID=r, Units=units)
        for n, (t, r, units) in enumerate(needs, 1)
    )
    parts = {
        "Calendars": calendars or [calendar()],
        "Tasks": tasks,
        "Resources": resources,
        "Assignments": assignments,
    }
    body = element(
        "Project",
        *(element(tag, *items) for tag, items in parts.items()),
        StartDate="2027-03-01T08:00:00",
        CalendarUID=1,
    )
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + body.replace(
        "<Project>", '<Project xmlns="http://schemas.microsoft.com/project">'
    )


def p6_calendar(key, days=(2, 3, 4, 5, 6), shift="s|08:00|f|16:00"):
    week = "".join(
        f"(0||{day}()({f'(0||0({shift})())' if day in days else ''}))" for day in range(1, 8)
    )
    return {
        "clndr_id": key,
        "clndr_data": f"(0||CalendarData()((0||DaysOfWeek()({week}))(0||Exceptions()())))",
    }


def p6_task(key, days, project=1, **fields):
    basics = {"task_id": key, "proj_id": project, "clndr_id": 1, "task_code": f"A{key}"}
    state = {"task_name": f"Task {key}", "task_type": "TT_Task", "status_code": "TK_NotStart"}
    return (
        basics | state | {"remain_drtn_hr_cnt": 8 * days, "target_drtn_hr_cnt": 8 * days} | fields
    )


def p6_link(before, after, kind="FS", lag=0, **fields):
    return {
        "task_id": after,
        "pred_task_id": before,
        "pred_type": f"PR_{kind}",
        "lag_hr_cnt": lag,
    } | fields


def xer(*tasks, needs=(), **tables):
    """`needs` are (task, units) of the crew, which is 1 by default and 2 at most."""
    projects = dict.fromkeys(task["proj_id"] for task in tasks)
    tables = {
        "PROJECT": [
            {
                "proj_id": p,
                "proj_short_name": f"P{p}",
                "clndr_id": 1,
                "plan_start_date": "2027-03-01 00:00",
            }
            for p in projects
        ],
        "CALENDAR": [p6_calendar(1), p6_calendar(2, range(1, 8))],
        "RSRC": [{"rsrc_id": 1, "rsrc_name": "Crew", "rsrc_type": "RT_Labor", "def_qty_per_hr": 1}],
        "RSRCRATE": [{"rsrc_id": 1, "max_qty_per_hr": 2, "start_date": "2020-01-01 00:00"}],
        "TASK": tasks,
        "TASKRSRC": [
            {"task_id": key, "rsrc_id": 1, "target_qty_per_hr": units} for key, units in needs
        ],
    } | tables
    lines = ["ERMHDR\t20.12\t2027-02-01\tProject\tadmin\tadmin\tdb\tProject Management\tEUR"]
    for name, rows in tables.items():
        fields = list(dict.fromkeys(field for row in rows for field in row))
        lines += [f"%T\t{name}", "\t".join(["%F", *fields])] if rows else []
        lines += ["\t".join(["%R", *(str(row.get(field, "")) for field in fields)]) for row in rows]
    return "\r\n".join([*lines, "%E", ""])


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def level_all(content, name="plan", **options):
    options = {"effort": "quick"} | options
    return [
        Levelled(level(plan.project, Options(**options), name), plan.project, plan.source)
        for plan in entries(content, name, **options)
    ]


def levelled(content, **options):
    (only,) = level_all(content, **options)
    return only


def export(plan, format):
    return FORMATS[format].write(plan)


def dates(plan, when=""):
    """By id, such as "01 08:00 - 02 17:00"; the days are of March 2027."""
    fields = (f"{when}start_date", f"{when}finish_date")
    return {
        a.id: " - ".join(f"{getattr(a, field):%d %H:%M}" for field in fields)
        for a in plan.result.activities
    }


def early(content, **options):
    return dates(levelled(content, **options), "early_")


def warned(plan, words):
    """The one warning that holds these words."""
    (warning,) = [warning for warning in plan.result.warnings if words in warning]
    return warning
