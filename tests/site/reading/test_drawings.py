"""Floor plans and site plans in DXF."""

import pytest

from edgecov.errors import InputError
from edgecov.site.reading import read_site
from tests.support.site_files import save

ROOM = [(0, 0), (8, 0), (8, 5), (0, 5)]


def outline(layer, points, scale):
    corners = [code for x, y in points for code in (10, x * scale, 20, y * scale)]
    return [0, "LWPOLYLINE", 8, layer, 90, len(points), 70, 1, *corners]


def drawing(*entities, unit=None):
    header = [9, "$INSUNITS", 70, unit] if unit else []
    body = [code for entity in entities for code in entity]
    codes = [999, "a remark", 0, "SECTION", 2, "HEADER", *header, 0, "ENDSEC"]
    return "".join(
        f"{each}\r\n" for each in [*codes, 0, "SECTION", 2, "ENTITIES", *body, 0, "ENDSEC", 0, "EOF"]
    )


@pytest.fixture
def plan(tmp_path):
    cameras = save(tmp_path, "x_m,y_m,range,fov\n4,2,10,90", "cameras.csv")
    return lambda content, layer="", **options: read_site(
        cameras, obstacles=f"{save(tmp_path, content, 'plan.dxf')}{layer}", **options
    )


@pytest.mark.parametrize(("unit", "scale"), [(4, 1000), (5, 100), (6, 1), (1, 1 / 0.0254), (2, 1 / 0.3048)])
def test_a_room_is_walls_in_metres(plan, unit, scale):
    label = [0, "TEXT", 8, "A-WALL", 10, scale, 20, scale, 40, 1, 1, "Office"]
    site = plan(drawing(outline("A-WALL", ROOM, scale), label, unit=unit))
    (walls,) = (each.geometry for each in site.obstacles)
    assert (walls.bounds, walls.area, site.warnings) == (pytest.approx((0, 0, 8, 5)), 0, ())


@pytest.mark.parametrize("unit", [None, 3])
def test_a_unit_that_is_missing_or_unlikely_is_asked_for(plan, unit):
    content = drawing(outline("WALLS", ROOM, 1000), unit=unit)
    assert "--drawing-unit mm" in plan(content).warnings[0]
    site = plan(content, drawing_unit="mm")
    assert (site.obstacles[0].geometry.bounds, site.warnings) == ((0, 0, 8, 5), ())


def test_layers_are_chosen_by_name(plan):
    shed, desk = [(20, 0), (22, 0), (22, 3), (20, 3)], [(1, 1), (2, 1), (2, 2)]
    layers = {"WALLS": ROOM, "Buildings": shed, "FURNITURE": desk}
    content = drawing(*(outline(name, points, 1) for name, points in layers.items()), unit=6)
    site = plan(content)
    assert [each.geometry.area for each in site.obstacles] == [0, 6]
    assert "plan.dxf:FURNITURE" in site.warnings[0]
    assert [each.geometry.bounds for each in plan(content, ":furniture").obstacles] == [(1, 1, 2, 2)]


def test_a_drawing_that_is_cut_short_is_refused(plan):
    with pytest.raises(InputError, match=r"plan\.dxf.*cut short"):
        plan(drawing(outline("WALLS", ROOM, 1), outline("WALLS", ROOM, 2), unit=6)[:-60])
