"""How soon the targets of a look go out, among 10,000 nodes on Mosquitto."""

import random
import statistics
import time

from tests.benchmarks.measuring import row
from tests.support.bench import PREFIX
from tests.support.brokers.probe import Probe
from tests.support.live_site import live_site, side_for
from tests.support.plain_nodes import PlainNodes, scatter
from tests.support.waiting import wait_until

NODES = 10_000
BUDGET = 20


def main():
    side, rng, sent_at = side_for(NODES), random.Random(0), {}
    with (
        live_site(NODES) as (broker, _),
        PlainNodes(broker, scatter(NODES, side)) as nodes,
        Probe(broker, PREFIX + "node/+/target") as clock,
    ):
        clock.client.on_message = lambda _, __, message: sent_at.update({message.topic: time.monotonic()})

        def looks(until):
            """Milliseconds from each request to the last of its targets."""
            times = []
            while not until(times):
                time.sleep(0.2)
                nodes.messages[:] = nodes.heard(PREFIX + "status")[-1:]
                began = time.monotonic()
                answer = nodes.request("look", x=rng.uniform(0, side), y=rng.uniform(0, side), expires_in=5)
                if answer["ok"]:
                    topics = [f"{PREFIX}node/{each['node']}/target" for each in answer["data"]["cameras"]]
                    wait_until(lambda: all(sent_at.get(topic, 0) > began for topic in topics))  # noqa: B023
                    times.append(1000 * (max(map(sent_at.get, topics)) - began))
            return f"Median {statistics.median(times):.0f} ms, worst {max(times):.0f} ms, of {len(times)}"

        nodes.report_all()
        nodes.wait_settled(timeout=180)
        print("| Case | Measured |\n|---|---|")
        row("At rest", looks(lambda times: len(times) >= 20))
        nodes.request("replan", budget=BUDGET, fresh=True)
        solved_at = time.monotonic() + BUDGET
        row(f"During a solve of {BUDGET} s", looks(lambda _: time.monotonic() > solved_at - 1.5))
        row("While its plan is adopted, stored and sent", looks(lambda _: time.monotonic() > solved_at + 8))


if __name__ == "__main__":
    main()
