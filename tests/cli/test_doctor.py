import json
import os
import socket
import sqlite3
import ssl
import subprocess
import sys
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from edgecov.bridge.onvif.tls import fingerprint_of
from edgecov.cli.app import build_app
from edgecov.gateway.common.records import EditsRecord, Records, SiteRecord
from edgecov.gateway.runtime.store import Store
from edgecov.protocol.api import Edits, FeatureInfo
from firmware_sim.onvif import PASSWORD, CameraServer, OnvifCamera, Quirk, write_site
from tests.support.brokers.certificates import Certificates
from tests.support.brokers.field_broker import FieldBroker
from tests.support.onvif import ENVIRONMENT, server_context
from tests.support.plain_nodes import write_square
from tests.support.process import ROOT
from tests.support.tools import free_port, require_tool

CHECKS = ["configuration", "maps", "web", "login", "round-trip", "state", "kernels"]


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    with FieldBroker(tmp_path_factory.mktemp("doctor") / "broker") as field:
        for role in ("gateway", "integrator", "node"):
            field.issue(role, role)
        yield field


@pytest.fixture
def doctor(field, tmp_path):
    """Runs it on a sound gateway's settings, changed by `options`. Gives the exit code and the checks."""
    sound = field.environment(field.gateways, "gateway") | {"EDGECOV_STATE": str(tmp_path / "state")}

    def doctor(*options, extra=(), **env):
        result = CliRunner().invoke(build_app(), ["doctor", "--json", *map(str, options)], env=sound | env)
        report = json.loads(result.stdout)
        assert [check["check"] for check in report["checks"] if check["check"] not in extra] == CHECKS
        assert report["ok"] == (result.exit_code == 0)
        for check in report["checks"]:
            assert bool(check["mend"]) == (check["result"] in ("failed", "warning"))
        assert field.passwords["gateway"] not in result.output
        return result.exit_code, {check["check"]: SimpleNamespace(**check) for check in report["checks"]}

    return doctor


def troubles(checks):
    return {name: check.result for name, check in checks.items() if check.result != "ok"}


def test_a_sound_gateway_passes_and_nothing_is_made(doctor, tmp_path):
    code, checks = doctor("--map", write_square(tmp_path / "field.geojson", 100))
    assert (code, troubles(checks)) == (0, {})
    assert "regions: 1" in checks["maps"].detail
    assert not (tmp_path / "state").exists()


def test_a_misspelt_setting_stops_all_but_the_kernels(doctor, tmp_path):
    (tmp_path / "edgecov.toml").write_text("budgett = 2")
    code, checks = doctor("--config", tmp_path / "edgecov.toml")
    assert (code, troubles(checks)) == (
        2,
        {"configuration": "failed", **dict.fromkeys(CHECKS[1:-1], "skipped")},
    )
    assert "did you mean 'budget'" in checks["configuration"].detail


def test_every_bad_input_is_told_in_one_run(doctor, tmp_path):
    (tmp_path / "file").write_text("{")
    bad, absent = tmp_path / "file", tmp_path / "absent"
    code, checks = doctor("--map", bad, "--web", "0.0.0.0:0", "--password-file", absent, "--state", bad)
    failed = dict.fromkeys(["maps", "web", "login", "state"], "failed")
    assert (code, troubles(checks)) == (2, {**failed, "round-trip": "skipped"})
    assert str(bad) in checks["maps"].detail
    assert "needs a token" in checks["web"].detail


def test_each_way_of_not_getting_in_has_its_own_words(doctor, field, cleanup):
    silent = cleanup.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]

    def plain(port):
        return {"EDGECOV_BROKER": f"mqtt://127.0.0.1:{port}", "EDGECOV_CA_FILE": ""}

    for env, detail, mend in [
        (plain(free_port()), "nothing listens", "that the broker runs"),
        (plain(field.gateways.port), "use mqtts://", "scheme"),
        ({"EDGECOV_CA_FILE": ""}, "not trusted", "ca.crt"),
        ({"EDGECOV_PASSWORD": "wrong"}, "refused the login", "edgecov-credentials"),
        ({"EDGECOV_BROKER": field.public.url}, "refused the login", "8884"),
        (plain(silent), "does not answer", "the network"),
    ]:
        code, checks = doctor("--timeout", 0.2 if "answer" in detail else 30, **env)
        assert (code, troubles(checks)) == (1, {"login": "failed", "round-trip": "skipped"})
        assert detail in checks["login"].detail
        assert mend in checks["login"].mend


def test_the_round_trip_fails_where_the_acl_forbids_it(doctor, field):
    assert doctor(**field.environment(field.public, "integrator"))[0] == 0
    code, checks = doctor("--site", "other", "--timeout", 2)
    assert (code, troubles(checks)) == (1, {"round-trip": "failed"})
    assert "edgecov/v1/other/doctor/+" in checks["round-trip"].mend


def test_warnings_do_not_fail_it(doctor):
    code, checks = doctor("--tls-insecure", EDGECOV_STATE="")
    assert (code, troubles(checks)) == (0, {"login": "warning", "state": "warning"})


def test_the_state_is_judged_and_never_touched(doctor, tmp_path):
    store = Store(tmp_path / "state", "default", print)

    def judge():
        before = store.path.read_bytes()
        code, checks = doctor()
        assert (list(store.path.parent.iterdir()), store.path.read_bytes()) == ([store.path], before)
        return code, checks["state"].result, checks["state"].detail

    store.save(Records({}, SiteRecord(), EditsRecord(), whole=True))
    assert judge()[:2] == (0, "ok")
    sqlite3.connect(store.path).execute("PRAGMA user_version = 99").connection.close()
    code, result, detail = judge()
    assert (code, result) == (2, "failed")
    assert f"{store.path} has format 99" in detail
    for damaged in (b"rubbish" * 1000, b""):
        store.path.write_bytes(damaged)
        assert judge() == (0, "warning", f"{store.path} is corrupt")


def test_a_gateway_that_is_stopped_or_on_an_older_map_is_a_warning(
    doctor, mosquitto, start_edgecov, tmp_path
):
    env = {"EDGECOV_BROKER": mosquitto.url, "EDGECOV_CA_FILE": "", "EDGECOV_STATE": str(tmp_path / "state")}
    env["EDGECOV_MAP"] = str(site := write_square(tmp_path / "field.geojson", 100))

    def advice(*options, **more):
        code, checks = doctor(*options, extra=["gateway"], **env | more)
        assert code == 0
        return [check.mend for check in checks.values() if check.mend and "state DIR" not in check.mend]

    assert advice() == []
    (gateway := start_edgecov("gateway", "--web", "off", env=env)).wait_for("serving site")
    assert advice("--timeout", 30) == []
    write_square(site, 120)
    assert ["systemctl restart edgecov" in fix for fix in advice("--timeout", 30)] == [True]
    assert advice("--timeout", 30, EDGECOV_MAP="", EDGECOV_STATE="") == []  # not a gateway's settings
    assert gateway.stop() == 0
    assert ["systemctl start edgecov" in fix for fix in advice("--timeout", 1)] == [True]
    mosquitto.restart()  # so only the store says that it has run
    assert ["systemctl start edgecov" in fix for fix in advice("--timeout", 1)] == [True]

    (fix,) = advice("--site", "north")
    subprocess.run(fix.split("`")[1], shell=True, check=True)
    assert [each.name for each in (tmp_path / "state").iterdir()] == ["north.sqlite"]


def test_a_certificate_that_expires_within_30_days_is_a_warning(doctor, tmp_path, start_mosquitto):
    authority = Certificates(tmp_path / "tls", days=29)
    env = {"EDGECOV_BROKER": start_mosquitto(tls=authority).url, "EDGECOV_CA_FILE": str(authority.ca)}
    code, checks = doctor(extra=["certificate"], **env)
    assert (code, troubles(checks)) == (0, {"certificate": "warning"})
    assert "the certificate authority of the broker expires on" in checks["certificate"].detail


def test_so_is_that_of_a_camera_unless_it_is_pinned(doctor, tmp_path, certificates):
    own, key = certificates.issue("camera", "IP:127.0.0.1", days=29)
    cameras = [OnvifCamera("trusted"), OnvifCamera("pinned")]
    cameras[1].fields = {"onvif_fingerprint": fingerprint_of(ssl.PEM_cert_to_DER_cert(own.read_text()))}
    with CameraServer(cameras, server_context(own, key)) as server:
        write_site(site := tmp_path / "site.geojson", server)
        options = ("--map", site, "--onvif-ca-file", certificates.ca)
        code, checks = doctor(*options, extra=["camera", "certificate"], **ENVIRONMENT)
    assert (code, troubles(checks)) == (0, {"certificate": "warning"})
    assert "the certificate of camera trusted expires on" in checks["certificate"].detail


def test_a_file_that_this_user_may_not_read_gets_the_command_that_fixes_it(field, tmp_path):
    (home := tmp_path / "home").mkdir()
    files = {
        "web_token_file": tmp_path / "web token",
        "ca_file": tmp_path / "ca.crt",
        "map": home / "site.csv",
    }
    for file, text in zip(files.values(), ("token", field.ca.read_text(), "id,x,y\na,0,0"), strict=True):
        file.write_text(text)
        file.chmod(0o040)
    home.chmod(0)
    env = field.environment(field.gateways, "gateway") | {"PATH": os.environ["PATH"]}
    env |= {f"EDGECOV_{name.upper()}": str(file) for name, file in files.items()}
    command = [sys.executable, "-m", "edgecov", "doctor", "--json"]
    if os.geteuid() == 0:  # or file modes would not bind it
        command[:0] = [require_tool("setpriv"), "--bounding-set=-dac_override,-dac_read_search"]
    done = subprocess.run(command, env=env, cwd=ROOT, capture_output=True, text=True)
    home.chmod(0o700)
    fixes = {check["check"]: check["mend"] for check in json.loads(done.stdout)["checks"]}
    assert done.returncode == 2
    assert fixes["web"].endswith(f" && sudo chmod g+r '{tmp_path}/web token'")
    assert fixes["login"].endswith(f" && sudo chmod g+r {tmp_path}/ca.crt")
    assert fixes["maps"].startswith("use a copy made by: sudo install -m 640 -g ")


def test_a_packet_limit_is_found_and_the_setting_accepts_it(doctor, start_mosquitto):
    env = {"EDGECOV_BROKER": start_mosquitto(["max_packet_size 131072"]).url, "EDGECOV_CA_FILE": ""}
    code, checks = doctor("--timeout", 30, extra=["packet-size"], **env)
    assert (code, troubles(checks)) == (0, {"packet-size": "warning"})
    assert "131,072 bytes" in checks["packet-size"].detail
    assert "max_packet_size = 131072" in checks["packet-size"].mend
    assert troubles(doctor("--timeout", 30, EDGECOV_MAX_PACKET_SIZE="131072", **env)[1]) == {}


def test_an_unset_clock_is_a_warning_where_a_map_or_an_edit_has_hours(doctor, tmp_path, monkeypatch):
    monkeypatch.setattr("edgecov.cli.doctor.clock.clock_is_unset", lambda: True)
    site = write_square(tmp_path / "field.geojson", 100)
    assert troubles(doctor("--map", site)[1]) == {}
    site.write_text(site.read_text().replace('"role"', '"when": "08:00-18:00", "role"'))
    assert troubles(doctor("--map", site, extra=["clock"])[1]) == {"clock": "warning"}
    edits = Edits(features=[FeatureInfo(name="yard", role="region", geometry={}, when="08:00-18:00")])
    Store(tmp_path / "state", "default", print).save(
        Records({}, SiteRecord(), EditsRecord(edits=edits), True)
    )
    assert troubles(doctor(extra=["clock"])[1]) == {"clock": "warning"}


def test_a_state_folder_that_cannot_be_made_fails(doctor, tmp_path):
    (tmp_path / "file").touch()
    code, checks = doctor("--state", tmp_path / "file/state")
    assert (code, troubles(checks)) == (1, {"state": "failed"})


def test_a_broken_numba_is_explained_in_plain_text(start_edgecov, tmp_path):
    (tmp_path / "numba.py").write_text("raise OSError('no LLVM here')")
    path = os.pathsep.join([str(tmp_path), *sys.path])
    process = start_edgecov("doctor", "--broker", "embedded", env={"PYTHONPATH": path})
    assert process.wait() == 1
    *_, verdict, mend = process.stdout.splitlines()
    assert verdict.split()[:2] == ["failed", "kernels"]
    assert "no LLVM here" in verdict
    assert "to fix:" in mend
    assert "ok       round-trip" in process.stdout
    assert "Traceback" not in process.output


@pytest.mark.parametrize(
    ("quirks", "fields", "password", "result", "detail"),
    [
        ([], {}, PASSWORD, "ok", "cam is at pan 0"),
        ([], {}, "wrong", "failed", "refused the login"),
        ([Quirk.WILD_POSITION], {}, PASSWORD, "warning", "will be fixed: it gives no usable position"),
        ([], {"pan_zero": None}, PASSWORD, "warning", "no pan_zero"),
        ([], {"pan_scale": None}, PASSWORD, "warning", "no pan_scale"),
        ([], {"onvif_serial": "other"}, PASSWORD, "failed", "another camera answers there"),
        ([], {"onvif_profile": "third"}, PASSWORD, "failed", "onvif_profile may be main, preview"),
        ([Quirk.PRESETS_ONLY], {}, PASSWORD, "ok", "has its presets"),
        ([Quirk.PRESETS_ONLY], {"presets": "1=0; gone=90"}, PASSWORD, "warning", "no preset 'gone'"),
        ([Quirk.PRESETS_ONLY], {"presets": "gone=90"}, PASSWORD, "failed", "none of its record's presets"),
        ([], {"onvif": "yes"}, PASSWORD, "warning", "onvif must look like"),
    ],
)
def test_each_camera_is_checked_and_not_moved(doctor, tmp_path, quirks, fields, password, result, detail):
    camera = OnvifCamera("cam", quirks)
    camera.fields = fields
    with CameraServer([camera]) as server:
        write_site(site := tmp_path / "site.geojson", server)
        login = ENVIRONMENT | {"EDGECOV_ONVIF_PASSWORD": password}
        code, checks = doctor("--map", site, extra=["camera"], **login)
    assert (code, checks["camera"].result, camera.moves) == (int(result == "failed"), result, [])
    assert detail in checks["camera"].detail
