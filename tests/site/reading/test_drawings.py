"""Floor plans and site plans in DXF."""

import math
from itertools import chain, pairwise

import pytest
import shapely

from edgecov import evaluate
from edgecov.errors import InputError
from edgecov.site.reading import limits, read_site
from tests.support.site_files import save

ROOM = [(0, 0), (8, 0), (8, 5), (0, 5)]


def outline(layer, points, scale):
    corners = [code for x, y in points for code in (10, x * scale, 20, y * scale)]
    return [0, "LWPOLYLINE", 8, layer, 90, len(points), 70, 1, *corners]


def line(layer, start, end):
    return [0, "LINE", 8, layer, 10, start[0], 20, start[1], 11, end[0], 21, end[1]]


def block(name, *entities, flags=0):
    return [0, "BLOCK", 8, 0, 2, name, 70, flags, 10, 0, 20, 0, *chain(*entities), 0, "ENDBLK"]


def insert(layer, name, *more):
    return [0, "INSERT", 8, layer, 2, name, *more]


def drawing(*entities, unit=None, header=(), tables=(), blocks=()):
    header = [*header, *([9, "$INSUNITS", 70, unit] if unit else [])]
    sections = {"HEADER": header, "TABLES": tables, "BLOCKS": chain(*blocks), "ENTITIES": chain(*entities)}
    codes = chain(*([0, "SECTION", 2, name, *body, 0, "ENDSEC"] for name, body in sections.items()))
    return "".join(f"{each}\r\n" for each in [999, "a remark", *codes, 0, "EOF"])


def walls(site):
    return shapely.GeometryCollection([each.geometry for each in site.obstacles])


@pytest.fixture
def plan(tmp_path):
    cameras = save(tmp_path, "id,x_m,y_m,range,fov\na,4,2,10,360", "cameras.csv")
    return lambda content, layer="", **options: read_site(
        cameras, obstacles=f"{save(tmp_path, content, 'plan.dxf')}{layer}", **options
    )


@pytest.mark.parametrize(("unit", "scale"), [(4, 1000), (5, 100), (6, 1), (1, 1 / 0.0254), (2, 1 / 0.3048)])
def test_a_room_is_walls_in_metres(plan, unit, scale):
    label = [0, "TEXT", 8, "A-WALL", 10, scale, 20, scale, 40, 1, 1, "Office"]
    site = plan(drawing(outline("A-WALL", ROOM, scale), label, unit=unit))
    assert (walls(site).bounds, walls(site).area, site.warnings) == (pytest.approx((0, 0, 8, 5)), 0, ())
    assert evaluate(site, {"a": 0}) == pytest.approx(40 / (100 * math.pi), abs=0.003)


@pytest.mark.parametrize("unit", [None, 3, 6, 1])
def test_a_unit_that_is_missing_or_unlikely_is_asked_for(plan, unit):
    content = drawing(outline("WALLS", ROOM, 1000), unit=unit, header=[9, "$MEASUREMENT", 70, 1])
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


def test_what_only_annotates_a_wall_is_left_out(plan):
    arrow = block("*D1", line("WALLS", (0, 2), (8, 2)))
    remarks = [
        [0, "DIMENSION", 8, "WALLS", 2, "*D1", 10, 8, 20, 2, 13, 0, 23, 0, 14, 8, 24, 0],
        [0, "LEADER", 8, "WALLS", 76, 2, 10, 1, 20, 1, 10, 3, 20, 3],
        [0, "POINT", 8, "WALLS", 10, 1, 20, 1],
        [0, "POINT", 8, "Defpoints", 10, 1, 20, 1],
        [*line("WALLS", (1, 1), (1, 4)), 67, 1],
    ]
    site = plan(drawing(outline("WALLS", ROOM, 1), *remarks, unit=6, blocks=[arrow]))
    assert (walls(site).length, site.warnings, site.skipped) == (26, (), ())


def test_arcs_and_old_polylines(plan):
    corners = ([0, "VERTEX", 8, "WALLS", 10, x, 20, y] for x, y in ROOM)
    room = [0, "POLYLINE", 8, "WALLS", 66, 1, 70, 1, *chain(*corners), 0, "SEQEND"]
    bay = [0, "LWPOLYLINE", 8, "WALLS", 90, 2, 10, 20, 20, 0, 42, 1, 10, 28, 20, 0]
    apse = [0, "ARC", 8, "WALLS", 10, 40, 20, 0, 40, 5, 50, 0, 51, 180]
    assert walls(plan(drawing(room, bay, apse, unit=6))).length == pytest.approx(26 + 9 * math.pi, abs=0.02)


def test_the_entities_of_a_block_keep_their_layers_or_take_that_of_its_insert(plan):
    floor = block("floor", outline("WALLS", ROOM, 1), line("DESKS", (1, 1), (2, 1)))
    post = block("post", [0, "CIRCLE", 8, 0, 10, 0, 20, 0, 40, 0.25])
    label = [0, "ATTRIB", 8, 0, 10, 0, 20, 0, 40, 1, 1, "P1", 2, "NO", 0, "SEQEND"]
    posts = insert("WALLS", "post", 66, 1, 10, 6, 20, 1, 41, 2, 42, 2, 70, 2, 71, 3, 44, 2, 45, 2, *label)
    content = drawing(insert("BASE", "floor", 10, 10, 20, 0, 50, 90), posts, unit=6, blocks=[floor, post])
    for site in plan(content), plan(content, ":walls"):
        assert walls(site).length == pytest.approx(26 + 6 * math.pi, abs=0.02)
        assert walls(site).bounds == pytest.approx((5, 0, 10, 8))
    assert "plan.dxf:DESKS" in plan(content).warnings[0]


def test_a_large_block_is_read_to_its_end(plan):
    floor = block("floor", *(line(0, (n / 1000, 0), (n / 1000, 1)) for n in range(10_050)))
    assert walls(plan(drawing(insert("WALLS", "floor"), unit=6, blocks=[floor]))).length == 10_050


def test_blocks_are_measured_before_they_are_drawn(plan, monkeypatch):
    nested = [block(n + 1, *[insert(0, n)] * 10) for n in range(12)]
    blocks = [block(0, line("TREES", (0, 0), (1, 1))), *nested, block("loop", insert(0, "loop"))]
    for entity, said in [
        (insert("WALLS", 12), "too many entities"),
        (insert("WALLS", 0, 70, 30_000, 71, 30_000), "too many entities"),
        (insert("WALLS", "loop"), "blocks in blocks"),
    ]:
        with pytest.raises(InputError, match=said):
            plan(drawing(entity, unit=6, blocks=blocks))
    content = drawing(outline("WALLS", ROOM, 1), *[line("TREES", (0, 0), (1, 1))] * 9, unit=6)
    monkeypatch.setattr(limits, "MAX_RECORDS", 5)
    with pytest.raises(InputError, match="give FILE:LAYER"):
        plan(content)
    assert walls(plan(content, ":WALLS")).length == 26


def test_what_cannot_be_read_is_named(plan):
    bodies = [[0, "3DSOLID", 8, "WALLS"]] * 2, [[0, "AEC_WALL", 8, "WALLS"], insert("WALLS", "base")]
    content = drawing(outline("WALLS", ROOM, 1), *chain(*bodies), unit=6, blocks=[block("base", flags=4)])
    (warning,) = plan(content).warnings
    assert all(each in warning for each in ("2 3DSOLID", "1 AEC_WALL", "1 external reference ('base'"))


@pytest.mark.parametrize("state", [(70, 1), (62, -7)], ids=["frozen", "off"])
def test_a_hidden_layer_is_read_only_by_name(plan, state):
    entities = outline("WALLS", ROOM, 1), line("OLD-WALLS", (0, 3), (8, 3))
    content = drawing(*entities, unit=6, tables=[0, "LAYER", 2, "OLD-WALLS", *state])
    assert (walls(site := plan(content)).length, site.warnings[0][-18:]) == (26, "plan.dxf:OLD-WALLS")
    assert walls(plan(content, ":OLD-WALLS")).length == 8


@pytest.mark.parametrize(
    ("title", "page", "encoding"),
    [("Стены", 1252, "utf-8"), ("Стены", 1251, "cp1251"), (r"\U+0421\U+0442ены", 1251, "cp1251")],
)
def test_a_layer_s_name_in_any_encoding(plan, title, page, encoding):
    header = [9, "$DWGCODEPAGE", 3, f"ANSI_{page}"]
    content = drawing(outline(title, ROOM, 1), line("<b>", (0, 0), (1, 1)), unit=6, header=header)
    assert walls(plan(content.encode(encoding), ":стены")).length == 26


def test_lines_that_close_make_a_building_or_a_region(plan, tmp_path):
    sides = list(pairwise([*ROOM, ROOM[0]]))
    content = drawing(*(line(layer, *side) for layer in ("BUILDINGS", "REGION") for side in sides), unit=6)
    site = plan(content, regions=save(tmp_path, content))
    assert (walls(site).area, [each.geometry.area for each in site.regions]) == (40, [40])


@pytest.mark.parametrize("end", ["\n", "\r", " \t\r\n  "])
def test_any_line_ends_and_padding(plan, end):
    site = plan(drawing(outline("WALLS", ROOM, 1000), unit=4).replace("\r\n", end))
    assert (walls(site).length, site.warnings) == (26, ())
