import json
import re
import signal
import socket
import urllib.request

import pytest

from edgecov.cli.demo.standing import Patience, Standing
from edgecov.coverage import evaluate
from edgecov.site.model import Site
from firmware_sim import Drop, plan_drop, square_map
from tests.support.waiting import wait_until

FIRST_RUN = 200  # seconds; it may have to compile the kernels
SMALL = ["--nodes", 12, "--side", 120, "--budget", 0.1]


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
    cameras = [placement.camera for placement in plan_drop(Drop())]
    landed = evaluate(Site(cameras, square_map().regions), {camera.id: camera.azimuth for camera in cameras})
    assert result["initial_coverage"] == pytest.approx(landed, abs=1e-4)
    assert landed == pytest.approx(0.5, abs=0.03)
    assert result["coverage"] >= 0.68
    assert "Live map: http://127.0.0.1:" in demo.stderr
    assert "WARNING" not in demo.stderr


def test_mixed_cameras_on_a_wgs84_map_touch_no_configured_state_or_broker(start_edgecov, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as configured:
        variables = {
            "EDGECOV_STATE": str(tmp_path / "state"),
            "EDGECOV_BROKER": f"mqtt://127.0.0.1:{configured.getsockname()[1]}",
        }
        flags = ["--map", write_map(tmp_path / "map.json"), "--nodes", 25, "--mixed-types", "--budget", 0.1]
        demo = start_edgecov("demo", "--once", "--web", "off", *flags, env=variables)
        assert demo.wait(FIRST_RUN) == 0, demo.output
    before, after = map(float, re.findall(r"Coverage \w+: +([\d.]+)%", demo.stdout))
    assert "25 of 25 nodes confirmed" in demo.stdout
    assert after > before
    assert not (tmp_path / "state").exists()


def test_a_visitor_knocks_out_nodes_and_ctrl_c_ends_it(start_edgecov):
    demo = start_edgecov("demo", *SMALL, "--web", "127.0.0.1:0")
    demo.wait_for("Press Ctrl-C", FIRST_RUN)
    url = re.search(r"Live map: (\S+)", demo.stdout)[1]
    victims = json.dumps({"nodes": ["n0", "n1"]}).encode()
    request = urllib.request.Request(f"{url}/live/knock-out", victims, {"Content-Type": "application/json"})
    urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()
    wait_until(lambda: "10 nodes alive" in demo.stdout, what=lambda: demo.output)
    assert demo.stop(signal.SIGINT) == 0
    assert "Traceback" not in demo.stderr


def test_patience_is_renewed_only_by_getting_further_than_before():
    patience = Patience(10)

    def out(confirmed, now):
        return patience.has_run_out(Standing(5, 5, confirmed, False, None), now)

    assert [out(0, 0), out(3, 9), out(1, 15), out(3, 19), out(3, 20)] == [False] * 4 + [True]
