import asyncio
import contextlib
import email.utils
import socket
import ssl
import threading
from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgecov.bridge.onvif.endpoint import CameraLogin, Endpoint
from edgecov.bridge.onvif.errors import LoginError, NoAnswerError, ReplyError, UntrustedError
from edgecov.bridge.onvif.login import challenges, usable_digest
from edgecov.bridge.onvif.ptz import Ptz
from edgecov.bridge.onvif.reply import soap_body
from edgecov.bridge.onvif.services import token_for
from edgecov.bridge.onvif.soap import SoapClient
from edgecov.bridge.onvif.spaces import Position
from edgecov.bridge.onvif.tls import fingerprint_of
from edgecov.bridge.onvif.travel import read_timeouts
from edgecov.errors import InputError
from firmware_sim.onvif import CameraServer, OnvifCamera, Quirk, documents
from firmware_sim.onvif.camera import HttpReply
from tests.support.onvif import LOGIN, scripted, server_context, serving


def talk(url, act=None, login=LOGIN, timeout=20, **trust):
    """What `act(soap)` gives; by default, the camera's position."""

    async def position(soap):
        return (await (await Ptz.find(soap)).status()).position

    async def run():
        async with contextlib.aclosing(SoapClient(Endpoint.parse(url, login, **trust), timeout)) as soap:
            return await (act or position)(soap)

    return asyncio.run(run())


def ask(soap):
    return soap.call(soap.device, "GetDeviceInformation")


@pytest.fixture
def serve(cleanup):
    def start(*quirks, tls=None):
        camera = OnvifCamera("cam", quirks)
        return camera, cleanup.enter_context(CameraServer([camera], tls)).url("cam")

    return start


@pytest.fixture
def script(cleanup):
    return lambda answer: cleanup.enter_context(serving(scripted(answer))).url


@pytest.mark.parametrize("scheme", [Quirk.DIGEST_ONLY, Quirk.TOKEN_ONLY])
def test_it_logs_in_with_no_bad_attempt_though_the_clock_is_years_out(serve, scheme):
    camera, url = serve(scheme, Quirk.WRONG_CLOCK)
    camera.access.username, camera.access.password = "a<b&c", 'pä:ss "<w>'
    assert talk(url, login=CameraLogin("a<b&c", 'pä:ss "<w>')) == (0, 0.8, 0)
    assert camera.access.bad_logins == 0


@pytest.mark.parametrize("scheme", [Quirk.DIGEST_ONLY, Quirk.TOKEN_ONLY])
def test_a_new_nonce_or_a_jump_of_the_clock_is_followed(serve, scheme):
    camera, url = serve(scheme)

    async def twice(soap):
        await ask(soap)
        camera.access.nonce, camera.access.clock_error = "new", timedelta(days=400)
        return (await ask(soap)).findtext(".//SerialNumber")

    assert talk(url, twice) == "cam"


@pytest.mark.parametrize(("quirks", "attempts"), [((), 2), ((Quirk.TOKEN_ONLY,), 1)])
def test_a_wrong_password_is_tried_once_in_each_scheme(serve, quirks, attempts):
    camera, url = serve(Quirk.LOCKS_ACCOUNT, *quirks)
    with pytest.raises(LoginError, match="refused the login of 'operator'"):
        talk(url, login=CameraLogin("operator", "wrong"))
    assert camera.access.bad_logins == attempts
    assert talk(url)


def test_a_camera_that_refuses_by_any_fault_is_not_sent_logins_without_end(script):
    tokens = []

    def answer(_, body):
        tokens.append(b"UsernameToken" in body)
        return 500 if tokens[-1] else 401, {}, []

    async def persist(soap):
        for _ in range(10):
            with contextlib.suppress(ReplyError):
                await ask(soap)

    with pytest.raises(LoginError, match="none of 3 logins"):
        talk(script(answer), persist)
    assert sum(tokens) == 3


@pytest.mark.parametrize(
    ("headers", "algorithm"),
    [
        (
            [
                'Digest realm="a, b", nonce="1", algorithm=SHA-512-256',
                'Digest realm="a, b", nonce="1", algorithm=SHA-256',
            ],
            "SHA-256",
        ),
        (
            ['Basic realm="x", charset="UTF-8", Digest realm="a, b", nonce="1", algorithm=MD5, Negotiate'],
            "MD5",
        ),
        (
            [
                'digest nonce="0", realm="x", qop="auth-int"',
                'DIGEST realm="a, b", nonce="1", qop="auth-int, auth", algorithm=md5',
            ],
            "md5",
        ),
    ],
)
def test_the_first_challenge_that_can_be_met_is_chosen(headers, algorithm):
    [(scheme, given)] = challenges([usable_digest(headers)])
    assert (scheme, given["realm"], given["nonce"], given["algorithm"]) == ("Digest", "a, b", "1", algorithm)


def test_a_camera_that_offers_nothing_usable_says_so(script):
    challenge = {"WWW-Authenticate": 'Digest realm="x", nonce="1", algorithm=SHA-512-256, Basic realm="x"'}
    with pytest.raises(LoginError, match="offers only Digest SHA-512-256, Basic"):
        talk(script(lambda *_: (401, challenge, [])), ask)


def test_errors_that_may_ask_for_a_login_get_few_and_cost_no_pause(serve):
    camera, url = serve(Quirk.REFUSES_WITH_500)

    async def persist(soap):
        for _ in range(10):
            with pytest.raises(ReplyError, match="may be refusing the login"):
                await ask(soap)

    talk(url, persist, login=CameraLogin("operator", "wrong"))
    assert camera.access.bad_logins == 3


def test_a_relative_move_is_not_sent_again_when_the_connection_drops(script):
    heard = []

    def answer(_, body):
        heard.append(body)
        raise ConnectionResetError

    for once, sends in ((True, 1), (False, 3)):
        with pytest.raises(NoAnswerError):
            talk(script(answer), lambda soap, once=once: soap.call(soap.device, "RelativeMove", once=once))
        assert len(heard) == sends


def test_a_missing_login_is_named(serve):
    with pytest.raises(LoginError, match="none is set"):
        talk(serve()[1], login=None)


@pytest.mark.parametrize(
    "challenge", ['Basic realm="x"', "Digest nonsense", 'Digest realm="x", nonce="1", algorithm=Z']
)
def test_the_password_is_never_sent_in_the_clear(script, challenge):
    heard = []

    def answer(headers, body):
        heard.append(f"{headers}{body}")
        return 401, {"WWW-Authenticate": challenge}, []

    with pytest.raises(LoginError):
        talk(script(answer), ask)
    assert heard
    assert not [each for each in heard if LOGIN.password in each or "Authorization" in each]


def test_a_camera_that_guards_its_clock_is_timed_by_its_date_header(script):
    def answer(_, body):
        date = {"Date": email.utils.formatdate(86_400 * 366, usegmt=True)}
        return (200, {}, [b"<Envelope><Body/></Envelope>"]) if b"Created>1971-" in body else (401, date, [])

    assert talk(script(answer), ask) is not None


def test_nothing_goes_to_an_address_that_a_reply_or_a_proxy_variable_names(serve, script, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as decoy:
        elsewhere = f"http://127.0.0.1:{decoy.getsockname()[1]}"
        monkeypatch.setenv("ALL_PROXY", elsewhere)
        camera, url = serve()
        camera.named_origin = elsewhere
        assert talk(url)
        with pytest.raises(ReplyError, match="status 307"):
            talk(script(lambda *_: (307, {"Location": elsewhere}, [])), ask)
        decoy.setblocking(False)
        with pytest.raises(BlockingIOError):
            decoy.accept()


@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    st.lists(st.sampled_from(["http:", "//", "/", "@", "b", ":", "9", "?", "#", "\\", "[", " ", "é"])).map(
        "".join
    )
)
def test_a_named_address_never_changes_the_origin(named):
    url = Endpoint.parse("https://camera.invalid:8443").service(named)
    assert (url.scheme, url.host, url.port, url.userinfo) == ("https", "camera.invalid", 8443, b"")


@pytest.mark.parametrize(
    ("chunks", "complaint"),
    [
        ([b"<a>" + b" " * 600_000], "longer than"),
        ([b"<a>" + b"<b/>" * 20_000 + b"</a>"], "more than 10,000 elements"),
        ([b'<!DOCTYPE a [<!ENTITY e "x">]><Envelope><Body>&e;</Body></Envelope>'], "document type"),
        ([b"<!DOCTYPE html><html>Welcome"], "is not SOAP"),
        (
            [b"<E><Body><Fault><faultstring>no\n\xc2\x9bway</faultstring></Fault></Body></E>"],
            "with fault: no way$",
        ),
    ],
)
def test_an_unusable_reply_is_refused(script, chunks, complaint):
    with pytest.raises(ReplyError, match=complaint):
        talk(script(lambda *_: (200, {}, chunks)), ask)


def test_a_reply_that_trickles_is_cut_off(script):
    done = threading.Event()
    trickle = (b" " for _ in range(3000) if not done.wait(0.01))
    with pytest.raises(NoAnswerError, match=r"did not answer in 0\.2 s"):
        talk(script(lambda *_: (200, {}, trickle)), ask, timeout=0.2)
    done.set()


def test_a_closed_port_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(NoAnswerError, match="Connection refused"):
            talk(f"127.0.0.1:{closed.getsockname()[1]}")


def test_stray_bytes_and_undeclared_prefixes_do_not_cost_a_reply():
    content = b'\xef\xbb\xbf\r\n<?xml version="1.0" encoding="GB2312"?>'
    content += b"<s:E><s:Body><p:N>\xc9\xe3 1</p:N></s:Body></s:E>\0"
    assert soap_body(content).findtext("N").endswith(" 1")


def test_https_is_verified_by_authority_or_fingerprint(serve, certificates):
    _, url = serve(tls=server_context(certificates.server_cert, certificates.server_key))
    fingerprint = fingerprint_of(ssl.PEM_cert_to_DER_cert(certificates.server_cert.read_text()))
    assert talk(url, ca_file=certificates.ca)
    assert talk(url, fingerprint=f"sha256 Fingerprint={fingerprint}")
    assert talk(url, fingerprint=fingerprint.replace(":", "").lower())
    with pytest.raises(UntrustedError, match="not trusted"):
        talk(url)
    with pytest.raises(UntrustedError, match=f"its fingerprint is {fingerprint}"):
        talk(url, fingerprint="00" * 32, ca_file=certificates.ca)


def test_a_certificate_for_another_host_is_not_trusted(serve, certificates):
    _, url = serve(tls=server_context(*certificates.issue("other-camera", "DNS:other.invalid")))
    with pytest.raises(UntrustedError, match="mismatch"):
        talk(url, ca_file=certificates.ca)


def test_a_login_in_the_address_is_used_and_never_shown():
    endpoint = Endpoint.parse("http://admin:s3/c#r@t@camera.invalid:81?pwd=s3", LOGIN)
    assert endpoint.login == CameraLogin("admin", "s3/c#r@t")
    assert endpoint.shown == "http://camera.invalid:81/onvif/device_service"


@pytest.mark.parametrize(
    "address", ["rtsp://a:s3cret@h", "http://a:s3cret@", "a:s3cret", "h:70000", "", "a b", "yes"]
)
def test_a_bad_address_is_refused_and_not_quoted(address):
    with pytest.raises(InputError, match=r"^onvif must look like http://HOST/onvif/device_service, or the"):
        Endpoint.parse(address)


def test_degrees_are_used_though_the_camera_answers_in_its_generic_space(serve):
    camera, url = serve(Quirk.DEGREES, Quirk.SHORT_TRAVEL, Quirk.ODD_RANGE)
    camera.motors.speed = 1e12

    async def move(soap):
        ptz = await Ptz.find(soap)
        await ptz.move(Position(100, -30, 0.5))
        return (await ptz.status()).position

    assert talk(url, move) == pytest.approx((100, -30, 0.5), abs=1e-3)
    assert camera.motors.shafts == pytest.approx((100, -30, 0.5))
    assert "Degrees" in camera.moves[0]


def test_the_cameras_own_limits_narrow_its_travel(script):
    camera = OnvifCamera("cam")
    camera.access.admits = lambda *_: True
    limits = (
        b"<tt:PanTiltLimits><tt:Range><tt:URI>http://www.onvif.org/ver10/tptz/PanTiltSpaces/PositionGenericSpace"
        b"</tt:URI><tt:XRange><tt:Min>-0.5</tt:Min><tt:Max>0.25</tt:Max></tt:XRange><tt:YRange><tt:Min>-INF"
        b"</tt:Min><tt:Max>INF</tt:Max></tt:YRange></tt:Range></tt:PanTiltLimits></tt:PTZConfiguration>"
    )

    def answer(headers, body):
        path = {"device": "device_service"}.get(name := headers["SOAPAction"].split("/")[4], name)
        reply = camera.answer("http://camera.invalid", f"/onvif/{path}", "", body)
        return reply.status, {}, [reply.content.replace(b"</tt:PTZConfiguration>", limits)]

    travel = talk(script(answer), Ptz.find).travel
    assert (travel.pan, travel.tilt) == ((-0.5, 0.25), (-1, 1))


def edited(camera, old, new):
    """Its replies have `new` in place of `old`."""
    answer = camera.answer

    def edit(*request):
        reply = answer(*request)
        return reply._replace(content=reply.content.replace(old.encode(), new.encode()))

    camera.answer = edit


def test_rounding_never_takes_a_move_past_a_limit(serve, monkeypatch):
    monkeypatch.setattr("firmware_sim.onvif.head._ALLOWED_ZOOM", (0.0, 0.66666669))
    camera, url = serve(Quirk.ZOOM_LIMITS)
    camera.motors.speed = 1e12

    async def zoom_in(soap):
        await (await Ptz.find(soap)).move(Position(1e-6, 0, 1))

    talk(url, zoom_in)
    assert camera.motors.shafts.zoom == 0.66666669


def test_finite_limits_hold_in_an_endless_space(serve):
    camera, url = serve(Quirk.ENDLESS_DEGREES)
    limits = documents.limits("PanTiltLimits", documents.DEGREES, (10, 350), (-80, 0))
    edited(camera, "</tt:PTZConfiguration>", f"{limits}</tt:PTZConfiguration>")
    travel = talk(url, Ptz.find).travel
    assert (travel.pan, travel.tilt, travel.space.endless) == ((10, 350), (-80, 0), False)


def test_a_position_in_degrees_is_read_though_no_such_space_is_listed(serve):
    camera, url = serve(Quirk.RELATIVE_ONLY, Quirk.ENDLESS_DEGREES)
    edited(camera, 'x="720.000000"', 'x="250"')
    assert talk(url) == (-110, 0, 0)


@pytest.mark.parametrize(
    "stray", [None, HttpReply(200, documents.envelope(""))], ids=["hangs up", "is empty"]
)
def test_a_service_is_found_whatever_its_wrong_path_answers(serve, stray):
    camera, url = serve(Quirk.WRONG_PATHS)
    answer = camera.answer

    def misled(*request):
        if (reply := answer(*request)).status == 404 and stray is None:
            raise ConnectionResetError
        return stray if reply.status == 404 else reply

    camera.answer = misled
    assert talk(url) == (0, 0.8, 0)


def test_a_challenge_counts_though_its_stated_length_never_comes(serve):
    camera, url = serve(Quirk.LONG_CONTENT_LENGTH)
    answer = camera.answer
    camera.answer = lambda *request: (reply := answer(*request))._replace(
        content=b"" if reply.challenge else reply.content
    )
    assert talk(url, ask).findtext(".//SerialNumber") == "cam"


def test_a_camera_that_asks_by_an_error_is_logged_in_to_once_it_has_started(serve):
    camera, url = serve(Quirk.REFUSES_WITH_500, Quirk.LOCAL_TIME)
    answer, camera.answer = camera.answer, lambda *_: HttpReply(500, b"")

    async def through_its_start(soap):
        for _ in range(3):
            with pytest.raises(ReplyError):
                await Ptz.find(soap)
        camera.answer = answer
        return await Ptz.find(soap)

    assert talk(url, through_its_start).profile.token == "main"


def test_a_stop_that_was_lost_is_sent_at_the_next_reading(serve):
    camera, url = serve(Quirk.CONTINUOUS_ONLY)
    perform = camera.head.perform

    def cut_off(operation, *rest):
        if camera.moves:
            raise ConnectionResetError
        return perform(operation, *rest)

    async def pulse(soap):
        ptz, camera.head.perform = await Ptz.find(soap), cut_off
        await ptz.pulse("pan", 0.1, 0.01)
        camera.head.perform = perform
        await ptz.status(), await ptz.status()

    talk(url, pulse)
    assert camera.moves == ["ContinuousMove", "Stop"]


@pytest.mark.parametrize(
    ("least", "most", "seconds"),
    [
        ("PT00H00M05S", "P0Y0M0DT0H1M0.5S", (5, 60.5)),
        ("PT0S", "PT0S", (0, float("inf"))),
        ("x", "PT2S", (0, 2)),
    ],
)
def test_the_timeouts_that_a_camera_allows_are_read(least, most, seconds):
    reply = f"<E><Body><PTZTimeout><Min>{least}</Min><Max>{most}</Max></PTZTimeout></Body></E>"
    assert read_timeouts(soap_body(reply.encode())) == seconds


def test_a_token_outranks_a_name_and_an_exact_one_a_retyped_one():
    names = {"001": "Gate", "002": "1", "gate": "", "0": "yard", "003": "Yard"}
    wanted = {"gate": "gate", "Gate": "001", "1": "002", "2.0": "002", "00": "0", "Yard": "003", "shed": None}
    assert {each: token_for(each, names) for each in wanted} == wanted
