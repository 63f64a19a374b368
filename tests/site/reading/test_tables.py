import pytest

from edgecov.errors import InputError
from tests.support.site_files import positions, unzipped, workbook, zipped

CLEAN = "id,lat,lon,range,fov,azimuth\nTöölö,60.1725,24.9425,40.5,90,45\nb,60.175,24.945,1200,60,270\n"
ROWS = [
    ["id", "lat", "lon", "range", "fov", "azimuth"],
    ["Töölö", 60.1725, 24.9425, 40.5, 90, 45],
    ["b", 60.175, 24.945, 1200, 60, 270],
]
BODY = CLEAN.partition("\n")[2]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")

SAVED_AS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": SEMICOLONS,
    "quoted decimal commas": '"' + SEMICOLONS.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "thousands point": SEMICOLONS.replace("1200", "1.200"),
    "thousands comma": CLEAN.replace("1200", '"1,200"'),
    "sep line": f"sep=;\n{SEMICOLONS}",
    "title rows": f"Cameras, north yard\nLocation,Helsinki\n\n{CLEAN}",
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,\n"),
    "comments": f"# exported\n{CLEAN}# end\n",
    "fenced": f"```csv\n{CLEAN}```\n",
    "header again": CLEAN.replace("\nb,", "\nid,lat,lon,range,fov,azimuth\nb,"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "spelling": f"Camera ID, Latitude (°N) ,LNG,Range_m,Field of View [deg],Heading\n{BODY}",
    "longer names": f"id,Site latitude,location.lng,range,fov,azimuth\n{BODY}",
    "openstreetmap": f"@id,@lat,@lon,range,fov,camera:direction\n{BODY}",
    "units row": CLEAN.replace("azimuth\n", "azimuth\n,deg,deg,km,-,°\n")
    .replace("40.5", "0.0405")
    .replace("1200", "1.2"),
    "compass": CLEAN.replace(",45\n", ",NE\n").replace(",270", ",west"),
    "beyond a turn": CLEAN.replace(",45\n", ",405\n").replace(",270", ",-90"),
    "dms": CLEAN.replace("60.1725", "60°10'21\"N").replace("24.945", "E 24 56 42"),
    "x and y": f"id,Y,X,range,fov,azimuth\n{BODY}",
    "one cell": "id;Geo Point;range;fov;azimuth\n"
    "Töölö;60.1725, 24.9425;40.5;90;45\nb;60.175, 24.945;1200;60;270",
    "wkt": "id,WKT,range,fov,azimuth\n"
    "Töölö,POINT Z (24.9425 60.1725 9),40.5,90,45\nb,point(24.945 60.175),1200,60,270",
    "xlsx": workbook(Cameras=ROWS),
    "xlsx with titles": workbook(Notes=[["read me"]], List=[["Survey"], [], *([None, *row] for row in ROWS)]),
    "xlsx of text": workbook(List=[line.split(";") for line in SEMICOLONS.splitlines()]),
    "xlsx of two sheets": workbook(North=ROWS[:2], South=ROWS[::2]),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_as_people_save_it_reads_as_the_clean_one(read, form):
    site = read(SAVED_AS[form])
    assert positions(site) == {"Töölö": (24.9425, 60.1725), "b": (24.945, 60.175)}
    assert [(c.range, c.fov, c.azimuth) for c in site.cameras] == [(40.5, 90, 45), (1200, 60, 270)]
    assert not site.skipped


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Северные ворота", "cp1251"),
        ("Café – l’entrée", "cp1252"),
        ("Peña Tromsø", "cp1252"),
        ("Łódź", "cp1250"),
        ("Plzeň náměstí", "cp1250"),
        ("İstanbul Şişli", "cp1254"),
        ("Töölö café", "mac_roman"),
        ("Töölö café", "cp850"),
        ("東京駅の北口にあるカメラ", "cp932"),
    ],
)
def test_a_code_page_is_guessed_aloud(read, name, encoding):
    site = read(CLEAN.replace("Töölö", name).encode(encoding))
    assert site.cameras[0].id == name
    assert encoding in site.warnings[0]


def test_one_stray_byte_does_not_garble_the_rest(read):
    site = read(CLEAN.encode().replace(b"\nb,", b"\nb\xe9,"))
    assert [camera.id for camera in site.cameras] == ["Töölö", "bé"]
    assert "not UTF-8" in site.warnings[0]


def test_a_mark_taken_for_thousands_is_said(read):
    (warning,) = read(SAVED_AS["thousands point"]).warnings
    assert warning.startswith("1.234 is read as 1234")


def test_headers_give_units_and_hemispheres(read):
    site = read("lat,Longitude (°W),Range (ft),fov_rad\n40.7,74.01,100,1.5707963268")
    assert positions(site) == {"camera-1": (-74.01, 40.7)}
    assert (site.cameras[0].range, site.cameras[0].fov) == pytest.approx((30.48, 90))


def test_unknown_headers_are_listed_and_can_be_mapped(read):
    table = "Tunnus;Pohjoinen;Itä;Kantama;lat\n7;60,17;24,94;30;n/a"
    with pytest.raises(InputError, match=r"'Pohjoinen', 'Itä'.*--column lat=NAME"):
        read(table)
    site = read(table, fov=60, columns={"id": "tunnus", "lat": "Pohjoinen", "lng": "ITÄ", "range": "Kantama"})
    assert positions(site) == {"7": (24.94, 60.17)}
    assert site.cameras[0].range == 30


@pytest.mark.parametrize(
    ("columns", "message"),
    [({"colour": "id"}, "'colour' is no field"), ({"range": "Reach"}, "no file has.*'Reach'")],
)
def test_a_mapping_that_cannot_apply_is_refused(read, columns, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, columns=columns)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("c,,,40,90", "no position"),
        ("c,null,NULL,40,90", "no position"),
        ("c,60.17", "no position"),
        ("c,0,0,40,90", "0,0"),
        ("c,about 60,24.9,40,90", "lat 'about 60' is not a number"),
        ("c,601.7,24.9,40,90", "out of range"),
        ("c,24.94,60.17,40,90", "swapped"),
        ("c,60,17,24,94,40,90", "more cells"),
        ("c,60.17,24.94,-5,90", "range must be"),
        ("c,60.17,24.94,40,#REF!", "fov '#REF!'"),
        ("c,60.17,24.94,,90", "--range"),
        ("Total,60.17,24.94,1240,150", "totals"),
    ],
)
def test_a_bad_row_is_skipped_with_its_reason(read, row, reason):
    site = read(CLEAN + row)
    assert len(site.cameras) == 2
    (skipped,) = site.skipped
    assert "file1 row 4" in skipped.source
    assert reason in skipped.reason


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('id,x,y,range,fov\na,1,2,"1,200",90', "decimal comma or a thousands comma"),
        (CLEAN.replace("Töölö", '"Töölö'), "row 2 opens a quotation mark"),
        ("lat,lon,lat\n1,2,3", "two columns are called 'lat'"),
        ("start lat,end lat,lon\n1,2,3", "lat could be in 'end lat' or 'start lat'"),
        ("name,location\ngate,Main Street", "--column lat=NAME"),
        ("60.17,24.94\n60.18,24.95", "add a header row"),
        (CLEAN.replace("b,", "b\0,"), "line 3 holds a NUL"),
        (workbook(Notes=[["nothing", "here"]]), "'nothing', 'here'"),
    ],
)
def test_an_unclear_table_is_refused_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_wkt_rows_are_regions_and_obstacles(read):
    site = read(
        "role,name,weight,when,geometry,range,fov\n"
        'Region,yard,2,08:00-18:00,"POLYGON ((0 0, 50 0, 50 50, 0 50, 0 0), (1 1, 2 1, 2 2, 1 2, 1 1))",,\n'
        'obstacle,fence,,,"LINESTRING (5 5, 5 30)",,\n'
        ",gate,,,POINT (0 0),40,90\n"
    )
    (yard,), (fence,) = site.regions, site.obstacles
    assert (yard.name, yard.weight, yard.when, yard.geometry.area) == ("yard", 2, "08:00-18:00", 2499)
    assert fence.geometry.length == 25
    assert positions(site) == {"gate": (0, 0)}


def test_a_sheet_gives_its_name_as_a_role_and_one_left_out_is_named(read):
    wall = [["wkt"], ["LINESTRING (24.9420 60.1720, 24.9430 60.1720)"]]
    site = read(workbook(Cameras=ROWS, Walls=wall, Budget=[["cost", 5]]))
    assert site.obstacles[0].geometry.length == pytest.approx(55.5, abs=0.1)
    assert any("sheet 'Budget'" in warning for warning in site.warnings)


@pytest.mark.parametrize(("cells", "warned"), [("D2:D3", True), ("G1:H1", False)])
def test_cells_merged_down_a_column_are_pointed_out(read, cells, warned):
    members, sheet = unzipped(workbook(Cameras=ROWS)), "xl/worksheets/sheet1.xml"
    merged = f'</sheetData><mergeCells><mergeCell ref="{cells}"/></mergeCells>'.encode()
    site = read(zipped(members | {sheet: members[sheet].replace(b"</sheetData>", merged)}))
    assert ("merged" in "".join(site.warnings)) == warned


def test_a_formula_that_was_never_calculated_is_pointed_out(read):
    site = read(workbook(Cameras=[ROWS[0], ["a", 60.17, 24.94, "=20*2", 90]]), range=9)
    assert "formulas with no stored result" in site.warnings[0]


def test_a_sheet_that_understates_its_size_is_read_whole(read):
    members = unzipped(workbook(Cameras=ROWS))
    sheet = members["xl/worksheets/sheet1.xml"]
    assert b"A1:F3" in sheet
    assert (
        len(read(zipped(members | {"xl/worksheets/sheet1.xml": sheet.replace(b"A1:F3", b"A1:A1")})).cameras)
        == 2
    )
