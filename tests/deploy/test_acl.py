"""What the shipped broker lets each login do, and all that it does not."""

import queue
import socket
import ssl

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from edgecov.protocol.home_assistant import discovery_messages
from tests.support.waiting import wait_until

SITE, OTHER = "north_field", "south"
KINDS = ["rollcall", "status", "plan", "event", "request/pause", "response/pause", "doctor/1"]
KINDS += ["gateway/beacon", "gateway/edits", "unknown"]
# Each login's name is tried as a node id.
KINDS += [
    f"node/{node}/{kind}"
    for node in ("cam1", "cam2", "dashboard", "gateway")
    for kind in ("report", "target", "offline")
]
PREFIXES = ("homeassistant", "discovery", "home/assistant")
DISCOVERY = {topic for prefix in PREFIXES for topic, _ in discovery_messages(SITE, prefix)}
BIRTH = {f"{prefix}/status" for prefix in PREFIXES}
TOPICS = [f"edgecov/v1/{site}/{kind}" for site in (SITE, OTHER) for kind in KINDS]
TOPICS += [*DISCOVERY, *BIRTH, discovery_messages(OTHER)[0][0], "elsewhere"]


def on_site(*endings):
    return {topic for topic in TOPICS if f"/{SITE}/" in topic and topic.endswith(endings)}


SHARED = on_site("status", "plan", "beacon", "edits", "pause", "doctor/1")
MAY_WRITE = {
    "cam1": on_site("cam1/report", "cam1/offline"),
    "dashboard": on_site("request/pause", "doctor/1") | BIRTH | DISCOVERY,
    "gateway": SHARED | on_site("target", "rollcall", "event") | DISCOVERY,
}
MAY_READ = {
    "cam1": on_site("cam1/target", "rollcall"),
    "dashboard": on_site("status", "plan", "event", "rollcall", "response/pause", "doctor/1")
    | on_site("report", "target", "offline")
    | DISCOVERY
    | BIRTH,
    "gateway": SHARED | on_site("report", "offline", "rollcall") | BIRTH,
}


@pytest.fixture
def field(field):
    field.issue("node", "cam1", "cam2", site=SITE)
    field.issue("integrator", "dashboard", site=SITE)
    field.issue("gateway", "gateway", site=SITE)
    return field


@pytest.fixture
def connect(field, cleanup):
    """Gives a client that never reconnects, and whether the broker let it in."""

    def connect(listener, username=None, password=None, *, client_id="", will=None, tls=True):
        client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        outcomes = queue.SimpleQueue()
        client.on_connect = lambda _c, _d, _f, reason, _p: outcomes.put(not reason.is_failure)
        client.on_disconnect = lambda *_: outcomes.put(False)
        if username:
            client.username_pw_set(username, password or field.passwords[username])
        if will:
            client.will_set(will, b"will")
        if tls:
            client.tls_set(str(field.ca))
        client.connect("127.0.0.1", listener.port)
        client.loop_start()
        cleanup.callback(client.loop_stop)
        cleanup.callback(client.disconnect)
        return client, outcomes.get(timeout=30)

    return connect


def is_served(client):
    """A round trip, which a client that was cut off cannot make."""
    sent = client.publish("elsewhere", qos=1)
    wait_until(lambda: sent.rc or not client.is_connected() or sent.is_published())
    return not sent.rc and client.is_connected()  # paho drops its socket a moment before it says so


def add_witness(field, start_probe):
    """One more login, which may do anything."""
    field.issue("integrator", "witness")
    acl = field.folder / "acl"
    acl.write_text(acl.read_text().partition("user witness")[0] + "user witness\ntopic readwrite #\n")
    field.manage("list")
    return start_probe(field.public, "#", **field.login("witness"))


def publish_everywhere(probe, payload):
    for sent in [probe.publish(topic, payload, qos=1) for topic in TOPICS]:
        sent.wait_for_publish(30)


@pytest.mark.parametrize("largest", [SITE, OTHER])
@pytest.mark.parametrize("name", MAY_WRITE)
def test_a_login_reaches_exactly_the_topics_of_its_role_and_site(field, start_probe, name, largest):
    field.issue("node", "a", "b", "c", site=largest)  # whose nodes share pattern rules
    may_read = set(MAY_READ[name])
    if largest == SITE and name != "cam1":  # no node can have its name
        may_read -= on_site(f"{name}/report", f"{name}/offline")
        may_read |= on_site(f"{name}/target")
    witness = add_witness(field, start_probe)
    user = start_probe(field.gateways if name == "gateway" else field.public, "#", **field.login(name))

    publish_everywhere(user, b"user")
    publish_everywhere(witness, b"witness")
    witness.publish(min(may_read), b"end")
    wait_until(lambda: all(b"end" in [each.payload for each in one.messages] for one in (user, witness)))

    assert {each.topic for each in witness.messages if each.payload == b"user"} == MAY_WRITE[name]
    assert {each.topic for each in user.messages if each.payload == b"witness"} == may_read


def test_a_will_is_held_to_the_same_rules(field, connect, start_probe):
    witness = add_witness(field, start_probe)
    own = f"edgecov/v1/{SITE}/node/cam1/offline"
    # Each connection displaces the one before, whose will is then due.
    for will in (f"edgecov/v1/{SITE}/status", f"edgecov/v1/{SITE}/node/cam2/offline", own, None):
        connect(field.public, "cam1", will=will)
    witness.wait_for(own)
    assert [each.topic for each in witness.messages] == [own]


def test_only_the_right_login_on_the_right_port_gets_in(field, connect):
    for listener, member, strangers in (
        (field.public, "cam1", ["gateway"]),
        (field.gateways, "gateway", ["cam1", "dashboard"]),
    ):
        assert connect(listener, member)[1]
        assert not connect(listener)[1]
        assert not connect(listener, member, "wrong")[1]
        assert not connect(listener, member, tls=False)[1]
        assert not any(connect(listener, name)[1] for name in strangers)


def test_a_borrowed_client_id_cuts_nobody_off(field, connect):
    node_id = f"edgecov:{SITE}:node:cam2"
    victims = [
        connect(field.gateways, "gateway", client_id="edgecov-1")[0],
        connect(field.gateways, "gateway", client_id="edgecov-2")[0],
        connect(field.public, "cam2", client_id=node_id)[0],
    ]
    for borrower in ("cam1", "dashboard"):
        for client_id in ("edgecov-1", "gateway", node_id, "cam2"):
            assert connect(field.public, borrower, client_id=client_id)[1]
    assert not connect(field.public, "cam2", "wrong")[1]
    assert all(map(is_served, victims))

    connect(field.public, "cam2")  # the node itself, after a reboot
    assert not is_served(victims[2])


def test_revoking_or_replacing_a_login_ends_its_connection_and_no_other(field, connect):
    revoked, replaced, kept = (connect(field.public, name)[0] for name in ("cam1", "dashboard", "cam2"))
    gateway, old_password = connect(field.gateways, "gateway")[0], field.passwords["dashboard"]
    field.manage("revoke", "cam1")
    field.issue("integrator", "dashboard", site=SITE)

    assert [is_served(each) for each in (revoked, replaced, kept, gateway)] == [False, False, True, True]
    assert not connect(field.public, "cam1")[1]
    assert not connect(field.public, "dashboard", old_password)[1]
    assert connect(field.public, "dashboard")[1]


def test_a_new_certificate_is_served_under_the_same_authority(field):
    context = ssl.create_default_context(cafile=field.ca)
    context.verify_flags |= ssl.VERIFY_X509_STRICT  # the default from Python 3.13
    field.manage("init", "mast.example", "192.0.2.7", "2001:db8::7")

    with (
        socket.create_connection(("127.0.0.1", field.public.port)) as plain,
        context.wrap_socket(plain, server_hostname="mast.example") as secure,
    ):
        certificate = secure.getpeercert()
    assert {("IP Address", "192.0.2.7"), ("DNS", "192.0.2.7")} <= set(certificate["subjectAltName"])
    assert ssl.cert_time_to_seconds(certificate["notBefore"]) == 0  # for a Pi whose clock is not set
