import json
import ssl
import types
from dataclasses import replace
from functools import partial

import pytest
from typer.testing import CliRunner

from edgecov.bridge.onvif.tls import fingerprint_of
from edgecov.cli.app import build_app
from edgecov.cli.doctor.cameras import check_cameras
from edgecov.cli.onvif import demo
from edgecov.cli.onvif.landmarks import Place
from edgecov.config import Settings
from edgecov.errors import EdgecovError, InputError
from firmware_sim.onvif import PASSWORD, USERNAME, CameraServer, OnvifCamera, Quirk, mixed_cameras, write_site
from firmware_sim.onvif.motors import Shafts
from tests.support.onvif import BRISK, ENVIRONMENT, QUICK_GATEWAY, hurried, server_context

NODE = "edgecov/v1/default/node"


def run(*arguments):
    return CliRunner().invoke(build_app(), ["onvif", *map(str, arguments)], env=ENVIRONMENT)


@pytest.fixture(autouse=True)
def _brisk_and_leaving_the_logs_alone(monkeypatch):
    monkeypatch.setattr("edgecov.bridge.timing.BridgeTiming", lambda **_: BRISK)
    monkeypatch.setattr("edgecov.cli.start_up.configure_logging", lambda *_: None)


@pytest.fixture
def serve(cleanup):
    def start(*quirks, tls=None):
        [camera] = hurried([OnvifCamera("cam", quirks, pan_zero=350)])
        camera.motors.place(Shafts(36, -10, 0))
        return camera, cleanup.enter_context(CameraServer([camera], tls)).url("cam")

    return start


def test_probe_describes_a_camera_and_leaves_it_where_it_was(serve):
    camera, url = serve(Quirk.DEGREES, Quirk.TOKEN_ONLY, Quirk.WRONG_CLOCK)
    result = run("probe", url.split("/")[2])
    assert result.exit_code == 0
    for fact in (
        "WS-UsernameToken",
        "-180 to 180 degrees",
        "allowed for",
        "from pan 36 to 26, and back to 36",
    ):
        assert fact in result.stdout
    assert camera.motors.shafts == pytest.approx((36, -10, 0))


def test_probe_says_when_the_test_move_did_not_happen(serve):
    camera, url = serve(Quirk.IGNORES_MOVES)
    assert (run("probe", url, "--no-move").exit_code, camera.moves) == (0, [])
    result = run("probe", url, "--json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["ok"], found["test_move"]) == (1, False, "failed")
    assert "position does not change" in found["reason"]


def test_probe_shows_the_fingerprint_that_it_would_not_trust(serve, certificates):
    _, url = serve(tls=server_context(certificates.server_cert, certificates.server_key))
    found = json.loads(run("probe", url, "--json").stdout)
    assert "not trusted" in found["reason"]
    assert found["fingerprint"] == fingerprint_of(
        ssl.PEM_cert_to_DER_cert(certificates.server_cert.read_text())
    )
    assert run("probe", url, "--no-move", "--fingerprint", found["fingerprint"]).exit_code == 0


@pytest.fixture
def calibrate(monkeypatch):
    """Runs the command for someone who centres each azimuth of `steps`, and then types its line."""

    def start(camera, steps, *arguments):
        def readline():
            azimuth, line = steps.pop(0)
            camera.motors.speed = 1e12
            if isinstance(azimuth, Shafts):
                camera.motors.go(azimuth)
            elif azimuth is not None:
                camera.motors.steer(azimuth)
            return line() if callable(line) else line

        monkeypatch.setattr("sys.stdin", types.SimpleNamespace(readline=readline))
        for variable in ENVIRONMENT.items():
            monkeypatch.setenv(*variable)
        build_app()(["onvif", "calibrate", *arguments], standalone_mode=False)

    return start


@pytest.mark.parametrize(
    "quirks", [(Quirk.REVERSED, Quirk.SHORT_TRAVEL), (Quirk.ODD_RANGE,), (Quirk.DEGREES,)]
)
def test_calibrate_prints_the_true_record(serve, calibrate, capsys, quirks):
    camera, url = serve(*quirks)
    steps = [(0, "what?"), (0, "10, 520"), (5, "5"), (90, "310 20"), (290, "290")]
    calibrate(camera, steps, url, "--at", "10,20", "--local", "--id", "gate")
    record, dialogue = capsys.readouterr()
    truth = {name: pytest.approx(camera.calibration[name], abs=0.01) for name in ("pan_zero", "pan_scale")}
    assert json.loads(record)["properties"] == {"id": "gate", "onvif": url, "onvif_serial": "cam", **truth}
    assert "is not X,Y" in dialogue
    assert "within 20° of an earlier landmark" in dialogue


@pytest.mark.parametrize(("last", "error"), [("280", r"disagree by 10\.0°"), ("", "the input ended")])
def test_calibrate_prints_no_record_unless_the_check_passes(serve, calibrate, capsys, last, error):
    camera, url = serve()
    with pytest.raises(EdgecovError, match=error):
        calibrate(camera, [(0, "0"), (90, "90"), (290, last)], url, "--at", "-33.9,18.4")
    assert capsys.readouterr().out == ""


def test_calibrate_does_tilt_too(serve, calibrate, capsys):
    camera, url = serve(Quirk.ODD_RANGE)
    tilts = [(0, "0"), (-5, "-5"), (-45, "10, 10"), (-80, "steep"), (-80, "-80")]
    steps = [(0, "0"), (90, "90"), (290, "290"), *((Shafts(0, tilt, 0), line) for tilt, line in tilts)]
    calibrate(camera, steps, url, "--at", "0,0", "--tilt")
    found = json.loads(capsys.readouterr().out)["properties"]
    assert {name: found[name] for name in camera.calibration} == pytest.approx(camera.calibration, abs=0.01)
    assert (found["tilt_min"], found["tilt_max"]) == (-90, 10)


def test_calibrate_walks_through_the_presets_that_are_named(serve, calibrate, capsys):
    camera, url = serve(Quirk.PRESETS_ONLY)
    camera.head.presets = {"1": ("gate", 20), "2": ("gate", 70), "3": ("roof", 100), "94": ("reboot", 0)}
    camera.motors.speed = 1e12
    lines = [
        "1, 7",
        "1, 2, Roof",
        lambda: f"{camera.motors.azimuth}",
        "5/x",
        lambda: f"{camera.motors.azimuth}/-10/30",
        "\n",
    ]
    calibrate(camera, [(None, line) for line in lines], url, "--at", "0,0", "--presets")
    record, dialogue = capsys.readouterr()
    presets = [{"name": "gate", "azimuth": 10}, {"name": "2", "azimuth": 60, "tilt": -10, "fov": 30}]
    assert json.loads(record)["properties"] == {
        "id": "camera",
        "onvif": url,
        "onvif_serial": "cam",
        "presets": presets,
    }
    assert ("it has no preset '7'" in dialogue, camera.moves) == (True, ["GotoPreset"] * 3)


@pytest.mark.parametrize(
    ("quirks", "fact", "words"),
    [
        ([], "moves_by", "AbsoluteMove"),
        ([Quirk.RELATIVE_ONLY], "moves_by", "RelativeMove"),
        ([Quirk.CONTINUOUS_ONLY], "moves_by", "ContinuousMove"),
        ([Quirk.PRESETS_ONLY, Quirk.NO_MOVE_STATUS], "moves_by", "GotoPreset; nothing shows that it moved"),
        ([Quirk.PRESETS_ONLY], "presets", "1 (view 1), 2 (view 2)"),
        ([Quirk.ZOOM_LIMITS], "zoom", "0 to 0.5"),
        ([Quirk.ENDLESS_LIMITS], "tilt", "-0.4 to 1"),
        ([Quirk.RAW_AMPERSAND], "profiles", "main: head 1 (used), preview (small & quick): no PTZ"),
        ([Quirk.NO_PTZ_PROFILE], "reason", "has no PTZ configuration"),
        ([Quirk.ONE_POSITION], "to_try", "calibrate --presets"),
        ([Quirk.RSA_ONLY], "reason", "only weak TLS"),
    ],
    ids=str,
)
def test_probe_says_how_a_camera_is_driven_or_why_not(serve, quirks, fact, words):
    result = run("probe", serve(*quirks)[1], "--json")
    assert words in json.loads(result.stdout)[fact]
    assert result.exit_code == (fact in ("reason", "to_try"))


def test_weak_tls_is_used_only_where_it_is_asked_for(serve):
    _, url = serve(Quirk.RSA_ONLY)
    trust = ("--no-move", "--fingerprint", json.loads(run("probe", url, "--json").stdout)["fingerprint"])
    assert [run("probe", url, *trust, *more).exit_code for more in (["--weak-tls"], [])] == [0, 1]


def test_a_landmark_in_degrees_gives_its_true_azimuth():
    place = Place.parse("60, 25", local=False)
    assert place.azimuth_of("60.001,24.998") == pytest.approx(315, abs=0.1)
    with pytest.raises(InputError, match="not a place"):
        place.azimuth_of("60 25")


def test_the_demo_shows_the_whole_chain(monkeypatch):
    monkeypatch.setattr(demo, "mixed_cameras", lambda count, seed: hurried(mixed_cameras(count, seed, [])))
    monkeypatch.setattr(demo, "_TIMING", replace(BRISK, timeout=0.5))
    monkeypatch.setattr(demo, "GatewayService", partial(demo.GatewayService, timing=QUICK_GATEWAY))
    monkeypatch.setattr(demo, "_STEADY_SECONDS", 1.0)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    result = run("demo", "--cameras", 4, "--once", "--json", "--web", "off", "--budget", 0.1)
    steps = json.loads(result.stdout)["steps"]
    assert [(step["online"], step["fixed"]) for step in steps] == [(4, 0), (3, 0), (3, 1)]
    assert [step["gateway_coverage"] for step in steps] == pytest.approx(
        [s["coverage"] for s in steps], abs=0.005
    )


def test_the_bridge_command_serves_simulated_cameras(tmp_path, mosquitto, start_probe, start_edgecov):
    site = tmp_path / "site.geojson"
    start_edgecov("onvif", "simulate", "--out", site, "--cameras", 2, "--quirk", "reversed").wait_for(
        "are in"
    )
    assert run("ids", site).stdout == "cam1\ncam2\n"
    probe = start_probe(mosquitto)
    options = {"env": ENVIRONMENT | {"PYTHONPROFILEIMPORTTIME": "1"}}
    bridge = start_edgecov("bridge", site, "--broker", mosquitto.url, "--log-level", "debug", **options)
    azimuth = (probe.wait_for(f"{NODE}/cam2/report").data["azimuth"] + 20) % 360
    probe.publish(f"{NODE}/cam2/target", {"azimuth": azimuth, "seq": 1})
    held = probe.wait_for(f"{NODE}/cam2/report", lambda data: "seq" in data).data
    assert held["azimuth"] == pytest.approx(azimuth, abs=0.3)
    assert bridge.stop() == 0
    probe.wait_for(f"{NODE}/cam2/offline")
    assert "httpx" in bridge.output
    assert not [
        word for word in ("numba", "Traceback", PASSWORD) if word in f"{bridge.output}{probe.messages}"
    ]


def test_a_bridge_that_is_told_to_end_stops_a_continuous_move(
    tmp_path, cleanup, mosquitto, start_probe, start_edgecov
):
    camera, probe = OnvifCamera("cam", [Quirk.CONTINUOUS_ONLY]), start_probe(mosquitto)
    server, timeouts, perform = cleanup.enter_context(CameraServer([camera])), [], camera.head.perform

    def ended_while_it_runs(operation, call, now):
        if operation == "ContinuousMove":
            timeouts.append(call.findtext("{*}Timeout"))
            if len(timeouts) == 2:
                bridge.popen.terminate()
                camera.delay = 0.5  # so that the bridge is told again while it waits for the stop
        return perform(operation, call, now)

    camera.head.perform = ended_while_it_runs
    write_site(site := tmp_path / "site.geojson", server)
    bridge = start_edgecov("bridge", site, "--broker", mosquitto.url, env=ENVIRONMENT)
    probe.wait_for(f"{NODE}/cam/report")
    probe.publish(f"{NODE}/cam/target", {"azimuth": 170, "seq": 1})
    assert bridge.wait() == 0
    assert (camera.moves, camera.motors.is_moving) == (["ContinuousMove", "Stop"] * 2, False)
    assert all(each in ("PT1S", "PT2S", "PT3S") for each in timeouts)
    assert "Traceback" not in bridge.output


@pytest.mark.parametrize(
    ("name", "complaint"), [("site.geojson", "no camera has a usable"), ("lost.csv", "lost.csv")]
)
def test_the_bridge_command_refuses_a_site_that_it_cannot_serve(
    tmp_path, mosquitto, start_edgecov, name, complaint
):
    [camera] = mixed_cameras(1)
    camera.fields["onvif"] = "rtsp://admin:s3cret@camera.invalid"
    with CameraServer([camera]) as server:
        write_site(tmp_path / "site.geojson", server)
    bridge = start_edgecov("bridge", name, "--broker", mosquitto.url)
    assert bridge.wait() == 2
    assert complaint in bridge.stderr
    assert not [word for word in ("Traceback", "s3cret") if word in bridge.output]


def test_probe_and_calibrate_name_the_heads_of_a_recorder(cleanup, calibrate, capsys):
    cameras = hurried([OnvifCamera(name, [Quirk.BEHIND_RECORDER, Quirk.PRESETS_ONLY]) for name in "ab"])
    url = cleanup.enter_context(CameraServer(cameras)).url("a")
    unnamed, named = (run("probe", url, "--no-move", *more) for more in ([], ["--profile", "b"]))
    assert ("several heads" in unnamed.stdout, "several heads" in named.stdout) == (True, False)
    for fact in ("\n             b-main (b): head 2 (used)\n", "calibrate --presets --profile b`"):
        assert fact in named.stdout
    assert (named.exit_code, cameras[1].moves) == (0, [])
    calibrate(cameras[0], [(None, "1"), (None, "40")], url, "--at", "0,0", "--presets")
    assert json.loads(capsys.readouterr().out)["properties"]["onvif_profile"] == "a-main"


def test_doctor_fails_swapped_cameras_and_two_records_for_one_head(tmp_path, cleanup):
    cameras = [OnvifCamera(name, onvif_serial=name) for name in ("a", "b", "sound")]
    cameras += [OnvifCamera(name, [Quirk.BEHIND_RECORDER], onvif_profile="c") for name in "cd"]
    server = cleanup.enter_context(CameraServer(cameras))
    write_site(site := tmp_path / "site.geojson", server)
    server.swap("a", "b")
    found = check_cameras(Settings(map=site, onvif_username=USERNAME, onvif_password=PASSWORD), 20)
    causes = [
        "onvif_serial is 'a'",
        "onvif_serial is 'b'",
        "is at pan",
        "'d' is for the same head",
        "'c' is for",
    ]
    assert [cause in each.detail for cause, each in zip(causes, found, strict=True)] == [True] * 5
    assert [each.result for each in found] == ["failed", "failed", "ok", "failed", "failed"]
