import functools
import json
import math
import random
import subprocess
import sys
import tracemalloc

import msgpack
import pytest

from edgecov import Camera, CameraType
from edgecov.camera.description import SPANS
from edgecov.camera.limits import MAX_COORDINATE
from edgecov.errors import MessageError
from edgecov.protocol import limits
from edgecov.protocol.codec import Encoding, decode, encode, encoding_of
from edgecov.protocol.messages import Report, Rollcall, Target
from tests.support.process import ROOT

GOOD = {"lat": 60.17, "lon": 24.94, "range": 40, "fov": 90}
WRITERS = pytest.mark.parametrize(
    "write", [msgpack.packb, lambda x: json.dumps(x).encode()], ids=list(Encoding)
)

# Spelt out from the MessagePack specification, because a codec shared by both ends hides its own mistakes.
GOLDEN = [
    (
        Target(azimuth=135.5, seq=7),
        "82 a7617a696d757468 cb4060f00000000000 a3736571 07",
        '{"azimuth":135.5,"seq":7}',
    ),
    (
        Target(azimuth=0, seq=70_000),
        "82 a7617a696d757468 cb0000000000000000 a3736571 ce00011170",
        '{"azimuth":0.0,"seq":70000}',
    ),
    (Rollcall(within=2), "81 a677697468696e cb4000000000000000", '{"within":2.0}'),
    (
        Report(x=1, y=-2, type="a", fixed=True),
        "85 a178 cb3ff0000000000000 a179 cbc000000000000000 a474797065 a161 a56669786564 c3"
        "a8696e74657276616c cb403e000000000000",
        '{"x":1.0,"y":-2.0,"type":"a","fixed":true,"interval":30.0}',
    ),
]


def nested(depth):
    return [nested(depth - 1)] if depth > 1 else []


@pytest.mark.parametrize(("message", "packed", "text"), GOLDEN)
def test_golden_bytes(message, packed, text):
    for encoding, payload in ((Encoding.MSGPACK, bytes.fromhex(packed)), (Encoding.JSON, text.encode())):
        assert encode(message, encoding) == payload
        assert encoding_of(payload) is encoding
        assert decode(payload, type(message)) == message


@pytest.mark.parametrize(
    "payload",
    [
        b' \r\n{"x": 1, "y": 2}\n',
        b'\xef\xbb\xbf{"x": 1, "y": 2}',
        b'{"x": 1, "y": 2}\0',
        b'{"x": 1, "y": 2, "azimuth": null, "interval": null, "battery": {"volts": [NaN]}}',
        bytes.fromhex("de0002 a178 ca3f800000 a179 d002"),  # map 16, float 32, int 8
        bytes.fromhex("df00000004 a178 01 a179 02 07 c401ff a165 d40100"),  # a number as a key; bin; ext
    ],
)
def test_what_other_encoders_write_is_read(payload):
    assert decode(payload, Report) == Report(x=1, y=2)


@WRITERS
def test_azimuths_wrap_and_a_whole_float_is_a_seq(write):
    reports = [decode(write({"azimuth": azimuth, "seq": 7.0}), Report) for azimuth in (-90, 360, -1e-20)]
    assert [(report.azimuth, report.seq) for report in reports] == [(270, 7), (0, 7), (0, 7)]


@WRITERS
@pytest.mark.parametrize("field", list(Report.model_fields))
@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, 1e300, [1], {"a": 1}], ids=str)
def test_no_field_takes_a_wild_value(write, field, value):
    with pytest.raises(MessageError, match=f"^{field}: "):
        decode(write({**GOOD, field: value}), Report)


@WRITERS
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"range": "40"}, "range: should be a valid number"),
        ({"fov": True}, "fov: should be a valid number"),
        ({"fov": math.nan}, "fov: should be a finite number"),
        ({"fov": 361}, "fov: should be less than or equal to 360"),
        ({"range": 0}, "range: should be greater"),
        ({"lat": 91}, "lat: should be less"),
        ({"seq": 1.5}, "seq: should be a valid integer"),
        ({"seq": -1}, "seq: should be greater"),
        ({"seq": 2**64 - 1}, "seq: "),
        ({"fixed": "yes"}, "fixed: should be a valid boolean"),
        ({"interval": -1}, "interval: should be greater"),
        ({"type": "x" * 65}, "type: "),
        ({"lon": None}, "both lat and lon"),
        ({"x": 1}, "both x and y"),
        ({"extra": nested(limits.MAX_NESTING)}, "nested more than 16"),
        ({"extra": "x" * limits.MAX_PAYLOAD_BYTES}, "the limit is 65,536"),
    ],
)
def test_a_bad_report_is_refused_with_its_reason(write, change, reason):
    with pytest.raises(MessageError, match=reason):
        decode(write({**GOOD, **change}), Report)


@WRITERS
def test_nesting_up_to_the_limit_is_allowed(write):
    assert decode(write({**GOOD, "extra": nested(limits.MAX_NESTING - 1)}), Report).fov == 90


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"", "empty"),
        (b"[1]", "not a JSON or MessagePack map"),
        (msgpack.packb([1]), "not a JSON or MessagePack map"),
        (b'{"azimuth": 1}', "seq: is missing"),
        (b'{"azimuth": 1e999, "seq": 1}', "azimuth: "),
        (b'{"azimuth": ' + b"9" * 400 + b', "seq": 1}', "azimuth: "),
        (b'{"seq": ' + b"9" * 9000 + b"}", "broken JSON"),
        (b'{"a": "\\ud800"}', "broken JSON"),
        (b'{"a": "\xff"}', "broken JSON"),
        (b'{"a":' + b"[" * 60_000, "nested"),
        (b"\x81\xa1a" + b"\x91" * 60_000, "nested"),
        (b"\x80\x00", "bytes follow"),
        (b"\x81\x90\x01", "broken MessagePack"),  # a list as a key
        (b"\x81\xa1\xff\x01", "broken MessagePack"),
        (b"\x81\xa1a\xc1", "broken MessagePack"),
        (b"\x81\xa1a\xd4\xff\x00", "broken MessagePack"),  # a timestamp of one byte
        (b"\xdf\xff\xff\xff\xff", "truncated"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_a_broken_payload_is_refused_with_its_reason(payload, reason):
    with pytest.raises(MessageError, match=reason):
        decode(payload, Target)


def test_every_truncation_of_messagepack_is_named():
    payload = msgpack.packb(GOOD)
    for length in range(1, len(payload)):
        with pytest.raises(MessageError, match="truncated"):
            decode(payload[:length], Report)


def test_headers_that_claim_huge_lists_allocate_nothing():
    payload = (b"\x81\xa1a" + b"\xdc\xf0\x00" * 1000).ljust(limits.MAX_PAYLOAD_BYTES, b"\0")
    tracemalloc.start()
    try:
        with pytest.raises(MessageError):
            decode(payload, Report)
        assert tracemalloc.get_traced_memory()[1] < 10 * len(payload)  # the claims add up to 490 MB
    finally:
        tracemalloc.stop()


def mutated(payload, rng):
    data = bytearray(payload)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        splice = rng.choice(
            [rng.randbytes(1), rng.randbytes(4), b"", b"e999", b"-", b"null", data[at // 2 : at]]
        )
        data[at : at + rng.choice([0, 1, len(splice)])] = splice
    return bytes(data)


def fuzz(seed, rounds):
    """How many mutants were accepted."""
    rng = random.Random(seed)
    whole = {
        **GOOD,
        "type": "a",
        "azimuth": 1.5,
        "seq": 3,
        "fixed": False,
        "interval": 5,
        "more": [{"a": []}],
    }
    originals = [msgpack.packb(whole), json.dumps(whole).encode()]
    accepted = 0
    for _ in range(rounds):
        payload = mutated(rng.choice(originals), rng)
        try:
            report = decode(payload, Report)
        except MessageError as error:
            reason = str(error)
        else:
            accepted, reason = accepted + 1, "accepted"
            assert all(decode(encode(report, encoding), Report) == report for encoding in Encoding), payload
        assert reason.isprintable(), payload
        assert 0 < len(reason) <= 160, payload
    return accepted


def test_mutated_payloads_give_a_sound_report_or_a_short_reason():
    assert 1000 < fuzz(seed=1, rounds=20_000) < 19_000


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("name", SPANS)
def test_a_report_a_type_and_a_camera_take_the_same_values(name, end):
    others = {"range": 40, "fov": 90, "pan_min": 0, "pan_max": 0}
    others |= {"tilt_min": -90, "tilt_max": 90, "fov_min": 0.1, "fov_max": 179} if name != "fov" else {}
    past = SPANS[name][end] + (2 * end - 1) * 0.01
    for make in (Report, CameraType, functools.partial(Camera, "a", 0, 0)):
        make(**others | {name: SPANS[name][end]})
        with pytest.raises(ValueError, match=name):
            make(**others | {name: past})


@pytest.mark.parametrize("x", [-MAX_COORDINATE, MAX_COORDINATE])
def test_a_position_that_the_protocol_accepts_fits_a_site(x):
    assert Report(x=x, y=0).x == Camera("a", x, 0, 40, 90).x
    with pytest.raises(ValueError, match="x"):
        Report(x=1.01 * x, y=0)


def test_a_node_loads_no_numeric_library_and_no_broker():
    code = "import sys, edgecov.node; print(*{'numba', 'numpy', 'shapely', 'amqtt'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b""
