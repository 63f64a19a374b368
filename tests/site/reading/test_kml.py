import pytest

from edgecov.errors import InputError
from tests.support.site_files import kml, kml_point, placemark, positions, zipped

GATE = placemark(kml_point("24.94,60.17,12"), "Porte é", range=40, fov=90, heading="SW")
RING = "<LinearRing><coordinates>{}</coordinates></LinearRing>"
OUTER = RING.format("24.940,60.170 24.942,60.170\n24.942,60.171 24.940,60.171 24.940,60.170")
INNER = RING.format("24.9405,60.17025 24.9415,60.17025 24.9415,60.17075 24.9405,60.17075")
YARD = (
    f"<Polygon><outerBoundaryIs>{OUTER}</outerBoundaryIs><innerBoundaryIs>{INNER}</innerBoundaryIs></Polygon>"
)
SCHEMA_DATA = (
    '<Placemark id="p1"><name>Porte é</name><LookAt><heading>5</heading><range>7000</range></LookAt>'
    "<description><![CDATA[<b>range: 9</b>]]></description><gx:balloonVisibility>1</gx:balloonVisibility>"
    '<ExtendedData><SchemaData><SimpleData name="Range">40</SimpleData><SimpleData name="FOV">90</SimpleData>'
    f"</SchemaData><my:azimuth>225</my:azimuth></ExtendedData>{kml_point(' 24.94, 60.17 ')}</Placemark>"
)


@pytest.mark.parametrize(
    "content",
    [
        kml(GATE),
        f"\n  {kml(f'<Folder><Folder><name>Regions</name>{GATE}</Folder></Folder>')}",
        kml(SCHEMA_DATA),
        kml(GATE).replace('"1.0"', '"1.0" encoding="ISO-8859-1"').encode("latin-1"),
        kml(GATE).replace('"1.0"', '"1.0" encoding="UTF-8"').encode("utf-16"),
        GATE,
        zipped({"doc.kml": kml(GATE), "files/icon.png": b"\x89PNG", "__MACOSX/._doc.kml": b"\0\5"}),
    ],
)
def test_one_camera_in_many_wrappings(read, content):
    site = read(content)
    assert positions(site) == {"Porte é": (24.94, 60.17)}
    assert [(each.range, each.fov, each.azimuth) for each in site.cameras] == [(40, 90, 225)]
    assert site.warnings == ()


def test_a_role_comes_from_the_data_or_the_folder(read):
    lines = "".join(
        f"<LineString><coordinates>24.94,{n} 24.941,{n}</coordinates></LineString>" for n in (60.17, 60.171)
    )
    labelled = placemark(
        f"<MultiGeometry>{kml_point('24.941,60.1705')}{YARD}</MultiGeometry>", "yard", role="region"
    )
    site = read(
        kml(
            labelled,
            f"<Folder><name>Walls</name>{placemark(f'<MultiGeometry>{lines}</MultiGeometry>')}</Folder>",
        )
    )
    assert site.cameras == ()
    assert site.regions[0].geometry.area == pytest.approx(0.75 * 111.0 * 111.4, rel=0.002)
    assert site.obstacles[0].geometry.length == pytest.approx(111.0, rel=0.002)


def test_a_polygon_needs_a_role(read):
    with pytest.raises(InputError, match="placemark 2: a Polygon has no role"):
        read(kml(GATE, placemark(YARD)))


def test_placemarks_without_a_position_are_skipped(read):
    points = ["", kml_point(""), kml_point("0,0,0"), kml_point("24,94,60,17"), kml_point("24.94 60.17")]
    site = read(kml(GATE, *map(placemark, points)), range=9, fov=9)
    assert (len(site.cameras), len(site.skipped)) == (1, 5)


def test_every_document_of_a_kmz_is_read_and_no_link_is_followed(read):
    link = "<NetworkLink><Link><href>https://example.invalid/more.kml</href></Link></NetworkLink>"
    site = read(zipped({"doc.kml": kml(link), "files/more.kml": kml(GATE)}))
    assert len(site.cameras) == 1
    assert "network links are not followed" in site.warnings[0]
