"""The upper bound is tightened while no plan is needed."""

import pytest

from edgecov.cli.remote.wording import plan_lines, status_lines
from edgecov.gateway.common.records import SiteRecord
from edgecov.gateway.timing import Timing
from tests.support.bench import Bench, square
from tests.support.plain_nodes import scatter


@pytest.fixture
def loose():
    """Its solver makes too few steps to bound a plan."""
    bench = Bench(square(200), budget=0.1, timing=Timing())
    for node, report in scatter(30, 200).items():
        bench.land(node, **report)
    bench.settle()
    assert bench.plan["loose_bound"]
    return bench


def test_it_is_tightened_once_for_a_plan_and_stored(loose):
    before, published = loose.plan, len(loose.payloads("plan"))
    assert loose.gateway.snapshot().history[-1].upper_bound is None
    assert "too loose to tell" in "".join(status_lines(loose.status))
    assert "too loose to tell" in "".join(plan_lines(before))
    loose.run(150)
    bound = loose.plan["upper_bound"]
    assert loose.plan == before | {"upper_bound": bound, "loose_bound": False}
    assert before["coverage"] < bound < before["upper_bound"] - 0.02
    assert (loose.status["upper_bound"], loose.status["loose_bound"]) == (bound, False)
    assert f"{bound:.1%}" in "".join(status_lines(loose.status))
    assert (len(loose.payloads("plan")), loose.addressed) == (published + 1, set())
    loose.restart()
    assert (loose.plan["upper_bound"], loose.plan["loose_bound"]) == (bound, False)


def test_a_plan_that_was_stored_without_the_mark_is_loose(loose):
    loose.run(10)
    stored = loose.stored.site.model_dump_json(exclude={"plan": {"loose_bound"}})
    assert not loose.stored.site.plan.loose_bound
    assert SiteRecord.model_validate_json(stored).plan.loose_bound


@pytest.mark.parametrize("ended_first", [False, True])
def test_a_repair_does_not_wait_for_it_and_its_result_is_dropped(loose, ended_first):
    loose.held_work = []
    loose.run(10)
    (work,), loose.held_work = loose.held_work, None
    result, version = work.run(work.cancellation) if ended_first else None, loose.plan["version"]
    loose.kill("n1")
    loose.run(8)
    repaired = loose.plan
    assert repaired["version"] == version + 1
    if not ended_first:
        assert work.run(work.cancellation) is None
    work.done(result)
    loose.run(1)
    assert loose.plan == repaired


def test_a_site_that_keeps_changing_is_bounded_at_most_once_a_minute(loose):
    for number in range(6):
        loose.run(20)
        loose.kill(f"n{number}")
    versions = [plan["version"] for plan in loose.messages("plan")]
    assert len(set(versions)) >= 6
    assert len(versions) - len(set(versions)) == 2
