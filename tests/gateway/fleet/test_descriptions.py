"""What the gateway takes a camera to be, from its report, its Point and its type."""

import shutil

import pytest
import shapely

from edgecov import Camera, CameraType, Region, Site, Terrain, evaluate
from edgecov.camera.axes import zoomed
from edgecov.gateway.runtime.store import Store
from edgecov.site.reading import SiteMap
from tests.support.bench import Bench, square
from tests.support.process import ROOT

LENS = {"range": 40, "fov": 90}
UNSAID = {"range": None, "fov": None}
QUARTER = Site(regions=[Region(shapely.Point(0, 0).buffer(39).intersection(shapely.box(0, 0, 40, 40)))])
DOOR = Site(regions=[Region(shapely.box(-1, 3, 1, 4))])


def node(bench, name="a"):
    return bench.request("get-node", node=name)["data"]


def known_by(source, site, **fields):
    """A gateway whose map or whose type "k" says that of the node "a"."""
    if source == "type":
        return Bench(SiteMap(site, {"a": {"type": "k"}}), types={"k": CameraType(**fields)})
    return Bench(SiteMap(site, {"a": fields}))


@pytest.mark.parametrize("source", ["type", "point"])
@pytest.mark.parametrize("says_range", [False, True])
def test_a_node_that_first_reports_zoomed_in_can_zoom_out_to_the_view_of_its_type(source, says_range):
    bench = known_by(source, QUARTER, **LENS, fov_min=20)

    def report(fov, **more):
        bench.report("a", x=0, y=0, **zoomed(LENS, fov) | ({} if says_range else {"range": None}), **more)

    report(20, azimuth=45)
    bench.run(4)
    report(**bench.targets("a")[-1])
    bench.run(2)
    assert (node(bench)["fov_min"], node(bench)["fov_max"]) == (20, 90)
    real = Site([Camera("a", 0, 0, **LENS, fov_min=20)], QUARTER.regions)
    assert min(bench.status["coverage"], evaluate(real, bench.plan["poses"])) > 0.95
    assert bench.status["warnings"] == []


def test_a_node_that_first_reports_tilted_down_can_rise_to_the_tilt_of_its_type():
    level = Site(regions=QUARTER.regions, terrain=Terrain.flat())
    bench = known_by("type", level, **LENS, vfov=30, tilt=-5, tilt_min=-60)
    bench.land("a", x=0, y=0, azimuth=45, tilt=-60, **UNSAID)
    bench.settle()
    assert (node(bench)["tilt_min"], node(bench)["tilt_max"]) == (-60, -5)
    assert bench.status["coverage"] > 0.95


def test_a_lone_limit_with_no_type_does_not_follow_the_zoom():
    bench = Bench(square(100))
    for fov in (90, 50, 20):
        bench.report("a", x=0, y=0, azimuth=45, fov_min=20, **zoomed(LENS, fov))
        bench.restart() if fov == 50 else bench.run(4)
        assert (node(bench)["fov_min"], node(bench)["fov_max"]) == (20, 90)
    assert bench.events("moved") == []


def by_the_door(x):
    return SiteMap(DOOR, {"a": {"x": x, "y": 0, "range": 5, "fov": 90}})


def door_coverage(x, bench):
    return evaluate(Site([Camera("a", x, 0, 5, 90)], DOOR.regions), bench.azimuths())


@pytest.mark.parametrize("answers", [False, True], ids=["asleep", "awake"])
@pytest.mark.parametrize(("before", "after"), [(0, 7), (7, 0), (0, 0.3)])
def test_a_corrected_point_is_used_at_once_after_a_restart(before, after, answers):
    bench = Bench(by_the_door(before))
    for _ in range(30):
        bench.land("a", azimuth=bench.azimuths().get("a", 180), **UNSAID)
        bench.run(1)
    bench.site_map, scripts = by_the_door(after), bench.scripts
    bench.scripts = scripts if answers else {}
    bench.restart()
    assert node(bench)["x"] == after
    bench.scripts = scripts
    assert bench.status["coverage"] == pytest.approx(door_coverage(after, bench), abs=0.003)
    bench.run(8)
    assert door_coverage(after, bench) == pytest.approx(float(after < 7), abs=0.003)
    assert bench.status["coverage"] == pytest.approx(float(after < 7), abs=0.003)
    assert node(bench)["position_error"] is None


def test_a_point_does_not_move_a_node_that_has_a_gps():
    bench = Bench(by_the_door(0))
    bench.land("a", x=1, y=0, azimuth=0, **UNSAID)
    bench.settle()
    bench.site_map = by_the_door(7)
    bench.restart()
    assert (node(bench)["x"], bench.events("moved")) == (1, [])


def test_a_node_of_a_format_1_store_takes_its_corrected_point_with_its_first_report(tmp_path):
    folder = shutil.copytree(ROOT / "tests/fixtures/state-1-poses", tmp_path / "state")
    records = Store(folder, "default", pytest.fail).load()
    x, y = records.nodes["tracker"].position
    bench = Bench(SiteMap(square(100).site, {"tracker": {"x": x + 7, "y": y}}))
    bench.stored = records
    bench.restart()
    bench.report("tracker")
    assert node(bench, "tracker")["x"] == x + 7


@pytest.mark.parametrize("source", ["type", "point"])
@pytest.mark.parametrize("change", [{"range": 40.2}, {"height": 2.5}, {"pan_min": 0, "pan_max": 10}])
def test_any_change_to_a_type_or_a_point_is_used_at_once_after_a_restart(source, change):
    bench = known_by(source, QUARTER, **LENS)
    bench.land("a", x=0, y=0, azimuth=0, **UNSAID)
    bench.settle()
    changed = known_by(source, QUARTER, **LENS | change)
    bench.site_map, bench.settings, bench.scripts = changed.site_map, changed.settings, {}
    bench.restart()
    assert {name: node(bench)[name] for name in change} == change
    assert node(bench)["target"] <= change.get("pan_max", 360)


def test_a_corrected_azimuth_of_a_fixed_camera_is_used_at_once_after_a_restart():
    bench = known_by("point", QUARTER, **LENS, x=0, y=0, fixed=True, azimuth=45)
    bench.report("a", **UNSAID)
    bench.settle()
    bench.site_map = SiteMap(QUARTER, {"a": bench.site_map.points["a"] | {"azimuth": 49}})
    bench.restart()
    assert node(bench)["azimuth"] == 49
    assert bench.status["coverage"] == pytest.approx(86 / 90, abs=0.003)


@pytest.fixture
def zoom_lens():
    bench = Bench(square(300))
    bench.lens = {"x": 0, "y": 0, "azimuth": 45, "fov_min": 20, "fov_max": 90, "vfov": 50, **LENS}
    bench.report("cam7", **bench.lens)
    bench.run(4)
    return bench


def test_a_range_that_ignores_the_zoom_is_warned_of_until_it_is_fixed(zoom_lens):
    bench, right = zoom_lens, zoom_lens.lens | zoomed(zoom_lens.lens, 20)
    for _ in range(3):
        bench.report("cam7", **right | {"range": 40})
        bench.run(1)
    (warning,), (notice,) = bench.status["warnings"], bench.events("notice")
    for text in (warning, notice["reason"]):
        assert "'cam7' reports range 40 m at any zoom, so 227 m is in use" in text
    assert node(bench, "cam7")["range"] == pytest.approx(227, abs=0.5)
    bench.report("cam7", **right)
    bench.run(1)
    assert bench.status["warnings"] == []


def test_so_is_a_vfov_and_so_is_the_range_of_a_type_at_the_first_report(zoom_lens):
    zoom_lens.report("cam7", **zoom_lens.lens | zoomed(LENS, 20))
    zoom_lens.run(1)
    assert "vfov 50° at any zoom, so 9° is in use" in zoom_lens.status["warnings"][0]
    bench = known_by("type", QUARTER, **LENS, fov_min=20)
    bench.report("a", x=0, y=0, range=40, fov=20)
    bench.run(1)
    assert "227 m is in use" in bench.status["warnings"][0]


def test_a_lens_that_nearly_follows_the_law_of_zoom_is_not_warned_of(zoom_lens):
    for fov, error in ((88, 1.0), (60, 1.06), (20, 0.94), (90, 1.0)):
        fields = zoomed(zoom_lens.lens, fov)
        zoom_lens.report("cam7", **zoom_lens.lens | fields | {"range": round(fields["range"] * error)})
        zoom_lens.run(1)
        assert zoom_lens.status["warnings"] == []
    assert zoom_lens.events("moved") == zoom_lens.events("notice") == []


def test_a_whole_fleet_of_such_nodes_keeps_the_status_short():
    bench = Bench(square(300), types={"k": CameraType(**LENS, fov_min=20)})
    for number in range(20):
        bench.report(f"n{number}", x=10 * number, y=0, type="k", fov=20)
    bench.run(1)
    assert bench.status["warnings"][3:] == ["17 more node(s) report likewise"]


def test_the_default_height_is_for_nodes_that_give_none():
    bench = Bench(square(100, terrain=Terrain.flat()), camera_height=25)
    bench.report("a", x=0, y=0, azimuth=45, **LENS)
    bench.report("b", x=9, y=0, azimuth=45, height=3, **LENS)
    assert [each.camera.height for each in bench.gateway.snapshot().nodes] == [25, 3]
