import json
import re
import signal
import urllib.request
from datetime import UTC, datetime

import pytest

from edgecov.cli.demo.standing import Patience, Standing
from edgecov.coverage import evaluate
from edgecov.site.model import Site
from firmware_sim import Drop, plan_drop, square_map
from tests.support.process import ROOT

FIRST_RUN = 200  # seconds; it may have to compile the kernels


def write_map(path, **properties):
    ring = [[24.94, 60.17], [24.942, 60.17], [24.942, 60.171], [24.94, 60.171], [24.94, 60.17]]
    shapes = [
        ({"type": "Polygon", "coordinates": [ring]}, {"role": "region", **properties}),
        ({"type": "LineString", "coordinates": [ring[0], ring[2]]}, {"role": "obstacle"}),
    ]
    features = [{"type": "Feature", "geometry": shape, "properties": more} for shape, more in shapes]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def test_the_papers_drop_goes_from_half_to_over_two_thirds(start_edgecov):
    demo = start_edgecov("demo", "--nodes", 150, "--once", "--json", "--web", "127.0.0.1:0")
    assert demo.wait(FIRST_RUN) == 0, demo.output
    result = json.loads(demo.stdout)
    assert list(result) == ["nodes", "confirmed", "initial_coverage", "coverage", "seconds"]
    assert result["nodes"] == result["confirmed"] == 150
    cameras = [landing.camera for landing in plan_drop(Drop())]
    landed = evaluate(Site(cameras, square_map().regions), {camera.id: camera.azimuth for camera in cameras})
    assert result["initial_coverage"] == pytest.approx(landed, abs=1e-4)
    assert landed == pytest.approx(0.5, abs=0.03)
    assert result["coverage"] >= 0.68
    assert "Live map: http://127.0.0.1:" in demo.stderr
    assert "WARNING" not in demo.stderr


def test_heads_that_tilt_and_zoom_are_aimed_over_hills(start_edgecov):
    flags = ["--terrain", "hills", "--ptz", "--nodes", 8, "--side", 150, "--budget", 0.2, "--web", "off"]
    demo = start_edgecov("demo", *flags, "--once", "--json")
    assert demo.wait(2 * FIRST_RUN) == 0, demo.output
    result = json.loads(demo.stdout)
    assert result["confirmed"] == 8
    assert result["coverage"] > 1.5 * result["initial_coverage"]


def test_a_visitor_knocks_out_nodes_on_a_map_of_their_own(start_edgecov, mosquitto, tmp_path):
    real_site = {"EDGECOV_STATE": str(tmp_path / "state"), "EDGECOV_BROKER": mosquitto.url}
    flags = ["--map", write_map(tmp_path / "map.json"), "--nodes", 12, "--mixed-types", "--budget", 0.1]
    demo = start_edgecov("demo", *flags, "--web", "127.0.0.1:0", env=real_site)
    demo.wait_for("Press Ctrl-C", FIRST_RUN)
    assert "12 of 12 nodes confirmed" in demo.stdout
    before, after = map(float, re.findall(r"Coverage \w+: +([\d.]+)%", demo.stdout))
    assert after > before

    url = re.search(r"Live map: (\S+)", demo.stdout)[1]
    victims = json.dumps({"nodes": ["n0", "n1"]}).encode()
    request = urllib.request.Request(f"{url}/live/knock-out", victims, {"Content-Type": "application/json"})
    urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()
    demo.wait_for("10 nodes alive")

    assert demo.stop(signal.SIGINT) == 0
    assert "Traceback" not in demo.stderr
    assert not (tmp_path / "state").exists()
    assert "edgecov" not in mosquitto.log.replace(str(tmp_path), "")


def test_once_does_not_wait_for_a_region_whose_hours_have_not_begun(start_edgecov, tmp_path):
    hour = (datetime.now(UTC).hour + 12) % 24
    path = write_map(tmp_path / "map.json", when=f"{hour}:00-{hour}:30")
    demo = start_edgecov("demo", "--once", "--map", path, "--web", "off", env={"EDGECOV_TIMEZONE": "UTC"})
    assert demo.wait(FIRST_RUN) == 1
    assert "no region is active" in demo.stderr


def test_patience_is_renewed_only_by_getting_further_than_before():
    patience = Patience(10)

    def out(confirmed, now):
        return patience.has_run_out(Standing(5, 5, confirmed, False, None), now)

    assert [out(0, 0), out(3, 9), out(1, 15), out(3, 19), out(3, 20)] == [False] * 4 + [True]


def test_the_manuals_touring_demo_gives_the_figures_of_tours(start_edgecov):
    command = re.search(
        r"edgecov (demo --terrain hills .*--stops .*)", (ROOT / "docs/guides/tours.md").read_text()
    )[1]
    demo = start_edgecov(*command.split(), "--nodes", 12, "--once", "--json", "--web", "off")
    assert demo.wait(FIRST_RUN) == 0, demo.output
    result = json.loads(demo.stdout)
    assert result["confirmed"] == 12
    assert result["coverage"] > 2 * result["momentary_coverage"] > 0
    assert result["revisit"] > 10
