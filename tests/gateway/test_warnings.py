"""A gateway in trouble says so, for just as long as the trouble lasts."""

import pytest
import shapely
from shapely.geometry import mapping

from edgecov import Region, Site, Terrain
from edgecov.coverage.running import RunningCoverage
from edgecov.site.frame import Frame
from edgecov.site.reading import SiteMap
from tests.support.bench import Bench, quick_solver, square
from tests.support.plain_nodes import scatter
from tests.support.terrain import write_lidar

HERE = {"lat": 60.17, "lon": 24.94}
YARD = shapely.box(24.9398, 60.1698, 24.9402, 60.1702)


def in_helsinki():
    return SiteMap(Site(regions=[Region(shapely.box(-30, -30, 30, 30))], frame=Frame((24.94, 60.17))), {})


def kinds(bench):
    return {kind for kind, count in bench.gateway.snapshot().warnings.items() if count}


@pytest.fixture
def lidar(tmp_path):
    terrain = Terrain.open(write_lidar(tmp_path / "lidar.tif"))
    bench = Bench(SiteMap(Site(terrain=terrain, target_height=1), {}))
    for node, report in scatter(20, 200).items():
        bench.land(node, **report)
    bench.settle()
    return bench


def test_a_node_in_the_far_corner_of_a_large_tile_is_served_with_the_rest(lidar):
    lidar.land("far", x=9950, y=9950)
    lidar.settle()
    assert (lidar.plan["nodes"], lidar.status["confirmed"], lidar.status["warnings"]) == (21, 21, [])
    for n in range(10):
        lidar.kill(f"n{n}")
    lidar.settle()
    assert (lidar.plan["nodes"], lidar.status["coverage"]) == (
        11,
        pytest.approx(lidar.plan["coverage"], abs=0.005),
    )


@pytest.mark.parametrize("measured_first", [True, False])
def test_a_camera_that_cannot_be_planned_is_left_out_and_named_until_it_can(lidar, measured_first):
    if not measured_first:
        lidar.gateway._controller._status._next_at = lidar.clock.now + 4
    lidar.land("hawk", x=5000, y=5000, range=90)
    lidar.land("new", x=300, y=300)
    lidar.run(25)
    (warning,) = lidar.status["warnings"]
    assert "leave out node 'hawk'" in warning
    assert "no data" in warning
    assert [event["reason"] for event in lidar.events("notice")] == [warning]
    assert (lidar.plan["nodes"], lidar.status["waiting"], lidar.status["planning"]) == (21, 1, False)
    assert lidar.request("get-node", node="hawk")["data"]["left_out"] in warning
    assert kinds(lidar) == {"left_out"}
    assert lidar.request("what-if")["ok"]

    lidar.land("hawk", x=5000, y=5000, range=400)
    lidar.settle()
    assert (lidar.plan["nodes"], lidar.status["confirmed"], lidar.status["warnings"]) == (22, 22, [])


def test_a_lookout_on_fine_terrain_is_served_with_the_rest(lidar):
    lidar.land("hawk", x=5000, y=5000, range=9000)
    lidar.settle()
    assert (lidar.plan["nodes"], lidar.status["confirmed"], lidar.status["warnings"]) == (21, 21, [])


def test_a_terrain_file_that_goes_missing_costs_only_the_cameras_that_need_it(lidar, tmp_path):
    file = (tmp_path / "lidar.tif").rename(tmp_path / "away")
    lidar.land("far", x=9000, y=9000)
    lidar.settle()
    assert "'far'" in lidar.status["warnings"][0]
    assert lidar.status["coverage"] > 0.3
    file.rename(tmp_path / "lidar.tif")
    lidar.run(15)
    assert (lidar.status["confirmed"], lidar.status["warnings"]) == (21, [])


def test_a_plan_that_fails_is_a_warning_until_one_is_made():
    faults = [RuntimeError("out of memory")] * 3

    def solver(*arguments):
        if faults:
            raise faults.pop()
        return quick_solver(5)(*arguments)

    bench = Bench(solver=solver)
    bench.land("a", x=0, y=0)
    bench.run(20)
    assert "planning failed" in bench.status["warnings"][0]
    assert (kinds(bench), len(bench.events("notice"))) == ({"plan"}, 1)
    bench.run(20)
    assert (bench.status["confirmed"], bench.status["warnings"], kinds(bench)) == (1, [], set())


def test_coverage_that_cannot_be_measured_is_null_until_it_can(field, monkeypatch):
    def fail(*_):
        raise RuntimeError("no")

    before = field.status["coverage"]
    with monkeypatch.context() as patch:
        patch.setattr(RunningCoverage, "update", fail)
        field.request("pause")
        field.kill("n0")
        field.run(30)
        assert (field.status["coverage"], field.status["lost"], kinds(field)) == (None, 1, {"measure"})
    field.run(11)
    assert (field.status["warnings"], 0 < field.status["coverage"] < before) == ([], True)


@pytest.mark.parametrize("from_a_release", [False, True])
@pytest.mark.parametrize("local_first", [True, False])
def test_edits_in_other_coordinates_are_kept_but_not_used(local_first, from_a_release):
    sites = [(square(60), {"x": 30, "y": 30}, shapely.box(20, 20, 40, 40)), (in_helsinki(), HERE, YARD)]
    (first, place, shape), (second, new_place, _) = sites if local_first else sites[::-1]
    bench = Bench(first)
    bench.land("a", **place)
    bench.request("add-region", name="yard", weight=1000, geometry=mapping(shape))
    if from_a_release:
        stored = bench.stored.edits.model_dump(include={"edits", "saved_at"})
        del stored["edits"]["features"][0]["frame"]
        bench.stored.edits = type(bench.stored.edits).model_validate(stored)
    else:
        bench.request("look", **place, expires_in=600)

    bench.site_map, bench.scripts = second, {"a": new_place}
    for _ in range(2):
        bench.restart()
        bench.settle()
        assert bench.status["coverage"] > 0.2
        assert "region 'yard' is kept but not used: it was given in" in bench.status["warnings"][0]
        assert len(bench.status["warnings"]) == 2 - from_a_release
        assert bench.azimuths() == bench.plan["targets"]

    bench.site_map, bench.scripts = first, {"a": place}
    bench.restart()
    bench.settle()
    assert (bench.status["warnings"], len(bench.gateway.snapshot().regions)) == ([], 2)


@pytest.mark.parametrize(
    ("now", "words"),
    [
        (
            {"pan_min": 0, "pan_max": 90},
            "'a', 120°, fov 30°, is outside its limits, so it holds 90°, fov 30°",
        ),
        ({"fov_min": 45}, "so it holds 120°, fov 45°"),
        ({"fixed": True}, "is now fixed"),
    ],
)
def test_a_pin_that_no_longer_fits_is_named_until_it_is_released(now, words):
    bench = Bench()
    bench.land("a", x=0, y=0, fov_min=20, fov_max=90)
    bench.request("pin", node="a", azimuth=120, fov=30)
    bench.settle()
    assert "edits" not in kinds(bench)
    bench.scripts["a"] |= now
    bench.restart()
    bench.settle()
    assert words in bench.status["warnings"][0]
    bench.request("release", node="a")
    bench.run(1)
    assert "edits" not in kinds(bench)


@pytest.mark.parametrize(
    ("role", "shape", "cause"),
    [
        ("region", shapely.transform(YARD, lambda points: points[:, ::-1]), "seem to be swapped"),
        ("obstacle", shapely.transform(YARD, lambda points: points[:, ::-1]), "seem to be swapped"),
        ("region", shapely.box(10, 10, 70, 70), "in metres"),
        ("region", shapely.box(24.95, 60.17, 24.951, 60.171), "the nearest is about 560 m from it"),
        ("obstacle", shapely.box(24.95, 60.17, 24.951, 60.171), None),
        ("region", YARD, None),
    ],
)
def test_a_region_that_no_camera_reaches_is_named_with_the_likely_cause(role, shape, cause):
    bench = Bench(in_helsinki())
    bench.land("a", **HERE)
    warnings = bench.request(f"add-{role}", name="it", geometry=mapping(shape))["data"].get("warnings", [])
    bench.settle()
    assert bench.status["warnings"] == warnings
    assert [f"{role} 'it'" in line and cause in line for line in warnings] == [True] * bool(cause)
    bench.request(f"remove-{role}", name="it")
    bench.settle()
    assert bench.status["warnings"] == []


def test_degrees_on_a_local_site_and_a_map_that_misses_the_fleet_are_named():
    bench = Bench(square(60))
    bench.land("a", x=500, y=30)
    assert "in degrees" in bench.request("add-region", geometry=mapping(YARD))["data"]["warnings"][0]
    bench.settle()
    assert "a region of the map: the nearest is about 440 m" in bench.status["warnings"][0]
    bench.land("b", x=30, y=40)
    bench.settle()
    assert bench.status["warnings"] == []


@pytest.mark.parametrize("weights", [[1e-300], [1e-300, 1e9]])
def test_no_weight_stops_a_site_on_terrain(weights):
    bench = Bench(SiteMap(Site(terrain=Terrain.flat()), {}))
    bench.land("a", x=0, y=0, azimuth=225)
    for n, weight in enumerate(weights):
        bench.request(
            "add-region", weight=weight, geometry=mapping(shapely.box(5, 5 + 900 * n, 9, 9 + 900 * n))
        )
    bench.settle()
    assert bench.status["coverage"] == pytest.approx(2 - len(weights), abs=0.003)


def test_a_fleet_that_the_wrong_map_shuts_out_is_named_and_comes_back_without_it(lone):
    lone.request("add-region", name="yard", geometry=mapping(shapely.box(0, 0, 9, 9)))
    without, lone.site_map = lone.site_map, in_helsinki()
    lone.restart()
    lone.settle()
    assert "no live nodes, and node 'a' is rejected: it gives no position" in lone.status["warnings"][-1]
    lone.site_map = without
    lone.restart()
    lone.settle()
    assert (lone.status["confirmed"], lone.status["warnings"]) == (1, [])
