"""The gateway's processor time, memory and repair time, with a large fleet that keeps changing."""

import argparse
import itertools
import random
import statistics
import time
from typing import NamedTuple

import psutil

from tests.support.live_site import live_site, side_for
from tests.support.plain_nodes import PlainNodes, scatter

INTERVAL = 10
CHURN_SECONDS = 8  # a node dies, or one with a new id lands, in turn
WARM_UP_SECONDS = 48
ONE_NODE = ("lost", "joined")
SLICES = 20  # of each second


class Second(NamedTuple):
    cpu: float
    megabytes: float
    plans: list[dict]


def report_for_a_second(nodes, second, rng):
    """A tenth of the fleet reports, evenly spread, with a GPS's jitter."""
    began = time.monotonic()
    due = [node for node in nodes.reports if hash(node) % INTERVAL == second % INTERVAL]
    for part in range(SLICES):
        for node in due[part::SLICES]:
            nodes.report(node, jitter=rng.uniform(-2, 2))
        time.sleep(max(0.0, began + (part + 1) / SLICES - time.monotonic()))


def watch(nodes, process, side):
    rng = random.Random(0)
    for second in itertools.count():
        if second >= WARM_UP_SECONDS and second % (2 * CHURN_SECONDS) == 0:
            nodes.kill(rng.choice(list(nodes.reports)))
        elif second >= WARM_UP_SECONDS and second % CHURN_SECONDS == 0:
            nodes.reports[f"late{second}"] = scatter(1, side, second, interval=INTERVAL)["n0"]
            nodes.report(f"late{second}")
        nodes.clear()
        began, used = time.monotonic(), sum(process.cpu_times()[:2])
        report_for_a_second(nodes, second, rng)
        cpu = (sum(process.cpu_times()[:2]) - used) / (time.monotonic() - began)
        events = [message.data for message in nodes.heard(nodes.prefix + "event")]
        plans = [event for event in events if event["kind"] == "planned"]
        assert not [event for event in events if "silent" in (event.get("reason") or "")], "a false loss"
        yield Second(cpu, process.memory_info().rss / 1e6, plans)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=10_000)
    parser.add_argument("--minutes", type=float, default=11.0)
    options = parser.parse_args()
    side = side_for(options.nodes)
    reports = scatter(options.nodes, side, interval=INTERVAL)
    with live_site(options.nodes) as (broker, gateway), PlainNodes(broker, reports) as nodes:
        nodes.report_all()
        all_seconds = watch(nodes, psutil.Process(gateway.pid), side)
        seconds = list(itertools.islice(all_seconds, WARM_UP_SECONDS + round(60 * options.minutes)))
    peak, seconds = max(each.megabytes for each in seconds), seconds[WARM_UP_SECONDS:]
    between = [now.cpu for now, then in itertools.pairwise(seconds) if not now.plans and not then.plans]
    plans = [plan for each in seconds for plan in each.plans]
    repairs = [1000 * plan["seconds"] for plan in plans if plan["cause"] in ONE_NODE]
    third = len(seconds) // 3
    memory = [statistics.median(each.megabytes for each in seconds[n * third :][:third]) for n in range(3)]
    print(f"{options.nodes:,} nodes reporting every {INTERVAL} s, {options.minutes:g} minutes of churn")
    print(f"share of a core between solves (target 12%): {statistics.mean(between):.1%}")
    print(f"share of a core in all: {statistics.mean(each.cpu for each in seconds):.1%}")
    print(f"memory by thirds (target 300 MB): {', '.join(f'{mb:.0f}' for mb in memory)}; peak {peak:.0f} MB")
    median = statistics.median(repairs)
    print(f"{len(repairs)} one-node repairs (under 200 ms): median {median:.0f}, worst {max(repairs):.0f} ms")
    for plan in plans:
        if plan["cause"] not in ONE_NODE:
            print(f"a plan for {plan['cause']!r}: {plan['seconds']:.1f} s")


if __name__ == "__main__":
    main()
