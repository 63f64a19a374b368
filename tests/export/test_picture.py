import math

import numpy as np
import pytest
import shapely
from defusedxml import ElementTree
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.image import imread
from PIL import Image

from edgecov import place, solve
from edgecov.background import open_background
from edgecov.export import Result, layout, picture, windows, write_result
from edgecov.export.layers import PictureLayers
from edgecov.export.shortfall import shortfall
from edgecov.site.camera_types import CameraType
from edgecov.site.model import Camera, Obstacle, Region, Site
from edgecov.site.terrain import Terrain
from tests.support.backgrounds import Dotted, LoopbackTiles, dot_near


def grid(side, step, east=0):
    return [Camera(f"{east}:{n}", east + n % side * step, n // side * step, 40, 90) for n in range(side**2)]


def test_a_layout_paints_each_kind_of_ground():
    yard = shapely.box(-50, -50, 50, 50) - shapely.box(-40, -40, -20, -20)
    site = Site([Camera("a", 0, 0, 45, 90)], [Region(yard)], [Obstacle(shapely.box(10, 10, 20, 20))])
    canvas = FigureCanvasAgg(Figure())
    axes = canvas.figure.add_subplot()
    layout.draw_layout(axes, site, {"a": 45})
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    seen = 1 - layout.VIEW_OPACITY * (1 - np.array(to_rgb(layout.SEEN)))
    expected = {(5, 30): seen, (15, 15): layout.OBSTACLE, (26, 26): layout.UNSEEN, (-30, -30): layout.PAPER}
    for point, colour in expected.items():
        column, row = axes.transData.transform(point).astype(int)
        assert pixels[row, column] == pytest.approx(to_rgb(colour), abs=0.01), point


def test_ground_with_too_few_views_is_found():
    regions = [Region(shapely.box(75, 40, 100, 60), weight=2), Region(shapely.box(0, 0, 100, 100), views=2)]
    views = [shapely.Point(30, 50).buffer(40), shapely.Point(70, 50).buffer(40), shapely.Polygon()]
    window = windows.Window(-20, -20, 120, 120)
    x, y, short = shortfall(regions, views, window)
    exact = (views[0] ^ views[1]) & (regions[1].geometry - regions[0].geometry)
    assert (short != shapely.contains_xy(exact, x, y[:, None])).mean() < 0.001
    assert shortfall(regions[:1], views, window) is None


def test_a_background_lies_within_a_pixel_of_its_place(tmp_path):
    place = Dotted(15.63, 78.22, away=4)
    layers = PictureLayers(place.site, open_background(place.geotiff(tmp_path / "photo.tif", "EPSG:32633")))
    canvas, window = FigureCanvasAgg(Figure()), windows.whole(place.site)
    axes = canvas.figure.add_subplot()
    layout.draw_layout(axes, place.site, {}, window=window, layers=layers.of(window))
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())[::-1])
    for expected in axes.transData.transform(place.points):
        assert dot_near(picture, *expected, within=20) == pytest.approx(expected, abs=1)


def test_a_failing_tile_server_does_not_cost_the_picture(caplog):
    site = Dotted(15.63, 78.22).site
    with LoopbackTiles(lambda *_: (503, b"")) as tiles:
        layers = PictureLayers(site, open_background(tiles.url, attribution="© Survey"))
        assert layers.of(windows.whole(site)) == []
    assert "answered 503" in layers.caption
    assert "answered 503" in caplog.text


def test_on_terrain_hidden_ground_is_unseen_and_a_slope_is_shaded():
    heights = [
        [height] * 21 for height in (40, 20, 0, 0, 0, 4, 0, 0, 0, 0, 0)
    ]  # a hill behind a bank at y 50
    terrain = Terrain.from_heights(heights, west=-50, north=100, cell=10)
    site = Site(
        [Camera("a", 50, 10, 95, 90, height=3)], [Region(shapely.box(0, 0, 100, 100))], terrain=terrain
    )
    canvas, window = FigureCanvasAgg(Figure()), windows.whole(site)
    axes = canvas.figure.add_subplot()
    layout.draw_layout(axes, site, {"a": 0}, window=window, layers=PictureLayers(site, None).of(window))
    canvas.draw()
    columns, rows = axes.transData.transform([(50, 25), (50, 68), (50, 88)]).astype(int).T
    near, hidden, hill = np.asarray(canvas.buffer_rgba(), int)[::-1][rows, columns, :3]
    assert [blue > red for red, _, blue in (near, hidden, hill)] == [True, False, True]
    assert hill.sum() < 0.85 * near.sum()


@pytest.mark.parametrize("stood", [[], [Camera("old", 10, 10, 40, 90)]], ids=["empty", "one"])
def test_new_cameras_are_numbered_and_their_curve_is_drawn(stood):
    site = Site(stood, [Region(shapely.box(0, 0, 200, 150))])
    placement = place(site, add=3, types=CameraType(range=50, fov=90), iterations=2, seed=1)
    figure = picture._figure(Result(placement.site, placement.plan, placement=placement))
    before, after, total, each = figure.axes

    def numbered(axes):
        boxed = [text for text in axes.texts if text.get_bbox_patch()]
        green = [
            text for text in boxed if text.get_bbox_patch().get_facecolor()[:3] == to_rgb(layout.NEW_MARK)
        ]
        return {text.get_text(): text.get_position() for text in green}

    assert numbered(before) == {}
    for number, new in enumerate(placement.added, 1):
        assert math.dist(numbered(after)[str(number)], (new.camera.x, new.camera.y)) < 6
    assert total.lines[0].get_ydata()[[0, -1]] == pytest.approx(
        [placement.base_coverage, placement.plan.coverage], abs=0.003
    )
    assert [bar.get_height() for bar in each.patches] == [new.gain for new in placement.added]


@pytest.mark.filterwarnings("error::UserWarning")
def test_any_name_can_be_drawn(make_result, tmp_path):
    result = make_result((24.9, 60.2), names=("$\\frac{$", "</svg><script>-->", "北門\x00"))
    write_result(result, tmp_path / "plan.png")
    write_result(result, tmp_path / "plan.svg")
    assert imread(tmp_path / "plan.png").std() > 0.05
    assert not any("script" in element.tag for element in ElementTree.parse(tmp_path / "plan.svg").iter())


def test_a_compact_site_is_shown_whole():
    assert windows.groups(Site(grid(10, 50))) == []


def test_far_groups_get_their_own_close_ups(tmp_path):
    site = Site(grid(3, 50) + grid(12, 200, east=100_000))
    wide, small = windows.groups(site)
    assert (wide.cameras, small.cameras) == (144, 9)
    assert small.close_up == small.window
    assert wide.window.holds(*wide.close_up.middle)
    assert wide.close_up.extent < wide.window.extent / 3
    write_result(Result(site, solve(site, iterations=1)), tmp_path / "plan.png")
    assert imread(tmp_path / "plan.png").std() > 0.05


def test_an_obstacle_thinner_than_a_pixel_shows():
    site = Site([], [Region(shapely.box(0, 0, 100, 100))], [Obstacle(shapely.box(20, 50, 80, 50.001))])
    canvas = FigureCanvasAgg(Figure())
    axes = canvas.figure.add_subplot()
    layout.draw_layout(axes, site, {})
    canvas.draw()
    column, row = axes.transData.transform((50, 50)).astype(int)
    reds = np.asarray(canvas.buffer_rgba())[::-1][row - 2 : row + 3, column, 0] / 255
    assert reds.min() < to_rgb(layout.UNSEEN)[0] - 0.1


def test_the_close_up_is_of_the_region_and_not_of_idle_cameras():
    site = Site(
        [Camera("in", 50, 50, 40, 90), *grid(4, 20, east=12_000)], [Region(shapely.box(0, 0, 100, 100))]
    )
    (group,) = windows.groups(site)
    assert (group.close_up.holds(50, 50, 0), group.close_up.extent < 200) == (True, True)
