"""Planned tours, beside even stops and each camera's own best. The part `live` needs Mosquitto."""

import time
from collections import Counter
from dataclasses import replace
from statistics import fmean

import numpy as np

from edgecov import evaluate, solve
from edgecov.camera.pose import as_stops
from edgecov.camera.tours import round_figures
from firmware_sim import Drop, Hardware, Simulator, build_devices, plan_drop, square_map
from tests.benchmarks.measuring import in_new_process, row, run_parts
from tests.support.brokers.probe import Probe
from tests.support.exact import exact_coverage, stopped_at_random
from tests.support.live_site import live_site, side_for
from tests.support.sites import tele_drop
from tests.support.terrain import hilly_drop
from tests.support.waiting import wait_until

PREFIX = "edgecov/v1/default/"


def _figures(site, aims):
    rounds = round_figures((camera, as_stops(aims[camera.id])) for camera in site.cameras)
    return f"{evaluate(site, aims):.3f}" + (f" in {rounds['revisit']:.0f} s" if rounds else "")


def _even(site, count):
    return {camera.id: [{"azimuth": 360 * n / count} for n in range(count)] for camera in site.cameras}


def _own_best(site):
    alone = (replace(site, cameras=[camera]) for camera in site.cameras)
    return {name: aim for each in alone for name, aim in solve(each, iterations=30, seed=0).aims.items()}


def quality():
    hills = hilly_drop()[0]
    hills = replace(hills, cameras=[replace(camera, range=50, fov=25) for camera in hills.cameras])
    for name, site in (("Flat", tele_drop()), ("Hills", hills)):
        row(f"{name}: one planned pose", _figures(site, solve(site, budget=2, seed=0).aims))
        site = replace(site, max_stops=4)
        plans, longer = [solve(site, budget=2, seed=n) for n in range(3)], solve(site, budget=20, seed=3)
        row(f"{name}: four planned stops, 2 s", _figures(site, plans[0].aims))
        row(
            f"{name}: the worst of three, against 20 s",
            f"{min(each.coverage for each in plans) / longer.coverage:.2%}",
        )
        row(f"{name}: at any one moment", f"{plans[0].momentary_coverage:.3f}")
        row(f"{name}: each camera's own best four", _figures(site, _own_best(site)))
        for count in (4, 10):
            row(f"{name}: {count} even stops", _figures(site, _even(site, count)))


def rounds():
    site, random = tele_drop(60, dwell=5, pan_speed=20), np.random.default_rng(0)
    wide = replace(site, cameras=[replace(camera, fov=100) for camera in site.cameras])
    plans = [solve(replace(site, revisit=30), budget=2, seed=n) for n in range(5)]
    seen = [exact_coverage(site, plan.aims) for plan in plans]
    adjoining = max(solve(wide, budget=2, seed=n).coverage for n in range(3))
    row(
        "60 with rounds of 30 s, on five seeds",
        f"{min(seen):.4f} to {max(seen):.4f}; longest {max(each.revisit for each in plans):.2f} s",
    )
    row("Four adjoining stops aimed as one view, the best of three", f"{adjoining:.4f}")
    stopped = fmean(evaluate(site, stopped_at_random(site, plans[0], random)) for _ in range(400))
    row(
        "At any one moment; and with the clocks stopped 400 times",
        f"{plans[0].momentary_coverage:.4f}; {stopped:.4f}",
    )


def _large(count, options):
    plan = solve(tele_drop(count, max_stops=8), seed=0, **options)
    return plan.coverage, plan.seconds


def scale():
    (coverage, seconds), megabytes = in_new_process(_large, 1000, {"budget": 10})
    row("1,000 of 8 stops, 10 s", f"{coverage:.4f} in {seconds:.1f} s and {megabytes:.0f} MB")
    small, large = (in_new_process(_large, n, {"iterations": 500})[0][1] for n in (100, 1000))
    row("1,000 against 100, 500 iterations", f"{large / small:.1f} times the time")


def live():
    """50 nodes that tour and 10 that cannot, each reporting every 2 s."""
    field, lens = square_map(side_for(60)), {"range": 50, "fov": 25}
    landings = plan_drop(Drop(nodes=50, **lens), replace(field, max_stops=4))
    landings += plan_drop(Drop(nodes=10, id_prefix="old", **lens), field)
    topics = (PREFIX + topic for topic in ("status", "plan", "event", "node/+/target"))
    with (
        live_site(60) as (broker, _),
        Probe(broker, *topics) as probe,
        Simulator(build_devices(landings, Hardware(interval=2)), broker.settings) as simulator,
    ):

        def settled(nodes):
            probe.wait_for(
                PREFIX + "status",
                lambda now: now["confirmed"] == now["nodes"] == nodes and not now["planning"],
                180,
            )
            plan = probe.heard(PREFIX + "plan")[-1].data
            stops = {(name, each["azimuth"]) for name, tour in plan["tours"].items() for each in tour}
            return stops | set(plan["targets"].items())

        before = settled(60)
        probe.clear()
        time.sleep(45)
        events = Counter(each.data["kind"] for each in probe.heard(PREFIX + "event"))
        row(
            "Settled, for 45 s",
            f"events {dict(events)}; {len(probe.heard(PREFIX + 'node/+/target'))} targets",
        )
        simulator.knock_out(["n7"])
        row("One lost: stops that change", len(settled(59) - before))
        servo = simulator.devices["n20"].servo
        wait_until(lambda: not servo.is_turning())
        servo.stuck, began = True, time.monotonic()
        probe.wait_for(PREFIX + "event", lambda event: event["kind"] == "stuck", 300)
        row("A head that jams at a stop is found in", f"{time.monotonic() - began:.0f} s")


if __name__ == "__main__":
    run_parts(__doc__, quality=quality, rounds=rounds, scale=scale, live=live)
