"""Simulated ONVIF cameras behind a bridge, and servers that answer as a test tells them to."""

import contextlib
import http.server
import ssl
import threading
import time
from dataclasses import replace

from edgecov.angles import angle_between
from edgecov.bridge.onvif.endpoint import CameraLogin
from edgecov.bridge.records import build_records, read_cameras
from edgecov.bridge.service import Bridge
from edgecov.bridge.timing import BridgeTiming
from edgecov.config import Settings
from edgecov.gateway.timing import Timing
from edgecov.site.reading import read_site
from firmware_sim.onvif import PASSWORD, USERNAME
from tests.support.exact import exact_coverage

NODE = "edgecov/v1/default/node"
LOGIN = CameraLogin(USERNAME, PASSWORD)
ENVIRONMENT = {"EDGECOV_ONVIF_USERNAME": USERNAME, "EDGECOV_ONVIF_PASSWORD": PASSWORD}
BRISK = BridgeTiming(
    poll=0.2, moving_poll=0.05, stall=0.3, settle=0.3, identify=0.3, longest_retry=0.3, timeout=20
)
QUICK_GATEWAY = Timing(roll_call=0.2, settle=0.2, drop_quiet=0.3, offline_grace=0.1, repair_gap=0.5)


def report(probe, name, where=None):
    return probe.wait_for(f"{NODE}/{name}/report", where).data


def aim(probe, name, seq=1, **target):
    """The report that confirms it, or says that the camera is fixed."""
    report(probe, name)
    probe.publish(f"{NODE}/{name}/target", {"seq": seq, **target})
    return report(probe, name, lambda data: data.get("seq") == seq or data["fixed"])


def hurried(cameras):
    for camera in cameras:
        camera.motors.speed = 1500
        camera.delay /= 10
    return cameras


@contextlib.contextmanager
def bridging(site_file, broker, password=PASSWORD, stops=None, **timing):
    """A bridge on a thread."""
    settings = Settings(map=site_file, onvif_username=USERNAME, onvif_password=password, stops=stops)
    records, unusable = build_records(read_cameras(settings), settings)
    assert not unusable
    bridge = Bridge(records, broker.settings, "default", replace(BRISK, **timing))
    stop = threading.Event()
    thread = threading.Thread(target=bridge.run, args=[stop.is_set])
    thread.start()
    try:
        yield bridge
    finally:
        stop.set()
        thread.join()


def has_settled(server, probe):
    """The gateway's status, if it has just the plugged-in cameras and each really points as planned."""
    latest = probe.latest("edgecov/v1/default/+")
    status, plan = (latest.get(f"edgecov/v1/default/{name}") for name in ("status", "plan"))
    headings = server.headings()
    if not (status and plan and status["online"]) or status["planning"]:
        return None
    on_plan = plan["targets"].keys() == headings.keys() and all(
        angle_between(plan["targets"][name], heading) < 1 for name, heading in headings.items()
    )
    return status if on_plan and status["confirmed"] == len(headings) else None


def true_coverage(site_file, server):
    site, headings = read_site(site_file), server.headings()
    return exact_coverage(replace(site, cameras=[c for c in site.cameras if c.id in headings]), headings)


def visited_stops(server, seconds, dwell):
    """By id, the azimuths at which each camera really rests for most of a dwell, in that time."""
    stops, since = {name: [] for name in server.headings()}, {}
    end = time.monotonic() + seconds
    while (now := time.monotonic()) < end:
        for name, azimuth in server.headings().items():
            if name not in since or since[name][0] != azimuth:
                since[name] = azimuth, now
            elif now - since[name][1] > 0.9 * dwell and all(
                angle_between(azimuth, each) > 3 for each in stops[name]
            ):
                stops[name].append(azimuth)
        time.sleep(0.02)
    return {name: [{"azimuth": each} for each in found] for name, found in stops.items()}


def server_context(certificate, key):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return context


@contextlib.contextmanager
def serving(handler):
    """An HTTP server on loopback, with a `url`."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.handle_error = lambda *_: None  # clients hang up on purpose
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()


def scripted(answer):
    """A handler from `answer(headers, body)`, which gives a status, headers, and chunks of content."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            status, headers, chunks = answer(
                self.headers, self.rfile.read(int(self.headers["Content-Length"]))
            )
            self.send_response_only(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            for chunk in chunks:
                self.wfile.write(chunk)

    return Handler
