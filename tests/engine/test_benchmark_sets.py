"""Schedule quality on the public benchmark files, against the best values known for them."""

import csv
from statistics import fmean

import pytest

import levelwise
from tests.support import plain


@pytest.fixture(scope="module")
def best_known(data):
    with (data / "best-known.csv").open() as file:
        return {row["instance"]: row for row in csv.DictReader(file)}


def excess(result, stage, best_known):
    total = sum(metrics.sum_of_squares for metrics in result.stages[stage].metrics.values())
    return total / int(best_known[result.project]["sum_of_squares"]) - 1


def test_the_papers_stages_on_j30(data, best_known):
    options = levelwise.Options(method="paper", weights="equal")
    results = [levelwise.level(plan, options) for plan in levelwise.read(data / "psplib/j30")]
    assert len(results) == 480
    assert fmean(excess(result, "initial", best_known) for result in results) <= 0.13
    assert fmean(excess(result, "optimised", best_known) for result in results) <= 0.06


@pytest.mark.parametrize("path", ["psplib/j120/j1201_1.sm", "rg300/RG300_1.rcp", "patterson"])
def test_larger_networks_get_valid_schedules(data, path):
    for plan in levelwise.read(data / path):
        result = levelwise.level(plan)
        for stage in result.stages.values():
            assert plain.broken_rules(plan, stage.starts, result.horizon) == []
