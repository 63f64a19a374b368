"""Each kind of source lands where it belongs, and each unusable one says why."""

import gzip
import os
import random
import sys

import numpy as np
import pyproj
import pytest
import rasterio
from PIL import Image
from rasterio import Affine

from edgecov.background import open_background, raster
from edgecov.background.cache import BytesCache
from edgecov.errors import EdgecovError, InputError
from edgecov.site.frame import Frame
from tests.support.backgrounds import (
    OFFSETS,
    Dotted,
    LoopbackTiles,
    dot_near,
    floor_plan,
    site_round,
    write_geotiff,
    write_mbtiles,
)

SVALBARD = Dotted(15.63, 78.22, away=4)  # so the plane's north leans by degrees
FIJI = Dotted(179.9999, -16.8)
METRE_PIXELS = Affine(1, 0, 0, 0, -1, 64)


def assert_in_place(background, points, frame, pixel=0.5):
    (x, y), side = points.mean(axis=0), round(240 / pixel)
    picture = background.draw(frame, (x - 120, y - 120, x + 120, y + 120), (side, side))
    for expected in (points - (x - 120, y + 120)) / (pixel, -pixel):
        assert dot_near(picture, *expected, within=round(20 / pixel)) == pytest.approx(expected, abs=0.4)


def colours(path, *points):
    picture = open_background(path).draw(Frame(), (0, 0, 128, 64), (128, 64))
    return [picture.getpixel(point) for point in points]


@pytest.mark.parametrize(
    ("place", "crs"),
    [(SVALBARD, 4326), (SVALBARD, 32633), (SVALBARD, 3413), (FIJI, 32760), (Dotted(-74, 40.7), 2263)],
)
def test_a_geotiff_in_any_system(tmp_path, place, crs):
    background = open_background(place.geotiff(tmp_path / "photo.tif", f"EPSG:{crs}"))
    assert background.check(place.site) == []
    for pixel in (0.5, 3):
        assert_in_place(background, place.points, place.site.frame, pixel)


@pytest.mark.parametrize(("place", "side"), [(SVALBARD, 256), (FIJI, 512)])
def test_mbtiles_at_its_zooms_and_past_them(tmp_path, place, side):
    credit = '<a href="x">&copy; Survey</a>'
    background = open_background(place.mbtiles(tmp_path / "a#b.mbtiles", (15, 16), side, attribution=credit))
    assert (background.attribution, background.check(place.site)) == ("© Survey", [])
    for pixel in (0.5, 3):
        assert_in_place(background, place.points, place.site.frame, pixel)


@pytest.mark.parametrize("name", ["plan.png", "plan.jpg", "plan.tif"])
def test_a_floor_plan_askew(tmp_path, name):
    assert_in_place(open_background(floor_plan(tmp_path / name)), OFFSETS, Frame())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_world_file_as_an_editor_saves_it(tmp_path, encoding):
    path = floor_plan(tmp_path / "plan.png")
    text = path.with_suffix(".pgw").read_text().replace(".", ",").replace("\n", " \r\n\r\n")
    path.with_suffix(".pgw").unlink()
    path.with_suffix(".WLD").write_text(text, encoding)
    assert_in_place(open_background(path), OFFSETS, Frame())


def test_the_plan_of_a_room_is_not_taken_for_degrees(tmp_path):
    background = open_background(floor_plan(tmp_path / "plan.png", pixel=0.02))
    assert background.pixel_size(Frame(), 0, 0) == pytest.approx(0.02)


def test_a_picture_with_no_system_takes_it_from_crs_or_a_prj(tmp_path):
    with rasterio.open(SVALBARD.geotiff(tmp_path / "made.tif", "EPSG:32633")) as file:
        path = write_geotiff(tmp_path / "bare.tif", file.read(), transform=file.transform)
    with pytest.raises(InputError, match="name it with --crs"):
        open_background(path).check(SVALBARD.site)
    assert_in_place(open_background(path, crs="EPSG:32633"), SVALBARD.points, SVALBARD.site.frame)
    path.with_suffix(".prj").write_text(pyproj.CRS(32633).to_wkt("WKT1_ESRI"))
    assert_in_place(open_background(path), SVALBARD.points, SVALBARD.site.frame)


def test_each_kind_of_pixel_gets_its_colour(tmp_path):
    halves = np.repeat([[[0, 1]]], 32, axis=2).repeat(64, axis=1).astype(np.uint8)
    black, white, clear, points = (0, 0, 0, 255), (255,) * 4, (0,) * 4, [(9, 9), (50, 9), (100, 9)]

    def written(name, bands, **profile):
        return write_geotiff(tmp_path / name, bands, transform=METRE_PIXELS, **profile)

    assert colours(written("counts.tif", 900 + 3000 * halves.astype("u2")), *points) == [black, white, clear]
    assert colours(written("bits.tif", halves, nbits=1), *points) == [black, white, clear]
    assert colours(written("collar.tif", 255 * halves.repeat(3, 0), nodata=0), *points) == [
        clear,
        white,
        clear,
    ]
    assert colours(written("alpha.tif", 255 * halves.repeat(4, 0)), *points) == [clear, white, clear]
    with rasterio.open(written("palette.tif", halves), "r+") as file:
        file.write_colormap(1, {0: (10, 20, 30), 1: (200, 100, 0)})
    assert colours(tmp_path / "palette.tif", *points) == [(10, 20, 30, 255), (200, 100, 0, 255), clear]


def test_a_thin_line_survives_a_wide_view(tmp_path):
    paper = np.full((1, 512, 512), 255, np.uint8)
    paper[0, :, 201] = 0
    background = open_background(write_geotiff(tmp_path / "plan.tif", paper, transform=METRE_PIXELS))
    assert np.asarray(background.draw(Frame(), (0, -448, 512, 64), (64, 64)))[30, 25, 0] < 235


def test_a_background_elsewhere_is_a_warning_and_one_off_the_frame_an_error(tmp_path):
    for path in (SVALBARD.geotiff(tmp_path / "a.tif", "EPSG:4326"), SVALBARD.mbtiles(tmp_path / "a.mbtiles")):
        background = open_background(path)
        assert background.check(FIJI.site) == [f"the background {path} misses the site"]
        assert background.draw(FIJI.site.frame, (0, 0, 99, 99), (64, 64)).getbbox() is None
        background.draw(SVALBARD.site.frame, (-1e11, -1e11, 1e11, 1e11), (64, 64))  # ends, in bounded memory
        with pytest.raises(InputError, match="the site is in local metres"):
            background.check(site_round(OFFSETS))


def test_many_tiles_of_a_single_zoom_get_a_warning(tmp_path):
    tile = FIJI.tile(0, 0, 0, side=16)
    path = write_mbtiles(tmp_path / "a.mbtiles", [(18, column, 0, tile) for column in range(1000)])
    assert "no coarse zooms" in open_background(path).check(FIJI.site)[0]


def test_unusable_files_are_refused_with_their_fix(tmp_path, monkeypatch):
    def refusal(path):
        with pytest.raises(InputError) as caught:
            open_background(path)
        return str(caught.value)

    assert "cannot read the background" in refusal(tmp_path / "none.tif")
    (tmp_path / "link.tif").write_text("<VRTDataset/>")
    assert "is not a GeoTIFF, MBTiles, PNG or JPEG" in refusal(tmp_path / "link.tif")
    whole = SVALBARD.geotiff(tmp_path / "photo.tif", "EPSG:4326").read_bytes()
    (tmp_path / "half.tif").write_bytes(whole[: len(whole) // 2])
    assert "cut off" in refusal(tmp_path / "half.tif")
    (tmp_path / "photo.tif.ovr").write_text("<VRTDataset/>")
    assert "photo.tif.ovr is not a TIFF" in refusal(tmp_path / "photo.tif")
    Image.new("L", (9, 9)).save(tmp_path / "plan.png")
    assert "write plan.pgw beside it" in refusal(tmp_path / "plan.png")
    for text, fault in (
        ("1 0 0 -1 5", "six numbers"),
        ("1 0 0 -1 5 nan", "six numbers"),
        ("0 0 0 0 5 5", "no size"),
    ):
        (tmp_path / "plan.pgw").write_text(text)
        assert fault in refusal(tmp_path / "plan.png")
    monkeypatch.setattr(raster, "MAX_PLAIN_PIXELS", 80)
    assert "the limit for a PNG or JPEG; convert it" in refusal(tmp_path / "plan.png")
    assert "holds no tiles" in refusal(write_mbtiles(tmp_path / "empty.mbtiles", []))
    assert "vector tiles" in refusal(
        write_mbtiles(tmp_path / "pbf.mbtiles", [(0, 0, 0, gzip.compress(b"x"))])
    )
    (tmp_path / "half.mbtiles").write_bytes((tmp_path / "pbf.mbtiles").read_bytes()[:200])
    assert "not a usable MBTiles" in refusal(tmp_path / "half.mbtiles")
    monkeypatch.delitem(sys.modules, raster.__name__)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert "from the extra gis" in refusal(tmp_path / "plan.png")


def test_a_damaged_file_is_drawn_or_refused(tmp_path):
    rng, path, refused = random.Random(0), tmp_path / "plan.tif", 0
    Image.linear_gradient("L").convert("1").resize((64, 64)).save(path, compression="group4")
    path.with_suffix(".tfw").write_text("1 0 0 -1 0 64")
    whole = path.read_bytes()
    for _ in range(100):
        damaged = bytearray(whole)
        damaged[-rng.randrange(1, 120)] = rng.randrange(256)  # among its tags
        path.write_bytes(damaged)
        try:
            colours(path)
        except InputError:
            refused += 1
    assert 0 < refused < 100


def test_a_server_is_asked_once_for_each_tile_and_its_finest_zoom_is_enlarged():
    with LoopbackTiles(lambda *tile: (200, SVALBARD.tile(*tile)) if tile[0] <= 15 else (404, b"")) as server:
        background = open_background(server.url, attribution="© Survey")
        assert (background.check(SVALBARD.site), server.asked) == ([], [])
        for _ in range(2):
            assert_in_place(background, SVALBARD.points, SVALBARD.site.frame)
    paths, headers = zip(*server.asked, strict=True)
    assert len(set(paths)) == len(paths)
    assert headers[0]["User-Agent"].startswith("edgecov/")


@pytest.mark.parametrize(
    ("status", "body", "fault"),
    [
        (401, b"", "answered 401"),
        (403, b"", r"has no tiles of this place \(it answered 403"),
        (302, b"", "answered 302"),
        (200, b"<html>", "not a PNG, JPEG or WebP"),
        (200, bytes(5_000_000), "over 4,000,000 bytes"),
        (404, b"", "has no tiles of this place"),
    ],
    ids=["no login", "refused", "redirect", "page", "huge", "missing"],
)
def test_a_failing_server_is_named_without_its_key_and_left_alone(status, body, fault):
    with LoopbackTiles(lambda *_: (status, body)) as server:
        background = open_background(server.url, attribution="© Survey")
        for _ in range(3):
            with pytest.raises(EdgecovError, match=fault) as caught:
                background.draw(FIJI.site.frame, (0, 0, 9e4, 9e4), (64, 64))
            assert "s3cret" not in str(caught.value)
    assert len(server.asked) == len({path for path, _ in server.asked})
    assert len(server.asked) == 1 or status in (403, 404)


@pytest.mark.parametrize("status", [200, 204, 400, 403, 416])
def test_whatever_a_server_says_past_its_finest_zoom_a_coarser_tile_is_shown(status):
    with LoopbackTiles(
        lambda *tile: (200, SVALBARD.tile(*tile)) if tile[0] <= 15 else (status, b"")
    ) as server:
        assert_in_place(
            open_background(server.url, attribution="© Survey"), SVALBARD.points, SVALBARD.site.frame
        )


def test_tiles_are_kept_on_disk_and_fetched_again_when_stale_or_damaged(tmp_path):
    def fetched():
        server.asked.clear()
        assert_in_place(open_background(server.url, attribution="©"), FIJI.points, FIJI.site.frame, pixel=1)
        return len(server.asked)

    with LoopbackTiles(lambda *tile: (200, FIJI.tile(*tile))) as server:
        count, (stale, damaged, *rest) = fetched(), (tmp_path / "cache/tiles").iterdir()
        assert (count, fetched()) == (2 + len(rest), 0)
        os.utime(stale, (0, 0))
        damaged.write_bytes(damaged.read_bytes()[:50])
        assert fetched() == 2
        os.utime(stale, (0, 0))
        server.answer = lambda *_: (500, b"")
        assert fetched() == 1  # and the stale one is shown


def test_a_picture_in_degrees_is_in_the_system_that_is_given(tmp_path):
    place = Dotted(139.7, 35.7)  # Tokyo's old datum is 450 m from WGS84
    with rasterio.open(place.geotiff(tmp_path / "named.tif", "EPSG:4301")) as named:
        path = write_geotiff(tmp_path / "bare.tif", named.read(), transform=named.transform)
    assert_in_place(open_background(path, crs="EPSG:4301"), place.points, place.site.frame)


def test_a_url_needs_its_three_fields_and_a_credit():
    with LoopbackTiles(None) as server:
        with pytest.raises(InputError, match="--background-attribution"):
            open_background(server.url)
        for url in (
            server.url.replace("{y}", "1"),
            f"{server.url}&{{key}}",
            server.url.replace("http", "ftp"),
        ):
            with pytest.raises(InputError, match="must look like"):
                open_background(url, attribution="© Survey")
    assert server.asked == []


def test_the_cache_forgets_what_was_used_longest_ago():
    cache, made = BytesCache(3000), []
    for key in "abacab":
        cache.get(key, lambda key=key: made.append(key) or bytes(1000))
    assert made == list("abcb")
