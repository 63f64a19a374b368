"""While no plan is needed, the upper bound is tightened and the search goes on."""

import pytest

from edgecov import Site, Terrain
from edgecov.cli.remote.wording import plan_lines, status_lines
from edgecov.gateway.common.records import SiteRecord
from edgecov.gateway.timing import Timing
from edgecov.site.reading import SiteMap
from tests.support.bench import Bench, quick_solver, square
from tests.support.plain_nodes import scatter


@pytest.fixture
def loose():
    """Its solver makes too few steps to bound a plan."""
    bench = Bench(square(200), budget=0.1, quiet_budget=0, timing=Timing())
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
    assert work.cancellation.is_set()
    work.done(result or work.run(work.cancellation))
    loose.run(1)
    assert loose.plan == repaired


def test_a_site_that_keeps_changing_is_bounded_at_most_once_a_minute(loose):
    for number in range(6):
        loose.run(20)
        loose.kill(f"n{number}")
    versions = [plan["version"] for plan in loose.messages("plan")]
    assert len(set(versions)) >= 6
    assert len(versions) - len(set(versions)) == 2


def slow_machine(request, budget):
    """Its plans are poor, but for those of quiet time."""
    return quick_solver(600 if budget.most_threads == 1 else 1)(request, budget)


def settled(solver=slow_machine, site_map=None, reports=None, **settings):
    bench = Bench(site_map or square(250), solver=solver, timing=Timing(), **settings)
    for node, report in (reports or scatter(40, 250)).items():
        bench.land(node, **report)
    bench.settle()
    return bench


def hold_search(bench):
    """The search, begun and not yet run."""
    bench.run(7)  # past the bound
    bench.held_work = []
    bench.run(10)
    (work,), bench.held_work = bench.held_work, None
    return work


@pytest.mark.parametrize("kind", ["pans", "zooms on hills", "no regions", "several neighbourhoods"])
def test_a_poor_plan_is_replaced_once(kind):
    lens = {"fov_min": 40, "vfov": 40, "height": 8, "tilt_min": -40, "tilt_max": 10}
    zooming = {name: report | lens for name, report in scatter(10, 250).items()}
    site_map, reports = {
        "pans": (None, None),
        "zooms on hills": (square(250, terrain=Terrain.open("hills")), zooming),
        "no regions": (SiteMap(Site(), {}), scatter(80, 250)),
        "several neighbourhoods": (square(500), scatter(150, 500)),
    }[kind]
    bench = settled(site_map=site_map, reports=reports)
    first = bench.plan
    bench.run(9)
    assert bench.plan["version"] == first["version"]
    bench.run(5)
    plan = bench.plan
    assert (plan["cause"], plan["version"], plan["searched"]) == ("quiet", first["version"] + 1, True)
    assert plan["upper_bound"] >= plan["coverage"] > 1.005 * first["coverage"]
    assert (plan["targets"], plan["turned"]) == (bench.azimuths(), len(bench.addressed))
    assert bench.status["coverage"] == pytest.approx(plan["coverage"], abs=0.003)
    bench.sent.clear()
    bench.run(300, step=1)
    assert bench.sent == []


def test_a_good_plan_never_moves():
    bench = settled(quick_solver(600))
    first = bench.plan
    bench.run(200, step=1)
    assert (bench.plan["version"], bench.plan["searched"], bench.addressed) == (first["version"], True, set())


@pytest.mark.parametrize("state", [True, False], ids=["stored", "retained"])
def test_a_restart_does_not_search_again(state):
    bench = settled(quick_solver(600))
    bench.run(20)
    bench.restart(state=state, retained_plan=True)
    bench.run(8)
    bench.run(10)  # the bound
    bench.held_work = []
    bench.run(100, step=1)
    assert (bench.held_work, bench.addressed, bench.plan["searched"]) == ([], set(), True)


def test_only_the_cameras_that_carry_the_gain_turn():
    """One camera of a planned site is let go after looking away, and repairs cost too much to turn it."""
    bench = settled(quick_solver(600), turn_cost=1)
    edge = min(bench.scripts, key=lambda name: bench.scripts[name]["x"])
    bench.request("pin", node=edge, azimuth=270)
    bench.run(2)
    bench.request("release", node=edge)
    bench.settle()
    assert bench.azimuths()[edge] == 270
    bench.run(15)
    assert (bench.plan["cause"], edge in bench.addressed) == ("quiet", True)
    assert len(bench.addressed) <= 5


@pytest.mark.parametrize(
    "event",
    [
        lambda bench: bench.kill("n1"),
        lambda bench: bench.request("what-if"),
        lambda bench: bench.request("pin", node="n1", azimuth=10),
        lambda bench: bench.request("pause"),
    ],
    ids=["loss", "what-if", "pin", "pause"],
)
def test_a_change_or_a_request_ends_the_search_and_its_result_is_dropped(event):
    bench = settled()
    work = hold_search(bench)
    found = work.run(work.cancellation)
    event(bench)
    bench.run(4)
    assert found
    assert work.cancellation.is_set()
    assert work.run(work.cancellation) is None
    work.done(found)
    bench.run(1)
    assert "quiet" not in [plan["cause"] for plan in bench.messages("plan")]
    bench.request("resume")
    bench.run(90, step=0.5)
    assert bench.plan["cause"] == "quiet"


def test_reading_and_jitter_do_not_end_it():
    bench = settled()
    work = hold_search(bench)
    for step in range(6):
        bench.request("get-plan")
        bench.report("n1", **bench.scripts["n1"] | {"x": bench.scripts["n1"]["x"] + (-1) ** step})
        bench.run(1)
    work.done(work.run(work.cancellation))
    bench.run(1)
    assert bench.plan["cause"] == "quiet"


@pytest.mark.parametrize("forbidden", ["paused", "off"])
def test_a_pause_or_the_setting_forbids_it(forbidden):
    bench = settled(quiet_budget=0 if forbidden == "off" else 30)
    bench.request("pause", paused=forbidden == "paused")
    bench.run(200, step=1)
    assert (bench.plan["version"], bench.plan["searched"], bench.addressed) == (1, False, set())


def test_a_pinned_camera_stays_and_a_search_that_fails_is_not_repeated(caplog):
    bench = settled()
    bench.request("pin", node="n3", azimuth=123)
    bench.run(30)
    assert (bench.plan["cause"], bench.azimuths()["n3"]) == ("quiet", 123)

    def failing(request, budget):
        if budget.most_threads == 1:
            raise RuntimeError("out of memory")
        return slow_machine(request, budget)

    bench = settled(failing)
    bench.run(200, step=1)
    assert (bench.plan["version"], caplog.text.count("out of memory")) == (1, 1)


def test_a_restart_with_no_store_leaves_even_a_poor_plan_to_quiet_time():
    bench = settled()
    bench.solver = quick_solver(600)
    bench.restart(state=False, retained_plan=True)
    bench.run(8)
    assert (bench.plan["turned"], bench.plan["searched"], bench.addressed) == (0, False, set())
    bench.run(15)
    assert bench.plan["cause"] == "quiet"
