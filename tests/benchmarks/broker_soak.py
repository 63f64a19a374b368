"""A gateway process behind a relay that keeps breaking its connection, on Mosquitto and with the real waits.

python -m tests.benchmarks.broker_soak [ROUNDS]    each round has every fault once, in a seeded order
python -m tests.benchmarks.broker_soak limits      3,000 long ids under packet limits of 64 and 128 KB
"""

import contextlib
import random
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.support.bench import PREFIX
from tests.support.brokers.mosquitto import Mosquitto
from tests.support.brokers.relay import DOWN, FAULTS, PUBACK, UP, Relay
from tests.support.live_site import side_for
from tests.support.plain_nodes import PlainNodes, scatter
from tests.support.process import Process
from tests.support.waiting import wait_until

NODES, LONG_IDS = 300, 3000


@contextlib.contextmanager
def served(reports, config=()):
    with (
        tempfile.TemporaryDirectory() as name,
        Mosquitto(Path(name) / "broker", config) as broker,
        Relay(broker) as relay,
        PlainNodes(broker, reports) as nodes,
        Process(name, "gateway", "--broker", relay.url, "--state", name, "--web", "off") as gateway,
    ):
        nodes.wait_settled(timeout=300)
        yield relay, nodes, gateway


def aim_newcomer(nodes):
    name = f"new{len(nodes.reports)}"
    nodes.reports[name] = scatter(1, side_for(NODES), seed=len(nodes.reports), seq=0)["n0"]
    wait_until(lambda: nodes.report(name) or nodes.reports[name]["seq"], 120, name, poll=0.25)


def lose_puback_and_send(relay, nodes):
    relay.lose(DOWN, PUBACK)
    until = relay.passed[UP] + 36_000_000
    while relay.passed[UP] < until:
        for _ in range(100):
            nodes.publish(PREFIX + "request/get-plan", {})
        time.sleep(0.1)
        nodes.clear()


def soak(rounds):
    rng = random.Random(0)
    with served(scatter(NODES, side_for(NODES))) as (relay, nodes, gateway):
        process = psutil.Process(gateway.pid)
        faults = {**FAULTS, "one PUBACK lost, then 36 MB": lambda relay: lose_puback_and_send(relay, nodes)}
        for _ in range(rounds):
            for fault in rng.sample(sorted(faults), len(faults)):
                connections = relay.connections
                faults[fault](relay)
                began = time.monotonic()
                nodes.clear()
                aim_newcomer(nodes)
                aimed = time.monotonic() - began
                wait_until(lambda before=connections: relay.connections > before, 60, "a new connection")
                nodes.wait_settled(timeout=120)
                print(
                    f"{fault:<45} aimed in {aimed:4.1f} s, settled in {time.monotonic() - began:4.1f} s; "
                    f"{process.memory_info().rss / 1e6:.0f} MB, {process.num_fds()} files",
                    flush=True,
                )


def limits():
    reports = {f"{name:x>60}": report for name, report in scatter(LONG_IDS, side_for(LONG_IDS)).items()}
    for line in ("max_packet_size 65536", "max_packet_size 131072", "message_size_limit 65536"):
        with served(reports, [line]) as (_, nodes, gateway):
            status = nodes.wait_settled(lambda status: status["warnings"])
            targets, offset, pages = {}, 0, 0
            while offset is not None:
                page = nodes.request("get-plan", offset=offset)["data"]
                targets, offset, pages = targets | page["targets"], page["next_offset"], pages + 1
            assert len(targets) == LONG_IDS
            assert nodes.request("what-if")["ok"]
            lost = gateway.stderr.count("trying again")
            print(f"{line}: {status['confirmed']} confirmed, {pages} pages, {lost} connections lost")
            print(*status["warnings"], flush=True)


if __name__ == "__main__":
    argument = sys.argv[1] if sys.argv[1:] else "2"
    limits() if argument == "limits" else soak(int(argument))
