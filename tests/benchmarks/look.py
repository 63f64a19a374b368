"""How soon the targets of a look go out, among 10,000 nodes on Mosquitto."""

import random
import statistics
import subprocess
import tempfile
import time

from tests.benchmarks.measuring import row
from tests.support.bench import PREFIX
from tests.support.live_site import live_site, side_for
from tests.support.plain_nodes import PlainNodes, scatter
from tests.support.tools import require_tool

NODES = 10_000
BUDGET = 20


def looks(nodes, seconds, rng):
    """The topics of each look's targets, or none if it was refused."""
    until, side, found = time.monotonic() + seconds, side_for(NODES), []
    while time.monotonic() < until:
        time.sleep(0.2)
        nodes.clear()
        answer = nodes.request("look", x=rng.uniform(0, side), y=rng.uniform(0, side), expires_in=5)
        cameras = answer["data"]["cameras"] if answer["ok"] else ()
        found.append([f"{PREFIX}node/{each['node']}/target" for each in cameras])
    return found


def main():
    """A process of its own notes when each message passes the broker, as this one is busy playing nodes."""
    rng, cases = random.Random(0), {}
    with (
        live_site(NODES) as (broker, _),
        PlainNodes(broker, scatter(NODES, side_for(NODES))) as nodes,
        tempfile.TemporaryFile("w+") as log,
    ):
        topics = ("-t", PREFIX + "request/look", "-t", PREFIX + "node/+/target")
        command = [require_tool("mosquitto_sub"), "-h", "127.0.0.1", "-p", str(broker.port), "-F", "%U %t"]
        with subprocess.Popen([*command, *topics], stdout=log) as listener:
            try:
                nodes.report_all()
                nodes.wait_settled(timeout=180)
                cases["At rest"] = looks(nodes, 5, rng)
                nodes.request("replan", budget=BUDGET, fresh=True)
                cases[f"During a solve of {BUDGET} s"] = looks(nodes, BUDGET - 1, rng)
                cases["While its plan is adopted, stored and sent"] = looks(nodes, 6, rng)
                time.sleep(1)
            finally:
                listener.terminate()
        log.seek(0)
        times, passed = zip(*map(str.split, log), strict=True)
    requests = (index for index, topic in enumerate(passed) if topic.endswith("/look"))
    print("| Case | Measured |\n|---|---|")
    for case, found in cases.items():
        taken = [
            1000 * (float(times[max(passed.index(topic, start) for topic in topics)]) - float(times[start]))
            for topics, start in zip(found, requests, strict=False)
            if topics
        ]
        row(case, f"Median {statistics.median(taken):.0f} ms, worst {max(taken):.0f} ms, of {len(taken)}")


if __name__ == "__main__":
    main()
