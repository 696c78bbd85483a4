"""Microsoft Project XML and XER: what holds an activity, and what is said about it."""

import pytest

from pipeline.formats.planner import through_mpxj
from tests.support.planner import (
    calendar,
    dates,
    days_off,
    element,
    levelled,
    mspdi,
    p6_link,
    p6_task,
    task,
    warned,
    xer,
)
from tests.support.reading import entries, read_one, refusal

WEDNESDAY = "2027-03-03T08:00:00"


@pytest.mark.parametrize(
    ("fields", "window"),
    [
        ({}, (0, 8)),
        ({"ConstraintType": 2, "ConstraintDate": WEDNESDAY}, (2, 2)),
        ({"ConstraintType": 3, "ConstraintDate": "2027-03-04T17:00:00"}, (2, 2)),
        ({"ConstraintType": 4, "ConstraintDate": WEDNESDAY}, (2, 8)),
        ({"ConstraintType": 5, "ConstraintDate": WEDNESDAY}, (0, 2)),
        ({"ConstraintType": 5, "ConstraintDate": "2027-03-06T08:00:00"}, (0, 4)),
        ({"ConstraintType": 6, "ConstraintDate": "2027-03-04T17:00:00"}, (2, 8)),
        ({"ConstraintType": 7, "ConstraintDate": "2027-03-04T17:00:00"}, (0, 2)),
        ({"Deadline": "2027-03-05T17:00:00"}, (0, 3)),
        ({"Manual": 1, "Start": WEDNESDAY, "Finish": "2027-03-04T17:00:00"}, (2, 2)),
        ({"ConstraintType": 1, "Start": WEDNESDAY, "Finish": "2027-03-04T17:00:00"}, (2, 2)),
        ({"ActualStart": WEDNESDAY, "Finish": "2027-03-04T17:00:00"}, (2, 2)),
    ],
    ids=str,
)
def test_constraints_become_windows(fields, window):
    activity = levelled(mspdi(task(1, 2, **fields), task(2, 10))).result.activities[0]
    assert (activity.early_start, activity.late_start) == window


@pytest.mark.parametrize(
    ("kind", "window"),
    [
        ("CS_MSOA", (2, 8)),
        ("CS_MSOB", (0, 2)),
        ("CS_MSO", (2, 2)),
        ("CS_MANDSTART", (2, 2)),
        ("CS_MEOB", (0, 0)),
    ],
)
def test_primavera_constraints_become_windows(kind, window):
    activity = levelled(
        xer(p6_task(1, 2, cstr_type=kind, cstr_date="2027-03-03 08:00"), p6_task(2, 10))
    ).result.activities[0]
    assert (activity.early_start, activity.late_start) == window


def test_a_limit_that_is_already_missed_is_a_warning_and_the_work_is_not_delayed():
    plan = levelled(mspdi(task(1, 2), task(2, 2, 1, Deadline=WEDNESDAY), task(3, 10)))
    assert plan.result.activities[1].critical
    assert "2 Task 2" in warned(plan, "cannot meet a date limit")


def test_started_and_finished_work_stays_and_the_rest_waits_for_the_data_date():
    done = {
        "status_code": "TK_Complete",
        "act_start_date": "2027-03-01 09:17",
        "act_end_date": "2027-03-02 15:00",
    }
    begun = {
        "status_code": "TK_Active",
        "act_start_date": "2027-03-03 08:00",
        "reend_date": "2027-03-09 16:00",
    }
    project = {
        "proj_id": 1,
        "clndr_id": 1,
        "plan_start_date": "2027-03-01 00:00",
        "last_recalc_date": "2027-03-08 00:00",
    }
    tasks = (p6_task(1, 2, **done), p6_task(2, 3, **begun), p6_task(3, 1), p6_task(4, 1))
    plan = levelled(
        xer(*tasks, needs=[(n, 1) for n in (1, 2, 3)], PROJECT=[project], TASKPRED=[p6_link(2, 4)])
    )
    assert dates(plan) == {
        "A1": "01 09:17 - 02 15:00",
        "A2": "03 08:00 - 09 16:00",
        "A3": "10 08:00 - 10 16:00",
        "A4": "10 08:00 - 10 16:00",
    }
    assert (plan.result.tick, dates(plan, "early_")["A3"]) == ("1d", "08 08:00 - 08 16:00")


def test_what_does_not_drive_levelling_is_left_out():
    kinds = [{"Type": 1}, {"Type": 0}, {"Type": 0, "IsCostResource": 1}]
    resources = [
        element("Resource", UID=n, Name=f"R{n}", **kind) for n, kind in enumerate(kinds, 1)
    ]
    plan = levelled(
        mspdi(
            task(1, 1),
            task(2, 5, Active=0),
            task(3, 1, 2),
            needs=[(1, n, 1) for n in (1, 2, 3)],
            resources=resources,
        )
    )
    assert [(a.id, a.start, a.demands) for a in plan.result.activities] == [
        ("1", 0, {"R1": 1}),
        ("3", 0, {}),
    ]
    assert "2 Task 2" in warned(plan, "Inactive")

    plan = levelled(
        xer(
            p6_task(1, 1),
            p6_task(2, 99, task_type="TT_LOE"),
            needs=[(2, 1)],
            TASKPRED=[p6_link(2, 1)],
        )
    )
    assert (plan.result.horizon, plan.project.resources) == (1, [])
    assert "A2 Task 2" in warned(plan, "Level-of-effort")


def test_an_activity_on_other_working_time_is_held_and_its_links_still_hold():
    tasks = (p6_task(1, 4), p6_task(2, 3, clndr_id=2), p6_task(3, 1), p6_task(4, 10))
    plan = levelled(xer(*tasks, needs=[(1, 1), (2, 1)], TASKPRED=[p6_link(1, 2), p6_link(2, 3)]))
    assert dates(plan)["A2"] == "05 08:00 - 07 16:00"
    assert [(a.early_start, a.late_start) for a in plan.result.activities[:3]] == [
        (0, 0),
        (4, 4),
        (5, 9),
    ]
    assert "A2 Task 2" in warned(plan, "other working time")


def test_an_activity_moves_freely_until_its_resources_holiday():
    away = [calendar(), calendar(2, days_off("2027-03-10", "2027-03-12"), base=1)]
    resources = [element("Resource", UID=1, Name="Crew", CalendarUID=2)]
    plan = levelled(
        mspdi(
            task(1, 2),
            task(2, 15),
            task(3, 1),
            needs=[(1, 1, 1)],
            resources=resources,
            calendars=away,
        )
    )
    assert plan.result.activities[0].late_start == 5
    assert "1 Task 1" in warned(plan, "Kept clear")


@pytest.mark.parametrize(
    ("days", "options", "tick", "ticks", "warns"),
    [
        (2, {}, "1d", 2, False),
        (1.5, {}, "4h", 3, False),
        (0.375, {}, "1h", 3, False),
        (0.3125, {}, "1h", 3, True),
        (1.5, {"tick": "day"}, "1d", 2, True),
        (0.3125, {"tick": "30m"}, "30m", 5, False),
    ],
)
def test_the_tick_is_the_coarsest_that_is_exact(days, options, tick, ticks, warns):
    project = read_one(mspdi(task(1, days), task(2, 1)), **options)
    assert (project.tick, project.activities[0].duration, bool(project.warnings)) == (
        tick,
        ticks,
        warns,
    )


def test_a_deadline_can_be_a_date():
    assert levelled(mspdi(task(1, 2)), deadline="2027-03-09").result.horizon == 7
    assert (
        "set a deadline of 2027-03-02 or later"
        in refusal(mspdi(task(1, 2)), deadline="2027-03-01").message
    )
    assert "give --start" in refusal("ID,Duration\n1,2", deadline="2027-03-09").message


def test_a_bad_project_in_a_file_of_several_fails_alone():
    bad, good = entries(
        xer(p6_task(1, 1, remain_drtn_hr_cnt="soon"), p6_task(2, 1, project=2)), "all.xer"
    )
    assert bad.error.message == 'all.xer line 18: remain_drtn_hr_cnt is "soon"; give a number'
    assert good.project.name == "P2"


def test_xml_entities_are_refused_unexpanded():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    content = mspdi(task(1, 1, Name="X")).replace(
        "<Project ", f'<!DOCTYPE Project [<!ENTITY e0 "x">{entities}]><Project '
    )
    for encoding in ("utf-8", "utf-16"):
        assert "DOCTYPE" in refusal(content.replace(">X<", ">&e12;<").encode(encoding)).message


@pytest.mark.parametrize(
    "content", [mspdi(task(1, 1), task(2, 1, 1)), xer(p6_task(1, 1))], ids=["mspdi", "xer"]
)
def test_a_file_cut_anywhere_is_refused(content):
    for length in range(60, len(content.rstrip()), 7):
        assert refusal(content[:length]).code in ("truncated", "malformed")


MPP = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600)


def test_without_mpxj_the_message_says_what_to_do(monkeypatch):
    monkeypatch.setattr(through_mpxj, "find_spec", lambda name: None)
    assert "pip install '.[mpxj]'); or in Microsoft Project, save it as XML" in refusal(MPP).message


def test_mpxj_is_stopped_at_its_time_limit(monkeypatch):
    monkeypatch.setattr(through_mpxj, "SECONDS", 0.01)
    assert "MPXJ took over 0.01 seconds" in refusal(MPP).message


def test_a_multi_project_benchmark_file_is_a_portfolio():
    first, second = entries(
        "2\n2\n5 3\n2 0\n1 1\n3 1 2 1 1:2\n1 0 1 0\n1 4\n1 0\n2 4 0 0\n", "two.rcmp"
    )
    assert [(r.id, r.capacity, r.local) for r in first.project.resources] == [
        ("R1", 5, False),
        ("R2", 3, True),
    ]
    assert (first.project.name, first.windows.critical_path) == ("two-1", 4)
    assert (second.project.release, [r.id for r in second.project.resources]) == (4, ["R1"])
