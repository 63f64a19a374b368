import socket
from urllib.parse import urlsplit

import pytest

from edgecov.config import Settings
from edgecov.errors import ConfigError, EdgecovError
from edgecov.gateway.snapshot import Health
from edgecov.web import WebServer
from edgecov.web.server import MAX_CONNECTIONS
from tests.support.tools import is_listening
from tests.support.waiting import wait_until
from tests.support.web.http import fetch
from tests.support.web.staged import town

TOKEN = "a-token-for-tests"
PRIVATE_PATHS = ["/api/status", "/api/get-plan", "/metrics", "/live/feed", "/live/locate", "/nothing"]


def connect(server):
    return socket.create_connection(("127.0.0.1", urlsplit(server.url).port), timeout=30)


@pytest.mark.parametrize("address", ["0.0.0.0:0", "[::]:0"])
def test_beyond_loopback_is_refused_without_a_token_before_anything_listens(stage, address):
    with pytest.raises(ConfigError, match="needs a token"):
        WebServer(stage, Settings(web=address))
    WebServer(stage, Settings(web=address, web_token=TOKEN))


def test_a_token_that_no_header_could_carry_is_refused(stage):
    with pytest.raises(ConfigError, match="printable ASCII"):
        WebServer(stage, Settings(web="127.0.0.1:0", web_token="pässword"))


def test_a_taken_port_is_an_error_if_it_was_asked_for_and_is_replaced_if_not(stage, serve):
    address = urlsplit(serve().url).netloc
    with pytest.raises(EdgecovError, match=r"already in use.*--web"):
        serve(web=address)
    as_if_default = Settings.model_construct(_fields_set=set(), web=address)
    with WebServer(stage, as_if_default) as second:
        assert urlsplit(second.url).netloc != address
        assert fetch(second.url, "/healthz").status == 200


def test_the_token_guards_everything_that_holds_data(serve, tmp_path, caplog):
    caplog.set_level("DEBUG")
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    url = serve(web_token_file=tmp_path / "token").url
    for offered in ("", "Bearer ", "Bearer wrong", f"Basic {TOKEN}", f"Bearer {TOKEN}x", "Bearer é"):
        for path in ["/", *PRIVATE_PATHS]:
            assert fetch(url, path, headers={"Authorization": offered}).status == 401
    assert fetch(url, "/api/pause", {}).status == 401
    assert fetch(url, "/static/../api/status").status == 404
    trusted = {"Authorization": f"Bearer {TOKEN}", "Host": "gateway.example:8080"}
    assert fetch(url, "/api/status", headers=trusted).json["online"]
    assert TOKEN not in url + caplog.text


def test_health_needs_no_token_but_gives_its_reason_only_with_one(serve, stage):
    url = serve(web_token=TOKEN).url
    assert fetch(url, "/healthz").status == 200
    stage.state = Health(False, "the broker is gone")
    reply = fetch(url, "/healthz")
    assert (reply.status, reply.json) == (503, {"ok": False})
    assert (
        fetch(url, "/healthz", headers={"Authorization": f"Bearer {TOKEN}"}).json["reason"]
        == stage.state.reason
    )


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1.rebound.example:80"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "document"},
    ],
)
def test_other_origins_can_neither_read_nor_change(serve, headers):
    url = serve().url
    replies = [fetch(url, path, headers=headers) for path in PRIVATE_PATHS]
    replies += [
        fetch(url, "/api/pause", {}, method=method, headers=headers) for method in ("POST", "OPTIONS")
    ]
    assert {reply.status for reply in replies} == {403}
    assert not any("Access-Control-Allow-Origin" in reply.headers for reply in replies)


def test_the_page_opens_by_any_loopback_name_and_from_a_link_but_not_in_a_frame(serve):
    url = serve().url
    for headers in (
        {"Host": "localhost:9000"},
        {"Host": "[::1]:9000"},
        {"Origin": url},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"},
    ):
        reply = fetch(url, "/", headers=headers)
        assert reply.status == 200
        assert "frame-ancestors 'none'" in reply.headers["Content-Security-Policy"]
        assert "unsafe" not in reply.headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("path", "body", "status", "reason"),
    [
        ("/api/dance", {}, 404, "the known ones are get-plan"),
        ("/api/pause", None, 405, "needs POST"),
        ("/api/replan?budget=2", {}, 400, "not in the query"),
        ("/api/get-plan?limit=many", None, 400, "limit: should be a valid integer"),
        ("/api/pin", "node=cam1", 400, "not a JSON"),
        ("/api/pin", '{"node":', 400, "broken JSON"),
        ("/api/pin", '{"a":' + "[" * 5000, 400, "nested"),
        ("/api/pin", " " * 256_001, 413, "larger than 256,000 bytes"),
        ("/live/locate", '{"points": [[1, NaN]]}', 400, "finite"),
        ("/live/knock-out", {"nodes": ["cam1"]}, 404, "only the demo"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_request_gets_a_reason(serve, path, body, status, reason):
    reply = fetch(serve().url, path, body)
    assert (reply.status, reply.json["ok"]) == (status, False)
    assert reason in reply.json["error"]


def test_stalled_browsers_lock_nobody_out_and_do_not_hold_up_the_exit(serve, stage, cleanup, caplog):
    stage.site = town(500, 0)
    server = serve()
    silent = cleanup.enter_context(connect(server))
    for _ in range(MAX_CONNECTIONS):
        cleanup.enter_context(connect(server)).sendall(b"GET /live/feed HTTP/1.1\r\nHost: localhost\r\n\r\n")
    unfinished = cleanup.enter_context(connect(server))
    unfinished.sendall(b"POST /api/pin HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{")
    assert silent.recv(1) == b""  # dropped to make room
    wait_until(lambda: len(fetch(server.url, "/live/feed").json["rows"]) > 1000)
    assert stage.readings < MAX_CONNECTIONS / 2

    server.stop()
    assert unfinished.recv(1) == b""
    assert not is_listening(urlsplit(server.url).port)
    assert caplog.text == ""


def test_with_no_browser_the_gateway_is_never_read(serve, stage):
    assert fetch(serve().url, "/").status == 200
    assert stage.readings == 0


@pytest.mark.parametrize(
    ("token", "host", "origin", "site", "status"),
    [
        (TOKEN, "gateway.example", "http://gateway.example:8090", None, 200),
        (TOKEN, "gateway.example", "https://gateway.example:8443", "same-origin", 200),
        (TOKEN, "127.0.0.1:8080", "https://gateway.example", "same-origin", 200),
        (None, "localhost", "http://localhost:8090", "same-origin", 200),
        (TOKEN, "gateway.example", "https://gateway.example:9999", "same-site", 403),
        (TOKEN, "gateway.example:8090", "http://gateway.example:9999", None, 403),
        (TOKEN, "gateway.example", "http://other.example:8090", None, 403),
        (None, "localhost", "http://localhost:9999", None, 403),
        (None, "gateway.example", "http://gateway.example", None, 403),
    ],
)
def test_behind_a_proxy_its_own_page_is_served_and_a_refusal_is_logged(
    serve, caplog, token, host, origin, site, status
):
    url = serve(web_token=token).url
    headers = {"Host": host, "Origin": origin, "Authorization": f"Bearer {token}"}
    headers |= {"Sec-Fetch-Site": site} if site else {}
    assert {fetch(url, path, headers=headers).status for path in ("/static/main.js", "/api/status")} == {
        status
    }
    assert [repr(host) in line for line in caplog.messages] == [True] * (status == 403)


def test_a_stranger_cannot_fill_the_log(serve, caplog):
    url = serve().url
    for number in range(30):
        fetch(url, "/", headers={"Host": f"{number}{'x' * 2000}"})
    assert len(caplog.messages) == 10
    assert max(map(len, caplog.messages)) < 300
