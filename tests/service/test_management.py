import json
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

from tests.support.cluster import TOKEN
from tests.support.commands import documents, eventually, levelwise, write_json
from tests.support.projects import depot, random_project


def test_cancel_retry_and_delete_from_the_command_line(service, tmp_path):
    write_json(tmp_path / "bad.json", {})
    write_json(tmp_path / "slow.json", random_project(1, size=2000).model_dump())
    portfolio = levelwise(
        "submit", tmp_path, "--effort", "thorough", env=service.env
    ).stdout.strip()

    assert (
        documents(levelwise("cancel", portfolio, "--json", env=service.env))[0]["status"]
        == "cancelled"
    )
    results = documents(levelwise("results", portfolio, "--json", env=service.env, status=1))
    assert [result["status"] for result in results] == ["failed", "cancelled"]

    counts = documents(levelwise("retry", portfolio, "--json", env=service.env))[0]["counts"]
    assert (counts["failed"], counts["queued"] + counts["running"]) == (1, 1)

    levelwise("delete", portfolio, env=service.env)
    assert (
        "there is no portfolio" in levelwise("status", portfolio, env=service.env, status=1).stderr
    )
    for table in ("jobs", "sources"):
        assert service.sql(f"SELECT 1 FROM {table} WHERE portfolio_id = %s", portfolio) == []


def test_a_key_stores_a_portfolio_once_however_it_is_repeated(service):
    def send(name):
        return service.http.post(
            "/v1/portfolios", json={"projects": [depot(name)] * 50}, headers=key
        )

    key = {"Idempotency-Key": str(uuid4())}
    with ThreadPoolExecutor(4) as senders:
        answers = list(senders.map(send, ["same"] * 4))
    assert {(answer.status_code, answer.json()["id"]) for answer in answers} == {
        (202, answers[0].json()["id"])
    }
    assert service.client.wait(answers[0].json()["id"]).counts.done == 50
    assert (send("other").status_code, send("other").json()["code"]) == (422, "key_reused")


def test_logs_name_portfolio_and_project_and_hold_no_secret(service):
    portfolio = service.http.post("/v1/portfolios", json={"projects": [depot("Logged")]}).json()[
        "id"
    ]
    service.client.wait(portfolio)
    project = service.http.get(f"/v1/portfolios/{portfolio}/projects").json()["items"][0]["id"]

    def logs():
        return "".join(log.read_text() for log in service.folder.glob("*-*.log"))

    eventually(lambda: logs().count(project) == 4)
    entries = [json.loads(line) for line in logs().splitlines() if project in line]
    assert {(e["portfolio"], e["project"], e["name"]) for e in entries} == {
        (portfolio, project, "Logged")
    }
    assert TOKEN not in logs()
    assert ":valkey@" not in logs()

    metrics = service.http.get("/metrics").text
    assert 'levelwise_stage_mean_seconds{stage="optimise"}' in metrics
    assert 'levelwise_up{server="broker"} 1.0' in metrics
