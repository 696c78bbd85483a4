import psplib
import pytest

import levelwise
from tests.support.reading import FILES, read_one, refusal

SM, RCP = (FILES / "shed.sm").read_text(), (FILES / "shed.rcp").read_text()


def test_both_formats_give_the_same_project_whatever_the_file_is_called():
    project = read_one(SM, "shed.txt")
    assert project == read_one(RCP, "shed.txt")
    assert (project.name, project.deadline) == ("shed", None)
    assert [(r.id, r.capacity) for r in project.resources] == [("R1", 5), ("R2", 13)]
    assert project.activities[2].demands == {"R1": 2, "R2": 1}
    assert [link.id for link in project.activities[4].predecessors] == ["3", "4"]


@pytest.mark.parametrize(
    ("text", "complete"), [(SM, SM.rindex("13") + 6), (RCP, len(RCP) - 1)], ids=["sm", "rcp"]
)
def test_a_file_cut_anywhere_is_refused(text, complete):
    for length in range(complete):
        assert refusal(text[:length]).code in ("truncated", "unknown_format")


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (
            SM.replace("   2        1", "   2        3"),
            "multi_mode",
            "line 20: activity 2 has 3 modes",
        ),
        (
            SM.replace("1     3       4", "1    -3       4"),
            "invalid_value",
            "line 29: the duration of",
        ),
        (
            SM.replace("1           4", "1           9"),
            "unknown_predecessor",
            "line 20: 2 precedes 9",
        ),
        (
            SM.replace("1           4", "1           4   5"),
            "malformed",
            'line 20: "5" is left over',
        ),
        (SM.replace("  3      1     2       2    1\n", ""), "malformed", "has 4 rows where 5"),
        (
            RCP.replace("2 0 3 1 5", "2 0 3 1 2"),
            "loop",
            'line 4: the links form a loop: "2" -> "4" -> "2"',
        ),
        (
            RCP.replace("3 4 0", "3 nan 0"),
            "invalid_value",
            'line 4: a demand of activity 2 is "nan"',
        ),
        (RCP + "1 0 0 0\n", "malformed", "line 8"),
        ("999999999999 2\n", "too_large", "activities"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named_with_their_line(text, code, words):
    error = refusal(text)
    assert error.code == code
    assert words in error.message


@pytest.mark.parametrize(
    ("pattern", "kind"),
    [("psplib/*/j*7_1.sm", "psplib"), ("patterson/*", "patterson"), ("rg300/*_1.rcp", "patterson")],
)
def test_public_files_read_as_the_psplib_package_reads_them(data, pattern, kind):
    paths = sorted(data.glob(pattern))
    assert paths
    for path in paths:
        (ours,), theirs = levelwise.read(path), psplib.parse(path, kind)
        assert [r.capacity for r in ours.resources] == [r.capacity for r in theirs.resources]
        assert [
            (a.duration, [a.demands.get(r.id, 0) for r in ours.resources]) for a in ours.activities
        ] == [(a.modes[0].duration, a.modes[0].demands) for a in theirs.activities]
        assert {(int(link.id), int(a.id)) for a in ours.activities for link in a.predecessors} == {
            (j + 1, k + 1) for j, a in enumerate(theirs.activities) for k in a.successors
        }


def test_a_public_multi_mode_file_is_refused(data):
    assert refusal((data / "multi-mode/j1010_1.mm").read_bytes()).code == "multi_mode"
