"""Real nodes' faults against a gateway process on Mosquitto, on the real clock. Exits with 1 on a miss.

Name the cases to run; all of them take five minutes, three at a time.
The cases count the turns that a fault causes, so quiet time is off, unless --quiet-time is given.
"""

import contextlib
import dataclasses
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from edgecov import evaluate, solve
from edgecov.angles import angle_between
from firmware_sim import Drop, Faults, Hardware, Simulator, build_devices, plan_drop, square_map
from tests.support.brokers.probe import Probe
from tests.support.live_site import live_site, side_for

PREFIX = "edgecov/v1/default/"
WITH_QUIET_TIME = "--quiet-time" in sys.argv


class Run:
    def __init__(self, simulator, probe):
        self.simulator, self.probe = simulator, probe
        self.devices = list(simulator.devices.values())

    def last(self, topic):
        return self.probe.wait_for(PREFIX + topic).data

    def settle(self):
        def settled(status):
            return status["confirmed"] == len(self.devices) and not status["planning"]

        self.probe.wait_for(PREFIX + "status", settled, 120)

    def events(self):
        kinds = Counter(each.data["kind"] for each in self.probe.heard(PREFIX + "event"))
        return {kind: count for kind, count in kinds.items() if kind not in ("joined", "planned", "edited")}

    def targets(self):
        return len(self.probe.heard(PREFIX + "node/+/target"))

    def turned_in(self, seconds):
        before = self.simulator.headings()
        time.sleep(seconds)
        return sum(angle_between(at, before[name]) > 0.5 for name, at in self.simulator.headings().items())


@contextlib.contextmanager
def running(nodes, interval=1, mixed=False, **faults):
    landings = plan_drop(Drop(nodes=nodes, side=side_for(nodes), mixed_types=mixed, seed=3))
    devices = build_devices(landings, Hardware(interval=interval), Faults(**faults))
    topics = (PREFIX + topic for topic in ("status", "plan", "event", "node/+/target"))
    with (
        live_site(nodes, {"EDGECOV_QUIET_BUDGET": "30" if WITH_QUIET_TIME else "0"}) as (broker, _),
        Probe(broker, *topics) as probe,
        Simulator(devices, broker.settings) as simulator,
    ):
        yield Run(simulator, probe)


def scatter(**faults):
    with running(150, **faults) as run:
        time.sleep(100)
        headings, turned = run.simulator.headings(), run.turned_in(50)
        expected, events = run.last("status")["expected_coverage"], run.events()
    truth = dataclasses.replace(square_map(), cameras=[device.camera for device in run.devices])
    seen = evaluate(truth, headings)
    short = solve(truth).coverage - seen
    figures = (
        f"{short:.3f} short of exact positions, then {turned} turned; sees {seen:.3f}, expects {expected:.3f}"
    )
    return (
        short <= 0.02 or "gps_drift" in faults
    ) and turned <= 5 and not events, f"{figures}; events {events}"


def wild_fixes():
    with running(60) as run:
        run.settle()
        for device in run.devices[:3]:
            at, camera = device.servo.heading, device.camera
            report = {"x": camera.x + 60, "y": camera.y + 70, "range": 40, "fov": 90, "interval": 1}
            run.probe.publish(
                f"{PREFIX}node/{device.id}/report", report | {"azimuth": at, "seq": device.node.seq}
            )
        turned = run.turned_in(12)
        return not turned and not run.events(), f"{turned} turned; events {run.events()}"


def sleepers():
    with running(30, interval=10, deep_sleep=1) as run:
        planned = run.last("plan")["targets"]
        time.sleep(12)
        aimed = sum(planned.get(name) == at for name, at in run.simulator.headings().items())
        run.settle()
        sent = run.targets()
        for device in run.devices:
            run.probe.publish(
                PREFIX + "request/pin", {"node": device.id, "azimuth": device.servo.heading + 90}
            )
        time.sleep(25)
        again, confirmed = (run.targets() - sent) / 30, run.last("status")["confirmed"]
        figures = f"{aimed} of 30 aimed at their next wake; {again:.1f} sends for each later target"
        return (
            aimed == confirmed == 30 and again <= 2.5 and not run.events(),
            f"{figures}; events {run.events()}",
        )


def backlash():
    with running(30, backlash=8) as run:
        run.settle()
        time.sleep(20)
        corner = {"type": "Polygon", "coordinates": [[[0, 0], [150, 0], [0, 150]]]}
        run.probe.publish(PREFIX + "request/add-region", {"geometry": corner, "weight": 9})
        turned, confirmed = run.turned_in(10), run.last("status")["confirmed"]
        return turned and confirmed == 30, f"{turned} turned for a new region; {confirmed} of 30 confirmed"


def compass():
    with running(100, mixed=True, compass_noise=5) as run:
        run.settle()
        time.sleep(5)
        run.probe.clear()
        time.sleep(40)
        least = min((each.data["confirmed"] for each in run.probe.heard(PREFIX + "status")), default=100)
        plans = sum(each.data["kind"] == "planned" for each in run.probe.heard(PREFIX + "event"))
        sent = run.targets()
        return (
            least == 100 and not plans and sent < 40,
            f"at least {least} confirmed, {plans} plans, {sent} resends",
        )


def wandering():
    with running(30) as run:
        run.settle()
        servo = run.devices[0].servo
        servo.wanders = True
        time.sleep(20)
        left_out, others = "n0" not in run.last("plan")["targets"], run.turned_in(30) - 1
        run.probe.clear()
        servo.wanders = False
        run.settle()
        confirmed = run.last("status")["confirmed"]
        return (
            left_out and not others and confirmed == 30,
            f"{others} chased it; {confirmed} confirmed at rest",
        )


CASES = {
    "scatter-5": lambda: scatter(gps_noise=5),
    "scatter-8": lambda: scatter(gps_noise=8),
    "drift-5": lambda: scatter(gps_drift=5, gps_noise=1),
    **{case.__name__: case for case in (wild_fixes, sleepers, backlash, compass, wandering)},
}


def run_case(name):
    holds, figures = CASES[name]()
    print(f"{name}: {'ok' if holds else 'MISSED'}: {figures}", flush=True)
    return holds


def main():
    with ProcessPoolExecutor(3) as pool:  # they mostly wait
        sys.exit(
            not all(
                list(pool.map(run_case, [name for name in sys.argv[1:] if name != "--quiet-time"] or CASES))
            )
        )


if __name__ == "__main__":
    main()
