"""Run as a script: prints what MPXJ, as an independent reader, finds in each file."""

import json
import sys


def facts(project):
    tasks = {}
    for task in project.getTasks():
        if not task.getSummary():
            links = task.getPredecessors()
            tasks[str(task.getActivityID() or task.getUniqueID())] = {
                "name": str(task.getName()),
                "dates": [str(task.getStart()), str(task.getFinish())],
                "constraint": [str(task.getConstraintType()), str(task.getConstraintDate())],
                "links": sorted(
                    [
                        str(link.getPredecessorTask().getName()),
                        str(link.getType()),
                        hours(project, link.getLag()),
                    ]
                    for link in links
                ),
                "assignments": sorted(
                    [str(a.getResource().getName()), round(float(a.getUnits()) / 100, 6)]
                    for a in task.getResourceAssignments()
                    if a.getResource() is not None
                ),
            }
    calendar = project.getDefaultCalendar()
    days_off = calendar.getExpandedCalendarExceptions() if calendar else []
    return {"tasks": tasks, "days_off": [str(day.getFromDate()) for day in days_off]}


def hours(project, lag):
    return float(
        lag.convertUnits(lag.getUnits().HOURS, project.getProjectProperties()).getDuration()
    )


if __name__ == "__main__":
    import jpype
    import mpxj  # noqa: F401

    jpype.startJVM("-XX:TieredStopAtLevel=1")
    reader = jpype.JClass("org.mpxj.reader.UniversalProjectReader")
    print("\n" + json.dumps([facts(reader().read(path)) for path in sys.argv[1:]]))
