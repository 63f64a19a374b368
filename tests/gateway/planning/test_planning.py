"""When plans are made, and how freely."""

import dataclasses
from datetime import UTC, datetime
from importlib.resources import files

import pytest
import shapely

from edgecov.angles import angle_between
from edgecov.coverage import evaluate, expected_coverage
from edgecov.protocol import api
from edgecov.site.model import Camera, Region, Site
from edgecov.site.reading import SiteMap, read_map
from tests.support.bench import Bench, no_map, quick_solver, square
from tests.support.plain_nodes import scatter

EXAMPLES = files("edgecov.examples")


def test_a_burst_gets_one_plan_and_then_nothing_happens(field):
    field.sent.clear()
    writes = field.writes
    field.run(60)
    field.sent.clear()
    field.run(600, step=1)
    assert (field.sent, field.writes, field.stored.site.plan.version) == ([], writes, 1)


def test_a_steady_trickle_cannot_starve_planning_and_ends_as_well_as_a_burst():
    reports = scatter(60, 316)
    at_once, trickle = (Bench(square(316), solver=quick_solver(300)) for _ in range(2))
    for node, report in reports.items():
        at_once.land(node, **report)
        trickle.land(node, **report)
        trickle.run(1)
    assert trickle.status["confirmed"] >= 54
    at_once.settle()
    trickle.settle()
    assert trickle.status["coverage"] > at_once.status["coverage"] - 0.003
    assert trickle.plan["cause"] == "drop"


def test_a_few_latecomers_turn_few_others(field):
    for node, report in scatter(3, 260, seed=5).items():
        field.land(f"late-{node}", **report)
    field.run(20)
    assert field.status["confirmed"] == 43
    assert len(field.addressed) <= 3 + 8


@pytest.mark.parametrize("batches", [[6], [5, 1], [1, 5]])
def test_losses_close_in_time_share_two_turns_each(batches):
    bench = Bench(square(260), turn_cost=0.002)  # so cheap that it alone would turn most
    for node, report in scatter(40, 260).items():
        bench.land(node, **report)
    bench.settle()
    for count in batches:
        for node in list(bench.scripts)[:count]:
            bench.kill(node)
        bench.run(7)
    plans = bench.events("planned")
    assert 6 < sum(plan["turned"] for plan in plans) <= 12 + (batches[0] == 1)  # a repair gets one for each
    assert all(plan["coverage"] >= plan["initial_coverage"] for plan in plans)


@pytest.mark.parametrize("site_map", [square(900), no_map()], ids=["regions", "no regions"])
def test_a_repair_of_a_part_gives_the_figures_of_the_whole(site_map):
    bench = Bench(site_map)
    for node, report in scatter(480, 900).items():
        bench.land(node, **report)
    bench.settle()
    for node in ("n1", "n2", "n3", "n4"):
        bench.kill(node)
    before = bench.azimuths()
    bench.run(8)
    cameras = [Camera(node, each["x"], each["y"], 40, 90) for node, each in bench.scripts.items()]
    site, plan = dataclasses.replace(site_map.site, cameras=cameras), bench.plan
    assert plan["turned"]
    assert plan["coverage"] == pytest.approx(evaluate(site, plan["targets"]), abs=1e-6)
    assert plan["initial_coverage"] == pytest.approx(evaluate(site, before), abs=1e-4)


def test_what_changes_during_a_solve_outranks_it_and_gets_the_next():
    bench = Bench(square(100))
    bench.held_work = []
    for node, report in scatter(4, 100).items():
        bench.land(node, **report)
    bench.run(4)
    assert bench.status["planning"]
    bench.request("pin", node="n0", azimuth=77)
    bench.request("forget", node="n1")
    del bench.scripts["n1"]
    bench.land("late", x=50, y=50)
    bench.run(4)
    assert len(bench.held_work) == 1
    bench.finish_work()
    bench.run(8)
    assert [target["azimuth"] for target in bench.targets("n0")] == [77]
    assert (bench.targets("n1"), bench.plan["targets"]) == ([], bench.azimuths())


def test_a_solver_that_fails_is_tried_again():
    outcomes = iter([RuntimeError("out of order")])

    def solver(request, budget):
        for error in outcomes:
            raise error
        return quick_solver(3)(request, budget)

    bench = Bench(solver=solver)
    bench.land("a", x=0, y=0)
    bench.run(20)
    assert "out of order" in bench.events("notice")[0]["reason"]
    assert bench.status["confirmed"] == 1


def test_a_solve_that_overran_gets_more_time_before_any_camera_turns():
    budgets = []

    def solver(request, budget):
        budgets.append(budget.seconds)
        starved = len(budgets) == 1
        plan = quick_solver(30)(dataclasses.replace(request, movable=()) if starved else request, budget)
        return dataclasses.replace(plan, overran=starved)

    bench = Bench(solver=solver, budget=1.0)
    for name in "abcd":
        bench.land(name, x=0, y=0)
    bench.settle()
    assert budgets == [1.0, 4.0]
    assert (bench.plan["version"], bench.plan["coverage"]) == (1, pytest.approx(1, abs=0.02))


def test_a_plan_too_large_to_publish_is_paged(field, monkeypatch):
    monkeypatch.setattr(api, "MAX_PLAN_BYTES", 600)
    field.request("replan")
    field.run(1)
    assert "targets" not in field.plan
    monkeypatch.setattr(api, "MAX_PLAN_BYTES", 1400)
    targets, offset = {}, 0
    while offset is not None:
        page = field.request("get-plan", offset=offset)["data"]
        targets, offset = targets | page["targets"], page["next_offset"]
    assert targets == field.azimuths()
    assert len(field.payloads("response/get-plan")) > 2


def room(name, wall, **settings):
    site_map = read_map([EXAMPLES / name], timezone="Europe/Helsinki")
    bench = Bench(site_map, wall=wall.timestamp(), solver=quick_solver(100), **settings)
    for node in site_map.points:
        bench.land(node, range=None, fov=None)
    bench.settle()
    return bench


def looks_east(bench):
    return [azimuth < 180 for azimuth in bench.azimuths().values()]


@pytest.mark.parametrize("algorithm", ["swarm", "pso"])
def test_the_room_is_watched_by_day_and_its_doors_by_night(algorithm):
    bench = room("room-day-night.geojson", datetime(2026, 6, 1, 14, 59, tzinfo=UTC), algorithm=algorithm)
    assert looks_east(bench) == [False, False]
    bench.run(55)
    assert (looks_east(bench), bench.plan["cause"]) == ([True, True], "schedule")
    assert bench.status["coverage"] > 0.95


def test_schedules_follow_daylight_saving_and_a_clock_that_jumps():
    bench = room("room-day-night.geojson", datetime(2026, 3, 28, 5, 30, tzinfo=UTC))  # 07:30
    assert looks_east(bench) == [True, True]
    for jump, night in [(86_400, False), (-50 * 365 * 86_400, True)]:  # 08:30 in summer time; then long ago
        bench.clock.wall += jump
        bench.run(2)
        assert looks_east(bench) == [night, night]
    assert bench.status["nodes"] == 2
    times = [point.time for point in bench.gateway.snapshot().history]
    assert times == sorted(times)


def test_two_cameras_swap_desks_when_an_obstacle_appears():
    bench = room("room-swap.geojson", datetime(2026, 6, 1, tzinfo=UTC))
    before = bench.azimuths()
    cabinet = shapely.geometry.mapping(shapely.box(0.5, 7, 4, 8))
    assert bench.request("add-obstacle", geometry=cabinet)["ok"]
    bench.run(2)
    assert all(angle_between(before[node], azimuth) > 30 for node, azimuth in bench.azimuths().items())
    assert bench.status["coverage"] > 0.95


@pytest.mark.parametrize("others", [[], [Region(shapely.box(-50, -50, 0, 0), weight=0)]])
def test_with_no_active_region_cameras_hold_still_and_the_status_says_why(others):
    hours = Site(regions=[Region(shapely.box(0, 0, 50, 50), when="12:01-12:02"), *others], timezone="UTC")
    bench = Bench(SiteMap(hours, {}))
    bench.land("a", x=0, y=0, azimuth=200)
    bench.run(50)
    assert "no region is active" in bench.status["reason"]
    assert not bench.addressed
    bench.run(20)
    assert (bench.status["reason"], bench.status["confirmed"]) == (None, 1)
    bench.run(60)
    assert "no region is active" in bench.status["reason"]
    assert len(bench.targets("a")) == 1


def test_a_repair_among_many_takes_what_errors_cost_from_the_status(monkeypatch):
    bench = Bench(square(700))
    for node, report in scatter(300, 700).items():
        bench.land(node, **report, position_error=5)
    bench.settle()
    monkeypatch.delattr("edgecov.gateway.planning.jobs.expected_coverage")
    bench.kill("n1")
    bench.run(8)
    cameras = [Camera(n, at["x"], at["y"], 40, 90, position_error=5) for n, at in bench.scripts.items()]
    site, plan = dataclasses.replace(bench.site_map.site, cameras=cameras), bench.plan
    assert plan["cause"] == "lost"
    assert plan["expected_coverage"] == pytest.approx(expected_coverage(site, plan["targets"]), abs=0.003)


def test_nodes_that_a_lossy_radio_kept_out_of_the_first_plan_turn_the_fleet_only_once_more():
    bench, reports = Bench(square(400)), list(scatter(100, 400).items())
    for batch in (reports[:70], reports[70:88], reports[88:95], reports[95:]):
        for node, report in batch:
            bench.land(node, **report)
        bench.run(3.5)
    bench.run(20)
    turned = [event["turned"] for event in bench.events("planned")]
    assert len(turned) == 4
    assert turned[1] > 60 > 25 > max(turned[2:])
