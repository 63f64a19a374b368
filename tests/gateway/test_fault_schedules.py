"""Random faults against the real gateway, node logic and solver. Whatever happens, the site must heal."""

import json
import random

import pytest

from edgecov.angles import angle_between
from edgecov.gateway.common.records import Records
from firmware_sim import Faults
from tests.support.bench import PREFIX
from tests.support.network import dropped

SCHEDULES_PER_TEST = 25

pytestmark = pytest.mark.usefixtures("no_expectation")


def build(seed, nodes, faults, *, hosts=1, side=120, interval=5, mixed=True):
    return dropped(
        nodes, side, faults, seed=seed, interval=interval, drop={"mixed_types": mixed}, hosts=hosts
    )


def strike(network, rng):
    """One fault, at random."""
    device, host = rng.choice(list(network.devices.values())), rng.choice(network.hosts)

    def request(verb, **fields):
        network.publish((f"{PREFIX}request/{verb}", json.dumps(fields).encode()))

    def restart(*, wipe):
        host.kill()
        host.stored = Records() if wipe else host.stored
        network.run(rng.choice([0, 1, 8]))
        host.start()

    def power_cut():
        for each in rng.sample(network.hosts, len(network.hosts)):
            each.kill()
            network.run(rng.choice([0, 1]))
        for each in rng.sample(network.hosts, len(network.hosts)):
            network.run(rng.choice([0, 1, 8]))
            each.start()

    def cut_off():
        host.cut_off = not host.cut_off
        host.drop_connection()

    def reboot():
        device.switch_at = min(device.switch_at, network.now) if device.is_on else device.switch_at

    def knock():
        device.servo.halt()
        if not device.camera.fixed:
            device.servo.heading = device.camera.nearest_allowed(rng.uniform(0, 360))

    x, y = rng.uniform(0, 100), rng.uniform(0, 100)
    wall = {"type": "LineString", "coordinates": [[x, y], [x + 30, y + 10]]}
    rng.choice(
        [
            lambda: device.knock_out(network.now),
            reboot,
            knock,
            lambda: setattr(device.servo, "stuck", not device.servo.stuck),
            lambda: setattr(device.servo, "wanders", not (device.servo.wanders or device.camera.fixed)),
            lambda: network.out_of_range.symmetric_difference_update({device.id}),
            lambda: restart(wipe=False),
            lambda: restart(wipe=True),
            power_cut,
            cut_off,
            lambda: setattr(host, "frozen", not host.frozen),
            lambda: setattr(host, "skew", rng.uniform(-1e8, 1e8)),
            lambda: network.kill_broker(keep_retained=rng.random() < 0.5),
            lambda: setattr(network, "is_up", True),
            lambda: network.publish((f"{PREFIX}node/{device.id}/report", rng.randbytes(20))),
            lambda: request("pin", node=device.id, azimuth=rng.uniform(0, 360)),
            lambda: request("look", x=x, y=y, expires_in=rng.uniform(1, 20)),
            lambda: request("add-obstacle", geometry=wall, expires_in=rng.uniform(1, 20)),
            lambda: request(rng.choice(["release", "forget", "pause", "replan"]), node=device.id),
        ]
    )()


def faults_in(network):
    """What is wrong with the site now."""
    status, planned = network.status, network.plan.get("targets", {})
    alive = {name: device for name, device in network.devices.items() if device.is_on}
    roles = [host.role for host in network.hosts]
    wrong = [] if roles.count("active") == 1 else [f"the roles are {roles}"]
    if not status.get("online") or status["nodes"] != len(alive) or status["planning"]:
        wrong.append(f"{len(alive)} nodes live, but the status is {status}")
    for name, device in alive.items():
        heading = device.servo.heading
        # A compass and an adopted reading may each be off, and a fixed camera is known only by its compass.
        if name not in planned or angle_between(heading, planned[name]) > network.settings.aim_tolerance + 5:
            wrong.append(f"{name} points to {heading:.1f}, not {planned.get(name)}")
    working = sum(not device.servo.stuck for device in alive.values())
    if status.get("confirmed", 0) < working:
        wrong.append(f"{working} nodes work, but the status is {status}")
    return wrong


def run_schedule(seed):
    rng = random.Random(seed)
    faults = Faults(
        loss=rng.choice([0, 0, 0.1, 0.3]),
        delay=rng.choice([0, 0.5, 2]),
        duplicate=rng.choice([0, 0.2]),
        gps_noise=rng.choice([0, 2]),
        gps_drift=rng.choice([0, 0, 4]),
        wild_fixes=rng.choice([0, 0.05]),
        compass_noise=rng.choice([0, 1, 4]),
        backlash=rng.choice([0, 0, 8]),
        deep_sleep=rng.choice([0, 0, 0.5]),
        listen_seconds=3,  # longer than most round trips of this radio
        late=rng.choice([0, 0.3]),
        late_after=10,
    )
    network = build(seed, rng.randint(2, 7), faults, hosts=rng.choice([1, 1, 2]))
    for _ in range(rng.randint(3, 12)):
        network.run(rng.expovariate(1 / 4))
        strike(network, rng)

    network.is_up = True
    network.out_of_range.clear()
    for device in network.devices.values():
        device.servo.wanders = False
    for host in network.hosts:
        host.cut_off = host.frozen = False
    network.run(15)
    network.publish((f"{PREFIX}request/resume", b"{}"))
    assert network.run_until(lambda: not faults_in(network), 400), f"seed {seed}: {faults_in(network)}"
    for name, azimuth in network.targets:
        camera = network.devices[name].camera
        assert camera.fixed or angle_between(camera.nearest_allowed(azimuth), azimuth) < 1e-6, f"seed {seed}"


@pytest.mark.parametrize("first_seed", range(0, 300, SCHEDULES_PER_TEST))
def test_the_site_heals_after_any_faults(first_seed):
    for seed in range(first_seed, first_seed + SCHEDULES_PER_TEST):
        run_schedule(seed)


def test_three_hundred_nodes_converge_with_three_in_ten_messages_lost():
    network = build(0, 300, Faults(loss=0.3), side=700, interval=10, mixed=False)
    assert network.run_until(lambda: not faults_in(network), 180), faults_in(network)
    assert all(
        device.servo.heading == network.plan["targets"][name] for name, device in network.devices.items()
    )


def test_once_averaged_noise_turns_nothing_and_writes_nothing():
    network = build(1, 25, Faults(gps_noise=3, compass_noise=1.5), side=200)
    assert network.run_until(lambda: not faults_in(network), 60)
    network.run(330)  # past the second look at each mean
    plan, stored = network.plan, network.hosts[0].stored
    headings = [device.servo.heading for device in network.devices.values()]
    network.run(200)
    assert network.plan == plan
    assert network.hosts[0].stored is stored
    assert [device.servo.heading for device in network.devices.values()] == headings


def test_a_frozen_gateway_yields_to_its_standby_when_it_thaws():
    network = build(2, 6, Faults(), hosts=2)
    assert network.run_until(lambda: not faults_in(network), 60)
    first, second = network.hosts
    turns = sum(device.servo.turns for device in network.devices.values())
    assert (first.role, second.role) == ("active", "standby")
    first.frozen = True
    network.run(10)
    first.frozen = False
    network.run(10)
    assert (first.role, second.role) == ("standby", "active")
    assert not faults_in(network)
    assert not [event for event in network.events if event["kind"] == "lost"]
    assert sum(device.servo.turns for device in network.devices.values()) == turns
