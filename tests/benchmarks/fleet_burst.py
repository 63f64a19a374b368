"""How soon every node holds its target: after a burst through a stock Mosquitto, and over a bad radio."""

import argparse
import math
import statistics
import time

from firmware_sim import Drop, Faults, Simulator, build_devices, plan_drop
from tests.support.brokers.probe import Probe
from tests.support.live_site import live_site, side_for
from tests.support.plain_nodes import PlainNodes, scatter
from tests.support.waiting import wait_until

PLAN = "edgecov/v1/default/plan"


def burst(count):
    with live_site(count) as (broker, _), PlainNodes(broker, scatter(count, side_for(count))) as nodes:
        began = time.monotonic()
        nodes.report_all()
        status = nodes.wait_settled(timeout=120)
        seconds = time.monotonic() - began
        assert nodes.wait_for(PLAN).data["targets"] == nodes.azimuths()
    print(f"{count:,} nodes at one instant: {seconds:.1f} s (at most 30), coverage {status['coverage']:.3f}")


def lossy(count, loss, seed):
    devices = build_devices(
        plan_drop(Drop(nodes=count, side=side_for(count))), faults=Faults(loss=loss), seed=seed
    )
    with live_site(count) as (broker, _), Probe(broker, PLAN) as probe:
        began = time.monotonic()
        with Simulator(devices, broker.settings) as simulator:

            def converged():
                targets = probe.latest(PLAN).get(PLAN, {}).get("targets", {})
                return len(targets) == count and simulator.headings() == targets

            # A node that landed within the tolerance of its target is sent it only six times.
            wait_until(lambda: converged() or time.monotonic() > began + 60, 90, poll=0.2)
            return time.monotonic() - began if converged() else math.inf


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=3000)
    parser.add_argument("--lossy-nodes", type=int, default=300)
    options = parser.parse_args()
    burst(options.nodes)
    seconds = sorted(round(lossy(options.lossy_nodes, 0.3, seed), 1) for seed in range(5))
    print(
        f"{options.lossy_nodes:,} with 30% lost each way: median {statistics.median(seconds)} s of {seconds}"
    )


if __name__ == "__main__":
    main()
