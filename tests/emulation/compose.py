"""Runs docker-compose.yml on podman: python -m tests.emulation.compose FOLDER [--client PROGRAM]...

It needs root on Debian 12, with mmdebstrap, podman, runc, netavark, aardvark-dns, catatonit, iptables,
iproute2 and docker-compose. It takes about ten minutes. No image is pulled: stand-ins take their names.
"""

import json
import os
import re
import shutil
import subprocess
import tarfile
import time
from pathlib import Path

import yaml

from tests.emulation.isolation import isolate, passed
from tests.emulation.stand_ins import OFFLINE_PIP, PYTHON_IMAGE, PYTHON_PACKAGES, debian, trial_parser, wheels
from tests.emulation.trial_site import run
from tests.support.process import ROOT
from tests.support.waiting import wait_until
from tests.support.web.http import fetch

COMPOSE_FILE = ROOT / "docker-compose.yml"
PORT, NODES = 9000, 1000
OPEN_FILES = 4096  # the engine's limit


def configure_podman(work):
    """It keeps everything in `work`."""
    settings = {
        "CONTAINERS_CONF": f"""
            [containers]
            default_ulimits = ["nofile={OPEN_FILES}:{OPEN_FILES}", "nproc=4096:4096"]
            [engine]
            runtime = "runc"
            cgroup_manager = "cgroupfs"
            events_logger = "file"
            [network]
            network_backend = "netavark"
            network_config_dir = "{work}/networks"
        """,
        "CONTAINERS_STORAGE_CONF": f"""
            [storage]
            driver = "overlay"
            graphroot = "{work}/images"
            runroot = "/run/images"
        """,
    }
    for name, text in settings.items():
        (work / name).write_text(text)
        os.environ[name] = str(work / name)
    os.environ.update(DOCKER_HOST="unix:///run/podman.sock", DOCKER_BUILDKIT="0", DOCKER_CONFIG=str(work))
    os.environ.update(
        COMPOSE_DOCKER_CLI_BUILD="0", COMPOSE_HTTP_TIMEOUT="900", PORT=str(PORT), NODES=str(NODES)
    )


def import_stand_ins(folder, work):
    base = shutil.copy(folder / "base.tar", work)
    with tarfile.open(base, "a") as archive:
        archive.add(folder / "wheels", "wheels")
    broker = yaml.safe_load(COMPOSE_FILE.read_text())["services"]["broker"]["image"]
    for image, system in ((PYTHON_IMAGE, base), (broker, folder / "broker.tar")):
        changes = (f"--change=ENV {each}" for each in (*OFFLINE_PIP, "PATH=/usr/sbin:/usr/bin"))
        run("podman", "import", "--quiet", *changes, system, f"docker.io/library/{image}")


def containers():
    names = run("podman", "ps", "--all", "--quiet").split()
    return json.loads(run("podman", "inspect", *names)) if names else []


def health():
    """Podman leaves the checks to systemd, which is not running here."""
    checks = (["podman", "healthcheck", "run", name] for name in run("podman", "ps", "--quiet").split())
    return [subprocess.run(check, capture_output=True).returncode == 0 for check in checks]


class Compose:
    def __init__(self, client):
        self._command = [client, "--project-name", "trial", "--file", COMPOSE_FILE]

    def __call__(self, *arguments):
        return run(*self._command, *arguments, stdin=subprocess.DEVNULL)

    def up(self, *options):
        with subprocess.Popen([*self._command, "up", "--detach", *options], stdout=subprocess.DEVNULL) as up:

            def has_ended():
                health()  # which `up` waits for
                return up.poll() is not None

            wait_until(has_ended, 600, "`up` to end", poll=1)
        assert up.returncode == 0

    def wait_for_targets(self, count):
        """By the address that it printed, which must be the only one. Gives the status."""
        log = self("logs", "--no-color", "gateway")
        (address,) = set(re.findall(r"http://\S+", log))
        url, token = re.fullmatch(rf"(http://127.0.0.1:{PORT})/#token=(\w+)", address).groups()

        def settled():
            status = fetch(url, "/api/status", headers={"Authorization": f"Bearer {token}"}).json
            return status["nodes"] == status["confirmed"] == count and status

        return wait_until(settled, 300, f"{count} nodes on target", poll=1)


def try_client(client):
    compose = Compose(client)
    passed(compose("version").splitlines()[0])
    compose("build", "--quiet")
    compose.up()
    status = compose.wait_for_targets(NODES)
    wait_until(lambda: health() == [True] * 3, 120, "three healthy services", poll=1)
    passed(f"{NODES} nodes on target at port {PORT}, with coverage {status['coverage']:.3f}; all healthy")

    pinned = compose("exec", "-T", "simulator", "hostname").strip() + "-0"
    compose("exec", "-T", "gateway", "edgecov", "pin", pinned, "45")
    compose.up("--scale", "simulator=2", "--no-recreate")
    compose.wait_for_targets(2 * NODES)
    passed("a second simulator")

    began = time.monotonic()
    compose("stop")
    codes = {each["Name"]: each["State"]["ExitCode"] for each in containers()}
    assert set(codes.values()) == {0}, codes
    passed(f"a clean stop, in {time.monotonic() - began:.0f} s")

    os.environ["NODES"] = str(OPEN_FILES)
    compose.up()
    os.environ["NODES"] = str(NODES)
    assert pinned in json.loads(compose("exec", "-T", "gateway", "edgecov", "edits", "--json"))["pins"]
    wait_until(lambda: "open files, but the limit is" in compose("logs", "simulator"), 120, poll=1)
    passed("the state is kept, and too many nodes are explained")

    compose("down", "--volumes")
    assert not containers()


def prepare(folder):
    debian(folder, "base", PYTHON_PACKAGES)
    debian(folder, "broker", ("mosquitto", "mosquitto-clients"))
    wheels(folder)


def main():
    parser = trial_parser(__doc__)
    parser.add_argument("--client", action="append", help="a Compose program; the default is docker-compose")
    options = parser.parse_args()
    work = isolate(options.folder, prepare)
    configure_podman(work)
    import_stand_ins(options.folder, work)
    service = ["podman", "system", "service", "--time=0", os.environ["DOCKER_HOST"]]
    subprocess.Popen(service, stderr=subprocess.DEVNULL)  # it keeps saying that systemd is not running
    wait_until(Path("/run/podman.sock").exists, what="podman's socket")
    for client in options.client or ["docker-compose"]:
        try_client(client)


if __name__ == "__main__":
    main()
