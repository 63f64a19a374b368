"""The background and the relief, through the server and on the screen."""

from dataclasses import replace
from io import BytesIO
from urllib.parse import urlsplit

import pytest
from PIL import Image
from playwright.sync_api import expect

from edgecov.errors import InputError
from edgecov.site.terrain import Terrain
from tests.support.backgrounds import OFFSETS, Dotted, LoopbackTiles, dot_near, floor_plan, site_round
from tests.support.waiting import wait_until
from tests.support.web.browser import PHONE
from tests.support.web.http import fetch

SVALBARD = Dotted(15.63, 78.22, away=4)


def assert_in_place(page, points):
    page.settle()
    screen, ratio = Image.open(BytesIO(page.page.screenshot())), page.ask("devicePixelRatio")
    for point in points:
        expected = [ratio * each for each in page.pixel(*point)]
        within = round(9 * page.ask("map.view.scale") * ratio)
        assert dot_near(screen, *expected, within) == pytest.approx(expected, abs=ratio)


@pytest.mark.parametrize("kind", ["geotiff", "url", "floor plan"])
def test_a_background_lies_within_a_pixel_of_its_place(serve, stage, open_map, tmp_path, cleanup, kind):
    points, stage.site, device = SVALBARD.points, SVALBARD.site, {}
    if kind == "geotiff":
        source = SVALBARD.geotiff(tmp_path / "photo.tif", "EPSG:32633")
    elif kind == "url":
        tiles = LoopbackTiles(lambda *tile: (200, SVALBARD.tile(*tile)) if tile[0] < 17 else (404, b""))
        source, device = cleanup.enter_context(tiles).url, {"color_scheme": "dark"}
    else:
        source, points, stage.site, device = (
            floor_plan(tmp_path / "plan.png"),
            OFFSETS,
            site_round(OFFSETS),
            PHONE,
        )
    url = serve(background=str(source), background_attribution="<b>© Survey</b>", web_token="t0ken").url
    page = open_map(f"{url}/#token=t0ken", **device)
    expect(page("#credit")).to_have_text("<b>© Survey</b>")
    assert_in_place(page, points)
    page.ask("map.moveTo(map.view.zoomed(0.37).panned(31, -17))")
    assert_in_place(page, points)
    expect(page("#layer-fault")).to_be_hidden()
    assert {urlsplit(each).netloc for each in page.requested} == {urlsplit(url).netloc}


def test_the_map_works_on_without_its_tile_server_and_says_so(serve, stage, open_map):
    stage.site = SVALBARD.site
    with LoopbackTiles(lambda *_: (500, b"")) as tiles:
        page = open_map(serve(background=tiles.url, background_attribution="© Survey").url)
        expect(page("#layer-fault")).to_contain_text("No tiles from 127.0.0.1: it answered 500")
        expect(page("#link")).to_have_text("Live")


def test_a_background_that_cannot_lie_under_the_site(serve, stage, tmp_path):
    path = str(SVALBARD.mbtiles(tmp_path / "streets.mbtiles", [14]))
    with pytest.raises(InputError, match="local metres"):
        serve(background=path)
    stage.site = SVALBARD.site
    url = serve(background=path).url
    stage.site = site_round(OFFSETS)
    rows = {key: row for table, key, row in fetch(url, "/live/feed").json["rows"] if table == "layers"}
    assert "local metres" in rows["background"]["notes"][0]
    assert fetch(url, "/live/tiles/background/0/0/0").status == 404


def test_tiles_need_the_token_and_odd_ones_are_refused(serve, stage):
    stage.site = replace(site_round(OFFSETS), terrain=Terrain.open("hills"))
    url, signed = serve(web_token="t0ken").url, {"Authorization": "Bearer t0ken"}
    wait_until(
        lambda: fetch(url, "/live/feed", headers=signed).json["rows"]
    )  # a slow first reading gives none
    assert fetch(url, "/live/tiles/relief/0/-1/0").status == 401
    expected = {"0/-1/0": 200, f"40/{2**40}/0": 204, "41/0/0": 404, "0/x/0": 404, f"0/{2**99}/0": 404}
    assert {
        tile: fetch(url, f"/live/tiles/relief/{tile}", headers=signed).status for tile in expected
    } == expected
