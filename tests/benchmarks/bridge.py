"""The ONVIF bridge as a process, with simulated cameras of mixed quirks: python -m tests.benchmarks.bridge

`memory` sets 200 cameras beside one bare node. `site` runs 50 through Mosquitto and a gateway, and
compares the gateway's coverage with that of where they really point, by polygon clipping. `tours` does
the same for the stops that they really visit.
"""

import argparse
import contextlib
import json
import re
import tempfile
import time
from pathlib import Path

import psutil

from edgecov import read_site
from firmware_sim.onvif import CameraServer, Quirk, mixed_cameras, write_site
from tests.benchmarks.footprint import peak_megabytes
from tests.support.brokers.certificates import Certificates
from tests.support.brokers.mosquitto import Mosquitto
from tests.support.brokers.probe import Probe
from tests.support.exact import exact_coverage
from tests.support.onvif import ENVIRONMENT, has_settled, server_context, true_coverage, visited_stops
from tests.support.process import Process
from tests.support.waiting import wait_until

PREFIX = "edgecov/v1/default/"
BARE_NODE = """
import sys
from edgecov.node import BrokerSettings, Node, Report, run_node
class Head:
    def azimuth(self): return 0.0
broker = BrokerSettings(sys.argv[1], ca_file=sys.argv[2] or None)
run_node(Node("bare", Head(), Report(x=0, y=0, range=40, fov=90)), broker)
"""
IDLE_SECONDS, WATCH_SECONDS, DWELL = 20, 45, 3


def start(stack, folder, count, certificates=None, **fields):
    """The cameras' server, a probe, the bridge and the broker."""
    tls = certificates and server_context(certificates.server_cert, certificates.server_key)
    broker = stack.enter_context(Mosquitto(folder, tls=certificates))
    probe = stack.enter_context(Probe(broker))
    server = stack.enter_context(CameraServer(mixed_cameras(count), tls))
    for camera in server.cameras.values():
        camera.fields |= fields
    write_site(folder / "site.geojson", server)
    trust = ("--ca-file", certificates.ca, "--onvif-ca-file", certificates.ca) if certificates else ()
    bridge = Process(folder, "bridge", "site.geojson", "--broker", broker.url, *trust, env=ENVIRONMENT)
    return server, probe, stack.enter_context(bridge), broker


def start_gateway(stack, folder, broker, **env):
    """Gives the site file."""
    arguments = ("--broker", broker.url, "--map", "site.geojson", "--web", "off")
    stack.enter_context(Process(folder, "gateway", *arguments, env=env))
    return folder / "site.geojson"


def memory(stack, folder, options):
    certificates = Certificates(folder / "certificates") if options.tls else None
    began = time.monotonic()
    server, probe, bridge, broker = start(stack, folder, options.cameras or 200, certificates)
    process, reader = psutil.Process(bridge.pid), 0
    while "bridging" not in bridge.output and bridge.running:
        with contextlib.suppress(psutil.Error):
            reader = max(reader, sum(each.memory_info().rss for each in process.children()))
        time.sleep(0.02)
    wait_until(lambda: len(probe.latest(PREFIX + "node/+/report")) == len(server.cameras), 180, poll=0.2)
    print(f"{len(server.cameras)} cameras online in {time.monotonic() - began:.1f} s")

    def all_have_moved():  # one that is still sweeping takes no target, so it is sent again
        reports = probe.latest(PREFIX + "node/+/report").items()
        late = [topic.split("/")[-2] for topic, each in reports if "seq" not in each and not each["fixed"]]
        for name in late:
            azimuth = (server.cameras[name].motors.pan_zero + 67.5) % 360
            probe.publish(f"{PREFIX}node/{name}/target", {"azimuth": azimuth, "seq": 1})
        return not late

    wait_until(all_have_moved, 180, poll=10)
    load = process.cpu_percent(IDLE_SECONDS)
    arguments = (broker.url, certificates.ca if certificates else "")
    bare = stack.enter_context(Process(folder, *arguments, program=("-c", BARE_NODE)))
    probe.wait_for(PREFIX + "node/bare/report")
    ours, theirs = peak_megabytes(bridge.pid), peak_megabytes(bare.pid)
    print(f"peak memory: bridge {ours:.0f} MB, bare node {theirs:.0f} MB, {ours - theirs:.0f} MB more")
    print(f"the child that reads the site, before any camera is served: {reader / 1e6:.0f} MB")
    print(f"at rest: {load:.0f}% of a core, {process.num_threads()} threads")


def site(stack, folder, options):
    server, probe, _, broker = start(stack, folder, options.cameras or 50)
    site_file = start_gateway(stack, folder, broker)

    def score(step):
        began = steady_since = time.monotonic()

        def steady():
            nonlocal steady_since
            if not (status := has_settled(server, probe)):
                steady_since = time.monotonic()
            return time.monotonic() - steady_since > 3 and status

        said, truth = wait_until(steady, 300, step, poll=0.2)["coverage"], true_coverage(site_file, server)
        print(f"{step}: gateway {said:.4f}, true {truth:.4f}, settled in {steady_since - began:.0f} s")
        if options.out:
            headings, document = server.headings(), json.loads(site_file.read_text())
            gone = server.unplugged
            document["features"] = [f for f in document["features"] if f["properties"].get("id") not in gone]
            (options.out / f"{step}.geojson").write_text(json.dumps(document))
            (options.out / f"{step}.json").write_text(json.dumps({"targets": headings}))

    score("aimed")
    plain, other = [each for each in server.cameras.values() if each.quirks <= {Quirk.REVERSED}][:2]
    server.unplug([plain.id])
    other.motors.steer(other.motors.azimuth + 120)
    score("disturbed")


def tours(stack, folder, options):
    count = options.cameras or 50
    server, probe, bridge, broker = start(stack, folder, count, fov=25, max_stops=3, dwell=DWELL)
    site_file = start_gateway(stack, folder, broker, EDGECOV_QUIET_BUDGET="0")
    probe.wait_for(PREFIX + "status", timeout=300)

    def confirmed():
        status = probe.heard(PREFIX + "status")[-1].data
        return status["confirmed"] == count and not status["planning"] and status

    for _ in range(10):  # each camera that is found not to move brings a new plan
        status = wait_until(confirmed, 300, lambda: f"all to be confirmed:\n{bridge.output}", poll=0.2)
        stops = visited_stops(server, WATCH_SECONDS, DWELL)
        if (last := confirmed()) and last["plan_version"] == status["plan_version"]:
            break
    else:
        raise SystemExit(f"no plan lasted {WATCH_SECONDS} s:\n{bridge.output}")
    truth = exact_coverage(read_site(site_file), stops)
    touring = sum(len(each) > 1 for each in stops.values())
    print(f"{touring} of {count} tour: gateway {last['coverage']:.4f}, true {truth:.4f}")
    for name in sorted(set(re.findall(r"camera (\S+) .* did not order", bridge.output))):
        print(f"taken for someone else's move: {name}, which has", *sorted(server.cameras[name].quirks))
    if options.out:
        (options.out / "tours.geojson").write_text(site_file.read_text())
        targets = {name: each[0]["azimuth"] for name, each in stops.items() if each}
        (options.out / "tours.json").write_text(json.dumps({"targets": targets, "tours": stops}))
        (options.out / "plan.json").write_text(json.dumps(probe.heard(PREFIX + "plan")[-1].data))
        (options.out / "bridge.log").write_text(bridge.output)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["memory", "site", "tours"])
    parser.add_argument("--cameras", type=int)
    parser.add_argument("--tls", action="store_true", help="for memory: HTTPS to cameras, TLS to the broker")
    parser.add_argument("--out", type=Path, help="a folder for each step's site and true azimuths")
    options = parser.parse_args()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        {"memory": memory, "site": site, "tours": tours}[options.what](stack, folder, options)


if __name__ == "__main__":
    main()
