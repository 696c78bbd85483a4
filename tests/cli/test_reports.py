import re

import pytest
from lxml import etree, html

from tests.support.commands import levelwise, write_json
from tests.support.planner import export, levelled
from tests.support.projects import activity, depot, document, random_project

HOSTILE = '</title></style><script>alert("x")</script>&\x07'


def report(content, **options):
    return html.fromstring(export(levelled(content, **options), "html"))


def words(element):
    return " ".join(element.text_content().split())


def test_it_leads_with_the_finish_and_each_resource_and_ends_with_what_moved():
    page = report(depot(), start="2027-03-01", weights="nobody=2")
    assert words(page.find_class("cards")[0]).startswith("Finish 4 Mar 2027 the earliest possible")
    resources, moved = page.findall(".//table")
    assert words(resources[1]) == "crew 3 5 → 3 4 → 0 67% → 0%"
    assert re.fullmatch(
        "[BC] 1 Mar 2027 to 2 Mar 2027 3 Mar 2027 to 4 Mar 2027 2 days 0 days", words(moved[1])
    )
    assert "nobody" in words(page.find_class("notice")[0])


def test_every_stage_is_drawn_on_the_same_scales():
    stages = report(depot()).find_class("stage")
    assert [len(stage.find_class("critical")) for stage in stages] == [1] * 4
    assert [words(stage.find_class("caption")[0]) for stage in stages] == ["peak 5, sigma 67%"] + [
        "peak 3, sigma 0%"
    ] * 3
    assert len({stage.find_class("capacity")[0].get("d") for stage in stages}) == 1
    assert [len(stage.find_class("overload")) for stage in stages] == [1, 0, 0, 0]


def test_overload_that_remains_names_its_causes():
    rows = (
        activity("A", 3, crew=2),
        activity("B", 1, crew=1.5, fixed_start=1),
        activity("C", 1, crew=0.5, fixed_start=0),
    )
    table = report(document(*rows, capacities={"crew": 3})).findall(".//table")[-1]
    assert [words(row) for row in table[1:]] == ["crew tick 1 0.5 A ×2, B ×1.5"]


def test_names_stay_text_and_nothing_is_fetched():
    plan = levelled(document(activity(HOSTILE, 2, name=HOSTILE, **{HOSTILE: 1}), name=HOSTILE))
    for page in (html.fromstring(export(plan, "html")), etree.fromstring(export(plan, "svg"))):
        assert page.xpath("//*[local-name()='script'] | //@src") == []
        assert set(page.xpath("//@href")) <= {"data:,"}
        assert '<script>alert("x")</script>' in "".join(page.itertext())


@pytest.mark.parametrize(
    "plan",
    [document(activity("A", 0)), document(activity("A", 3), deadline=5000)],
    ids=["no time", "no resources"],
)
@pytest.mark.parametrize("start", [None, "2027-03-01"])
def test_plain_cases(plan, start):
    assert "nothing has moved" in words(report(plan, start=start))


def test_a_thousand_activities_each_keep_a_labelled_row():
    plan = random_project(1, size=1000, resources=30).model_dump()
    stage = report(plan, method="paper").find_class("stage")[-1]
    assert (len(stage.find_class("row")), len(stage.find_class("name"))) == (1000, 30)


def test_a_portfolio_gets_an_index(tmp_path):
    for file, content in {"a": depot("index"), "b": depot("Депо #1?"), "c": {}}.items():
        write_json(tmp_path / f"{file}.json", content)
    done = levelwise("run", tmp_path, "--out", tmp_path / "out", "--format", "html,svg", status=1)
    assert done.stdout.endswith(f"Open {tmp_path}/out/index.html\n")
    index = html.fromstring((tmp_path / "out/index.html").read_bytes())
    assert index.xpath("//a/@href") == ["index-2.html", "%D0%94%D0%B5%D0%BF%D0%BE%20%231_.html"]
    assert (tmp_path / "out/Депо #1_.svg").exists()
    assert "activities is missing" in words(index)
