"""One made-up extract of OpenStreetMap, in each of the forms in which they are published."""

import bz2
import gzip
import json
import re

import osmium
import pyogrio.raw
import pytest
import shapely

from edgecov.errors import InputError
from edgecov.site.reading import entries, limits, read_site
from tests.support.site_files import collection, feature, gis_file, save, zipped

OPTICS = {"range": 40, "fov": 60}
CAMERAS = [
    {"man_made": "surveillance", "camera:direction": "90", "name": "Gate"},
    {"highway": "speed_camera"},
]
OTHER_POINTS = [
    {"shop": "bakery", "surveillance": "indoor"},
    {"tourism": "hotel", "name": "Grand"},
    {"natural": "tree"},
    {"leisure": "fitness_centre", "surveillance": "indoor"},
    {"railway": "station", "surveillance": "public"},
]
SOLID = [
    {"building": "yes"},
    {"building": "bank", "surveillance": "indoor"},
    {"man_made": "silo", "area": "yes"},
]
FENCED = [{"barrier": "fence", "landuse": "industrial"}, {"barrier": "wall", "area": "yes"}]
OPEN = [
    {"building": "roof"},
    {"building": "garage", "location": "underground"},
    {"building": "yes", "layer": "-1"},
    {"building": "yes", "tunnel": "yes"},
    {"building": "yes", "wall": "no"},
    {"building": "yes", "building:min_level": "2"},
    {"building": "yes", "building:levels": "0", "building:levels:underground": "2"},
    {"leisure": "park"},
    {"golf": "bunker"},
]


def square(n):
    return shapely.box(27 + n / 1000, 60, 27.0004 + n / 1000, 60.0002)


def as_xml():
    nodes, ways = [], []

    def tagged(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    def node(lon, lat, tags):
        nodes.append(f'<node id="{len(nodes) + 1}" lon="{lon:.7f}" lat="{lat:.7f}">{tagged(tags)}</node>')
        return len(nodes)

    def way(points, tags):
        ids = {point: node(*point, {}) for point in dict.fromkeys(points)}
        refs = "".join(f'<nd ref="{ids[point]}"/>' for point in points)
        ways.append(f'<way id="{len(ways) + 1}">{refs}{tagged(tags)}</way>')
        return len(ways)

    def relation(number, members, tags):
        listed = "".join(f'<member type="way" ref="{ref}" role="{role}"/>' for ref, role in members)
        return f'<relation id="{number}">{listed}{tagged(tags)}</relation>'

    for n, tags in enumerate(CAMERAS + OTHER_POINTS):
        node(27 + n / 1000, 60.0003, tags)
    for n, tags in enumerate(SOLID + FENCED + OPEN):
        way(list(square(n).exterior.coords), tags)
    street = way([(27, 60.0004), (27.01, 60.0004)], {"highway": "residential"})
    block = way(list(square(-1).exterior.coords), {})
    hall, drive = (way(list(shape.exterior.coords), {}) for shape in (square(-2), square(-3).buffer(-5e-5)))
    relations = [
        relation(1, [(street, "street"), (1, "house")], {"type": "associatedStreet", "name": "High Street"}),
        relation(2, [(block, "outer")], {"type": "multipolygon", "building": "yes"}),
        relation(3, [(hall, "outline"), (drive, "access")], {"type": "building", "building": "yes"}),
        relation(4, [(1, "outline"), (drive, "access")], {"type": "building", "building": "yes"}),
        relation(5, [(street, ""), (2, "")], {"type": "collection", "building": "yes"}),
        relation(6, [(street, "")], {"type": "route", "route": "bus"}),
    ]
    return f'<?xml version="1.0"?>\n<osm version="0.6">{"".join(nodes + ways + relations)}</osm>'


def as_geojson(fold=str):
    def saved(shape, name, tags):
        return feature(shape, **{fold(key): fold(value) for key, value in {"@id": name, **tags}.items()})

    return collection(
        *(saved((27 + n / 1000, 60.0003), f"{n + 1}", tags) for n, tags in enumerate(CAMERAS + OTHER_POINTS)),
        *(saved(square(n), f"way/{n}", tags) for n, tags in enumerate(SOLID + FENCED + OPEN)),
        saved(shapely.LineString([(27, 60.0004), (27.01, 60.0004)]), "way/99", {"highway": "residential"}),
        saved(square(-2), "relation/3", {"type": "building", "building": "yes"}),
        saved(square(-3), "way/98", {}),
        saved(square(-1), "relation/2", {"type": "multipolygon", "building": "yes"}),
    )


def as_pbf(folder):
    with osmium.SimpleWriter(folder / "made.osm.pbf") as writer:
        for element in osmium.FileProcessor(save(folder, as_xml(), "made.osm")):
            writer.add(element)
    return (folder / "made.osm.pbf").read_bytes()


def as_geopackage(folder):
    """As QGIS and ogr2ogr convert it."""
    source, path = save(folder, as_xml(), "made.osm"), folder / "made.gpkg"
    for title, kind in pyogrio.list_layers(source):
        about, _, shapes, columns = pyogrio.raw.read(source, layer=title)
        pyogrio.raw.write(
            path, shapes, columns, about["fields"], layer=title, crs="EPSG:4326", geometry_type=kind
        )
    return path.read_bytes()


FORMS = {
    "xml": lambda _: as_xml(),
    "gzip": lambda _: gzip.compress(as_xml().encode()),
    "bzip2": lambda _: bz2.compress(as_xml().encode()),
    "zip": lambda _: zipped({"town.osm": as_xml()}),
    "geojson": lambda _: as_geojson(),
    "capitals": lambda _: as_geojson(str.upper),
    "pbf": as_pbf,
    "geopackage": as_geopackage,
}


def footprints(site):
    """Which square each obstacle is, and whether it is solid."""
    found = []
    for each in site.obstacles:
        ((lon, _),) = site.frame.to_world([each.geometry.bounds[:2]])
        found.append((round((lon - 27) * 1000), each.geometry.area > 0, round(each.geometry.length)))
    return sorted(found)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_site(read, tmp_path, form):
    content = FORMS[form](tmp_path)
    expected = [(n, n < len(SOLID), 89) for n in range(-2, len(SOLID + FENCED))]
    site = read(content, **OPTICS)
    assert [(each.id, each.azimuth) for each in site.cameras] == [("1", 90), ("2", None)]
    assert (footprints(site), site.skipped) == (expected, ())
    assert footprints(read("lat,lon\n60.0003,27", obstacles=content, **OPTICS)) == expected


def test_shops_and_hotels_in_a_layer_of_points_are_no_cameras(tmp_path):
    tags = ['"shop"=>"bakery"', '"tourism"=>"hotel","surveillance"=>"indoor"', '"camera:type"=>"dome"']
    points, made = shapely.points([(27, 60)] * 3), ["", "", "surveillance"]
    path = gis_file(tmp_path / "a.gpkg", points, osm_id=["1", "2", "3"], man_made=made, other_tags=tags)
    assert [each.id for each in read_site(path, **OPTICS).cameras] == ["3"]


def test_a_building_relation_is_its_outline_alone(read):
    def member(role, shape):
        points = [{"lon": lon, "lat": lat} for lon, lat in shape.exterior.coords]
        return {"type": "way", "ref": len(role), "role": role, "geometry": points}

    members = [member("outline", square(0)), member("entrance", square(1))]
    relation = {
        "type": "relation",
        "id": 1,
        "members": members,
        "tags": {"type": "building", "building": "yes"},
    }
    site = read("lat,lon\n60.0003,27", obstacles=json.dumps({"elements": [relation]}), **OPTICS)
    assert footprints(site) == [(0, True, 89)]


@pytest.mark.parametrize("form", ["gzip", "bzip2", "pbf"])
def test_what_is_packed_keeps_to_the_limits_and_must_be_whole(read, tmp_path, monkeypatch, form):
    content = FORMS[form](tmp_path)
    with pytest.raises(InputError, match=r"file1.*(damaged|cut)"):
        read(content[:-20], **OPTICS)
    with monkeypatch.context() as patch:
        patch.setattr(limits, "MAX_RECORDS", 8)
        with pytest.raises(InputError, match="the limit is 8"):
            read(content, **OPTICS)
    monkeypatch.setattr(limits, "MAX_BYTES", len(content) + 10)
    with pytest.raises(InputError, match="once unpacked"):
        read(content, **OPTICS)


@pytest.mark.parametrize("fold", [str.lower, str.title, str.upper])
def test_tags_count_in_a_file_with_no_ids_and_in_any_case(read, fold):
    tags = [("barrier", "fence"), ("building", "roof"), ("building", "yes")]
    shapes = collection(
        *(feature(square(n), **{fold(key): fold(value)}) for n, (key, value) in enumerate(tags))
    )
    assert footprints(read("lat,lon\n60.0003,27", obstacles=shapes, **OPTICS)) == [
        (0, False, 89),
        (2, True, 89),
    ]


def test_a_fenced_area_that_is_called_an_obstacle_is_still_its_outline(read):
    site = read(collection(feature((27, 60)), feature(square(0), role="obstacle", barrier="fence")), **OPTICS)
    assert footprints(site) == [(0, False, 89)]


def test_a_building_that_the_extract_cuts_through_is_named(read):
    cut = re.sub(r'<node id="9" .*?</node>', "", as_xml())
    site = read(cut, **OPTICS)
    assert re.search(r"corners are not all in the file.* way/1\b", " ".join(site.warnings))


def test_the_points_that_are_no_cameras_do_not_count_against_their_limit(read, monkeypatch):
    monkeypatch.setattr(entries, "MAX_CAMERAS", len(CAMERAS))
    assert len(read(as_xml(), **OPTICS).cameras) == len(CAMERAS)


def test_a_damaged_block_of_a_pbf_is_an_error(read, tmp_path):
    whole = as_pbf(tmp_path)
    for place in range(len(whole) // 3, len(whole) - 8, 61):
        with pytest.raises(InputError, match="damaged"):
            read(whole[:place] + b"\xff" * 8 + whole[place + 8 :], **OPTICS)


def test_in_a_list_of_cameras_a_watched_platform_is_one_and_a_watched_shop_is_none(read):
    tags = {"man_made": "surveillance"}, {"railway": "platform"}, {"shop": "bakery"}, {"amenity": "bank"}
    found = (feature((27, 60), osm_id=n, surveillance="yes", **each) for n, each in enumerate(tags))
    site = read(collection(*found), **OPTICS)
    assert [each.id for each in site.cameras] == ["0", "1"]
    assert "read as one camera each" in site.warnings[0]
