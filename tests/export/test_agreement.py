"""On random sites, all figures and shapes that are shown agree with each other and with plain methods."""

import json
import re
from dataclasses import replace
from datetime import time
from functools import reduce

import numpy as np
import pyogrio.raw
import pytest
import shapely

from edgecov import Region, Site, evaluate, read_site, solve
from edgecov.cli.summary import describe
from edgecov.export import Result, write_result
from edgecov.web.camera_rows import CameraRows
from tests.support import exact
from tests.support.sites import cluttered
from tests.support.terrain import cluttered_on_hills, traced_coverage

HOURS = {time(12): "08:00-18:00", time(23): "18:00-08:00"}


def with_hours(site, on_terrain):
    """The first region is all the ground. On terrain, the night's lies over it and looks higher."""
    whole, *rest = site.regions
    day, night = HOURS.values()
    if on_terrain:
        regions = [replace(whole, when=day, target_height=0), replace(whole, when=night, target_height=6)]
    else:
        regions = [whole, *(replace(each, when=[day, night, None][n % 3]) for n, each in enumerate(rest))]
    return replace(site, regions=[replace(each, name=f"r{n}") for n, each in enumerate(regions)])


def exported_views(result, folder):
    write_result(result, folder / "plan.geojson")
    found = json.loads((folder / "plan.geojson").read_text())["features"]
    views = (each for each in found if each["properties"].get("role") == "view")
    return {each["properties"]["camera"]: shapely.geometry.shape(each["geometry"]) for each in views}


def views_of_the_geopackage(result, folder):
    write_result(result, folder / "plan.gpkg")
    return dict(enumerate(shapely.from_wkb(pyogrio.raw.read(folder / "plan.gpkg", layer="views")[2])))


def views_of_the_page(site, plan):
    """A sector, cut by the rings of its camera's horizon."""
    cache, views = CameraRows(), {}
    cache.use_map(site)
    poses = plan.poses or {}
    cameras = [replace(each, fov_min=None, fov_max=None, **poses.get(each.id, {})) for each in site.cameras]
    for camera, row in zip(cameras, cache.rows(cameras).values(), strict=True):
        view = exact.view(Site(), camera, plan.targets[camera.id])
        if row.horizon is not None:
            rings = [np.reshape(ring, (-1, 2)) * row.range + (row.x, row.y) for ring in row.horizon]
            parts = (shapely.Polygon(ring).buffer(0) for ring in rings)
            view &= reduce(shapely.symmetric_difference, parts, shapely.Polygon())
        views[camera.id] = view
    return views


@pytest.mark.parametrize("seed", range(12))
def test_all_that_is_shown_agrees(tmp_path, seed):
    on_terrain, at = seed % 3 == 2, list(HOURS)[seed % 2]
    site, hills = cluttered_on_hills(6, seed) if on_terrain else (cluttered(10, seed), None)
    cameras = [replace(each, fov_min=None, fov_max=None) for each in site.cameras]
    site = with_hours(replace(site, cameras=cameras), on_terrain)
    result = Result(site, plan := solve(site, iterations=3, seed=seed, at=at), at)
    now = replace(site, regions=[replace(each, when=None) for each in site.active_regions(at)])
    solid = shapely.union_all([each.geometry for each in site.obstacles if each.geometry.area])

    def truth(regions):
        if not on_terrain:
            return exact.exact_coverage(replace(now, regions=regions), plan.targets)
        poses = {
            each.id: {"tilt": each.tilt, "fov": each.fov, "azimuth": plan.targets[each.id]}
            | (plan.poses or {}).get(each.id, {})
            for each in site.cameras
        }
        return traced_coverage(replace(now, regions=regions), hills.at, poses)

    said, text, near = result.summary(), describe(result), 0.008 if on_terrain else 0.003
    assert said["coverage"] == pytest.approx(truth(now.regions), abs=near)
    assert re.search(rf"Coverage +{said['coverage']:.1%}", text)
    for region, figures in zip(now.regions, said["regions"], strict=True):
        assert figures["area"] == pytest.approx((region.geometry - solid).area, rel=0.004)
        assert figures["coverage"] == pytest.approx(truth([region]), abs=near)
        assert re.search(rf"{region.name} +{figures['coverage']:.1%}", text)

    ground = now.regions[0].geometry - solid
    exported = exported_views(result, tmp_path), views_of_the_geopackage(result, tmp_path)
    for views in (*exported, views_of_the_page(now, plan)):
        seen = shapely.union_all(list(views.values())) & ground
        assert seen.area / ground.area == pytest.approx(said["regions"][0]["coverage"], abs=near)
    if not on_terrain:  # whose made-up hills no file holds
        for path in (tmp_path / "plan.geojson", tmp_path / "plan.gpkg"):
            assert evaluate(read_site(path), plan.targets, at=at) == pytest.approx(said["coverage"], abs=1e-4)


def test_a_building_beside_a_region_takes_nothing_from_its_area():
    random, site = np.random.default_rng(0), cluttered(30, 1)
    solid = shapely.union_all([each.geometry for each in site.obstacles if each.geometry.area])
    boxes = [shapely.box(*corner, *corner + 60) for corner in random.uniform(0, 270, (40, 2))]
    site = replace(site, regions=list(map(Region, boxes)))
    areas = [each.area for each in Result(site, solve(site, iterations=1, seed=1)).survey.regions]
    assert areas == pytest.approx([(box - solid).area for box in boxes], rel=0.005)
