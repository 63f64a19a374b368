"""The installer, run with no network into a scratch root, and the service that it leaves there."""

import os
import re
import runpy
import shutil
import socket
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
import zipfile
from pathlib import Path

import pytest
from numba.core.caching import UserProvidedCacheLocator

from edgecov.coverage.jit import KERNELS
from firmware_sim.onvif import PASSWORD, CameraServer, OnvifCamera, write_site
from tests.support.brokers.field_broker import FieldBroker
from tests.support.process import ROOT
from tests.support.tools import missing, require_tool

STAND_IN_API = "from unittest.mock import Mock\nCamera = Site = Terrain = warm_up = Mock()"


class Machine:
    """A scratch root. PYTHONPATH lends it our own dependencies, in place of their wheels."""

    def __init__(self, folder):
        self.root, lent = folder / "root", folder / "lent"
        lent.mkdir()
        for entry in Path(sysconfig.get_path("purelib")).iterdir():
            if "edgecov" not in entry.name and not entry.name.startswith(("pip", "setuptools")):
                (lent / entry.name).symlink_to(entry)
        programs = folder / "quick"
        programs.mkdir()
        (programs / "sync").symlink_to(shutil.which("true"))  # or it waits for every other test's files
        self.env = {"PATH": f"{programs}:{os.environ['PATH']}", "PYTHONPATH": str(lent)}

    def lend_pip(self):
        """Spares the installer its slowest step, the making of a pip."""
        pip = self.root / "opt/edgecov/pip/bin/pip"
        pip.parent.mkdir(parents=True)
        pip.write_text(f'#!/bin/sh\nexec {sys.executable} -m pip "$@"\n')
        pip.chmod(0o755)

    def run(self, *command, **env):
        return subprocess.run(command, env=self.env | env, cwd="/", capture_output=True, text=True)

    def install(self, *options, **env):
        script = ROOT / "deploy/install.sh"
        return self.run(script, "--root", self.root, "--python", sys.executable, *options, **env)

    def unit_values(self, key, unit="edgecov"):
        lines = (self.root / f"etc/systemd/system/{unit}.service").read_text().splitlines()
        return [line.partition("=")[2] for line in lines if line.startswith(f"{key}=")]

    def contents(self, *folders):
        paths = (path for folder in folders for path in (self.root / folder).rglob("*"))
        return {path: path.read_bytes() for path in paths if path.is_file()}

    @property
    def releases(self):
        return list((self.root / "opt/edgecov/releases").iterdir())


@pytest.fixture
def machine(tmp_path):
    if sys.platform != "linux":
        missing("the installer is for Linux")
    require_tool("mosquitto")
    return Machine(tmp_path)


def lend_kernels(machine, but):
    """Copies our own cache, less one module's kernels, to spare the test a whole compilation."""
    runpy.run_path(ROOT / "deploy/compile_kernels.py")
    (installed,) = machine.releases[0].glob("lib/*/site-packages")
    for kernel in KERNELS:
        source = installed / f"{kernel.py_func.__module__.replace('.', '/')}.py"
        cache = (
            machine.root
            / "var/cache/edgecov.new"
            / UserProvidedCacheLocator.get_suitable_cache_subpath(source)
        )
        cache.mkdir(exist_ok=True)
        if source.stem != but:
            for file in Path(kernel.stats.cache_path).glob(f"{source.stem}.{kernel.__name__}-*.nb?"):
                shutil.copy(file, cache)


def serve_once(machine, broker, probe):
    """Starts the unit's command as systemd would, sees it aim a node, and gives its log."""
    probe.clear()
    command = machine.unit_values("ExecStart")[0].split()
    if os.geteuid() == 0:  # or file modes would not bind it
        command[:0] = [require_tool("setpriv"), "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    with (
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
        tempfile.TemporaryFile("w+") as log,
    ):
        systemd.bind("")
        systemd.settimeout(180)
        env = machine.env | dict(value.split("=") for value in machine.unit_values("Environment"))
        env |= {"HOME": str(machine.root / "opt"), "EDGECOV_BROKER": broker.gateways.url}
        env |= {"EDGECOV_WEB": "127.0.0.1:0", "EDGECOV_BUDGET": "0.1", "NUMBA_DEBUG_CACHE": "1"}
        env["NOTIFY_SOCKET"] = "@" + systemd.getsockname()[1:].decode()
        env["WATCHDOG_USEC"] = machine.unit_values("WatchdogSec")[0] + "000000"
        with subprocess.Popen(command, env=env, cwd="/", stdout=log, stderr=log) as service:
            try:
                assert [systemd.recv(100), systemd.recv(100)] == [b"READY=1", b"WATCHDOG=1"]
                probe.wait_for("edgecov/v1/north/rollcall")
                probe.publish("edgecov/v1/north/node/cam1/report", {"x": 0, "y": 0, "range": 40, "fov": 90})
                probe.wait_for("edgecov/v1/north/node/cam1/target")
            finally:
                service.terminate()
        log.seek(0)
        assert service.returncode == 0, log.read()
        return log.read()


def bridge_once(machine, broker, probe):
    """Sets the bridge up as the manual says, starts its unit's command, and sees it turn a camera."""
    etc = machine.root / "etc/edgecov"
    (etc / "gateway.password").unlink()  # as the unit hides it
    (etc / "onvif.password").write_text(PASSWORD)
    settings = re.sub(r"(?m)^# (?=map |onvif_)", "", (etc / "edgecov.toml").read_text())
    (etc / "edgecov.toml").write_text(settings)
    with CameraServer([OnvifCamera("dome", pan_zero=100)]) as server:
        write_site(etc / "site.geojson", server)
        ids = machine.run(machine.root / "usr/local/bin/edgecovctl", "onvif", "ids").stdout.splitlines()
        (etc / "bridge.passwords").write_text(broker.issue("node", *ids, site="north"))
        env = dict(value.split("=") for value in machine.unit_values("Environment", "edgecov-bridge"))
        env["EDGECOV_BROKER"] = env["EDGECOV_BROKER"].replace("8883", str(broker.public.port))
        command = machine.unit_values("ExecStart", "edgecov-bridge")[0].split()
        with subprocess.Popen(command, env=machine.env | env, cwd="/") as service:
            try:
                probe.wait_for("edgecov/v1/north/node/dome/report")
                probe.publish("edgecov/v1/north/node/dome/target", {"azimuth": 120, "seq": 1})
                probe.wait_for("edgecov/v1/north/node/dome/report", lambda report: "seq" in report)
            finally:
                service.terminate()
        assert (service.returncode, server.headings()) == (0, {"dome": pytest.approx(120, abs=0.3)})
    probe.wait_for("edgecov/v1/north/node/dome/offline")


def test_the_service_starts_read_only_with_no_home_and_after_a_truncated_cache(
    machine, build, tmp_path, cleanup, start_probe
):
    machine.lend_pip()
    options = ("--wheels", build(ROOT, "wheel", tmp_path / "wheels").parent, "--site", "north")
    (tmp_path / "numba.py").write_text("raise SystemExit(1)")  # stops it as it begins to compile
    assert machine.install(*options, PYTHONPATH=f"{tmp_path}:{machine.env['PYTHONPATH']}").returncode == 1
    lend_kernels(machine, but="chances")  # which a flat site with no errors never needs
    done = machine.install(*options)
    assert done.returncode == 0, done.stderr
    assert "compiling the solver" in done.stdout

    units = sorted((machine.root / "etc/systemd/system").iterdir())
    verdict = machine.run(require_tool("systemd-analyze"), "verify", *units)
    assert (len(units), verdict.returncode) == (3, 0), verdict.stderr
    assert "edgecov" not in verdict.stderr  # a misspelt key is only a warning

    broker = cleanup.enter_context(FieldBroker(machine.root / "etc/edgecov/broker"))
    broker.issue("node", "cam1", site="north")
    node = start_probe(broker.public, **broker.login("cam1"))
    subprocess.run(["chmod", "-R", "a-w", machine.root / "opt"], check=True)
    cleanup.callback(subprocess.run, ["chmod", "-R", "u+w", machine.root / "opt"])
    log = serve_once(machine, broker, node)
    assert "compiling" not in log
    (machine.root / "var/lib/edgecov/north.sqlite").unlink()  # or it would aim the node with no kernels

    # The smallest kernels that it loaded are the quickest to compile again.
    loaded = set(map(Path, re.findall(r"data loaded from '(.+)'", log)))
    code, other = sorted(loaded, key=lambda file: file.stat().st_size)[:2]
    index = other.with_suffix("").with_suffix(".nbi")
    for file in (index, code):
        os.truncate(file, 40)
    assert "compiling" in serve_once(machine, broker, node)
    assert min(index.stat().st_size, code.stat().st_size) > 40

    broker.issue("gateway", "tester", site="north")
    bridge_once(machine, broker, start_probe(broker.gateways, **broker.login("tester")))


def stand_in(folder, name, version, code, *metadata):
    """A wheel of one module, whose `main` is its command."""
    info = f"{name}-{version}.dist-info"
    files = {
        f"{name}.py": code,
        f"{info}/METADATA": "\n".join(
            ["Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}", *metadata]
        ),
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{info}/entry_points.txt": f"[console_scripts]\n{name} = {name}:main\n",
        f"{info}/RECORD": "",
    }
    folder.mkdir(exist_ok=True)
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        for path, text in files.items():
            wheel.writestr(zipfile.ZipInfo(path), text)


def test_state_and_settings_outlast_upgrades_a_failed_one_a_new_name_and_uninstalling(machine, tmp_path):
    del machine.env["PYTHONPATH"]
    profile, additions = (machine.root / "etc/apparmor.d" / name for name in ("mosquitto", "local/mosquitto"))
    additions.parent.mkdir(parents=True)
    profile.write_text("profile mosquitto /usr/sbin/mosquitto {\n  include if exists <local/mosquitto>\n}\n")
    additions.write_text("/srv/mine r,")

    def install(version, *options, extra=STAND_IN_API):
        code = f"def main(): print('edgecov {version}')\n{extra}"
        gis = ("Provides-Extra: gis", "Requires-Dist: rasterio; extra == 'gis'")
        stand_in(tmp_path / version, "edgecov", version, code, *gis)
        stand_in(tmp_path / version, "rasterio", "1.4", "")
        return machine.install("--wheels", tmp_path / version, *options)

    def installed_version():
        return machine.run(machine.root / "usr/local/bin/edgecovctl", "--version").stdout.split()[-1]

    assert install("7.0").returncode == 0
    assert list(machine.releases[0].glob("lib/*/site-packages/rasterio.py"))
    rules = [line for line in additions.read_text().splitlines() if not line.startswith("#")]
    assert rules == ["/srv/mine r,", f"{machine.root}/etc/edgecov/broker/{{,**}} r,"]
    tool, folder = machine.root / "usr/local/bin/edgecov-credentials", machine.root / "etc/edgecov/broker"
    assert machine.run(tool, "--folder", folder, "add", "node", "cam1").stdout.startswith("cam1:")
    (machine.root / "var/lib/edgecov/default.sqlite").write_text("the state")
    with (machine.root / "etc/edgecov/edgecov.toml").open("a") as settings:
        settings.write("budget = 3\n")
    kept, releases = machine.contents("etc", "var/lib"), machine.releases

    again = install("7.0")
    assert (again.returncode, machine.releases) == (0, releases)
    assert "installing into" not in again.stdout

    broken = install("7.1", extra="raise ImportError")
    assert (broken.returncode, installed_version()) == (1, "7.0")
    assert "not put in service" in broken.stderr

    assert install("7.2").returncode == 0
    assert (installed_version(), len(machine.releases)) == ("7.2", 1)
    assert machine.contents("etc", "var/lib") == kept

    installed = (machine.root / "opt/edgecov/deploy/install.sh", "--root", machine.root)
    assert "--rename-site north" in install("7.2", "--site", "north").stderr
    (machine.root / "var/lib/edgecov/taken.sqlite").touch()
    for name in ("taken", "default"):
        assert machine.run(*installed, "--rename-site", name).returncode == 2
    passwords = (folder / "passwords").read_text()
    assert machine.run(*installed, "--rename-site", "north").returncode == 0
    settings = tomllib.loads((machine.root / "etc/edgecov/edgecov.toml").read_text())
    assert (settings["site"], settings["budget"]) == ("north", 3)
    assert (machine.root / "var/lib/edgecov/north.sqlite").read_text() == "the state"
    assert machine.run(tool, "--folder", folder, "list").stdout.split()[2::3] == ["north", "north"]
    assert (folder / "passwords").read_text() == passwords
    assert "give --site north" in machine.run(tool, "--folder", folder, "add", "node", "cam2").stderr

    kept = machine.contents("etc/edgecov", "var/lib")
    assert machine.run(*installed, "--uninstall").returncode == 0
    assert machine.contents("").keys() == {*kept, profile, additions}
    assert (machine.contents("etc/edgecov", "var/lib"), additions.read_text().strip()) == (
        kept,
        "/srv/mine r,",
    )
    assert machine.install("--uninstall", "--purge").returncode == 0
    assert not list(machine.root.rglob("*edgecov*"))


@pytest.mark.parametrize(
    ("kernel", "explanation"), [("armv7l", "32-bit system (armv7l)"), ("aarch64", "the kernel is 64-bit")]
)
def test_a_32_bit_system_is_explained_and_left_alone(machine, tmp_path, kernel, explanation):
    programs = tmp_path / "programs"
    programs.mkdir()
    for name, answer in (("uname", kernel), ("python3", 32)):
        (programs / name).write_text(f"#!/bin/sh\necho {answer}\n")
        (programs / name).chmod(0o755)
    done = machine.install("--python", programs / "python3", PATH=f"{programs}:{os.environ['PATH']}")
    assert done.returncode == 1
    assert explanation in done.stderr
    assert "64-bit Raspberry Pi OS" in done.stderr
    assert not machine.root.exists()


def test_bad_options_are_refused_before_anything_is_made(machine, tmp_path):
    for options in (
        ["--sight"],
        ["--site"],
        ["--site", "a/b"],
        ["--host", "a;b"],
        ["--wheels", tmp_path],
        ["--purge"],
        ["--rename-site", "north"],
    ):
        done = machine.install(*options)
        assert done.returncode == 2
        assert "install.sh: error: " in done.stderr
    assert not machine.root.exists()
