"""docker-compose.yml with no engine: its own commands, run here with hosts, ports and folders replaced."""

import os
import re
import shlex
import subprocess
import sys

import pytest
import yaml

from tests.support.process import ROOT
from tests.support.tools import free_port, require_tool
from tests.support.waiting import wait_until
from tests.support.web.http import fetch


def read_services(**variables):
    """As docker-compose validates and resolves them."""
    command = [require_tool("docker-compose"), "--file", ROOT / "docker-compose.yml", "config"]
    env = {name: value for name, value in os.environ.items() if name not in ("NODES", "PORT")}
    done = subprocess.run(command, env=env | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout)["services"]


def mounts(service):
    """(source, target), from either of the forms that versions of docker-compose print."""
    volumes = service.get("volumes", [])
    return [v.split(":")[:2] if isinstance(v, str) else (v["source"], v["target"]) for v in volumes]


class Container:
    """A service's process. It sees the file's environment only, and the PATH that its image would give."""

    def __init__(self, service, hostname, folder, addresses):
        self._service = service
        self._log = folder / f"{hostname}.log"
        self._swaps = {**addresses, "{host}": hostname, "$(hostname)": hostname}
        for source, target in mounts(service):
            local = folder / (ROOT / source).name
            if "/" in source:
                local.write_text(self._localise((ROOT / source).read_text()))
            else:  # a named volume
                local.mkdir(exist_ok=True)
            self._swaps[target] = str(local)
        self._env = {name: self._localise(value) for name, value in service.get("environment", {}).items()}
        self._env["PATH"] = f"{folder / 'bin'}:{os.environ['PATH']}:/usr/sbin"

    def _localise(self, text):
        pattern = "|".join(map(re.escape, self._swaps))
        return re.sub(pattern, lambda found: self._swaps[found[0]], text.replace("$$", "$"))

    @property
    def log(self):
        return self._log.read_text()

    def is_healthy(self):
        form, *test = map(self._localise, self._service["healthcheck"]["test"])
        command = ["sh", "-c", *test] if form == "CMD-SHELL" else test
        return subprocess.run(command, env=self._env, capture_output=True).returncode == 0

    def wait_healthy(self):
        wait_until(self.is_healthy, 180, lambda: f"health, after:\n{self.log}", poll=0.5)

    def __enter__(self):
        with self._log.open("wb") as log:
            engine = ["sh", "-c", 'ulimit -S -n 256 && exec "$@"', "-"]  # too few open files for the nodes
            command = [*engine, *map(self._localise, self._service["command"])]
            self._process = subprocess.Popen(command, env=self._env, cwd="/", stdout=log, stderr=log)
        return self

    def stop(self):
        self._process.terminate()
        return self._process.wait(30)

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()


@pytest.fixture
def programs(tmp_path):
    """`python` and `edgecov`, as the image has them."""
    require_tool("mosquitto")
    require_tool("mosquitto_pub")
    (tmp_path / "bin").mkdir()
    python = f"PYTHONPATH={shlex.quote(str(ROOT))} exec {shlex.quote(sys.executable)}"
    for name, command in (("python", python), ("edgecov", f"{python} -m edgecov")):
        (tmp_path / "bin" / name).write_text(f'#!/bin/sh\n{command} "$@"\n')
        (tmp_path / "bin" / name).chmod(0o755)


@pytest.mark.usefixtures("programs")
def test_300_nodes_reach_their_targets_and_a_second_simulator_adds_as_many(tmp_path, cleanup):
    services = read_services()
    mqtt, web = str(free_port()), str(free_port())
    addresses = {"//broker:": "//127.0.0.1:", "0.0.0.0": "127.0.0.1", "1883": mqtt, "8080": web}

    def container(service, hostname):
        return Container(services[service], hostname, tmp_path, addresses)

    broker, gateway = container("broker", "broker"), container("gateway", "gateway")
    first, second = container("simulator", "3f2a9c1b7d01"), container("simulator", "8be04d55a6c2")
    assert not broker.is_healthy()
    assert not gateway.is_healthy()
    cleanup.enter_context(broker).wait_healthy()
    cleanup.enter_context(gateway).wait_healthy()

    url, token = re.search(r"Open (http://\S+)/#token=(\w{32})", gateway.log).groups()
    key = {"Authorization": f"Bearer {token}"}
    assert gateway.log.count("http://") == 1
    assert (fetch(url, "/").status, fetch(url, "/", headers=key).status) == (401, 200)

    def wait_for_targets(count):
        def settled():
            status = fetch(url, "/api/status", headers=key).json
            return status["nodes"] == status["confirmed"] == count and status

        return wait_until(settled, 90, lambda: f"{count} nodes on target:\n{gateway.log}", poll=0.2)

    cleanup.enter_context(first)
    coverage = wait_for_targets(300)["coverage"]
    assert coverage > 0.62  # unaimed, they would cover about half
    assert (first.is_healthy(), second.is_healthy()) == (True, False)
    cleanup.enter_context(second)
    assert wait_for_targets(600)["coverage"] > coverage + 0.1  # so they stand in other places

    assert [each.stop() for each in (first, second, gateway)] == [0, 0, 0]
    assert (tmp_path / "state/default.sqlite").exists()


def test_only_the_map_is_published_and_the_variables_take_effect():
    services = read_services(NODES="42", PORT="9000")
    (port,) = (port for service in services.values() for port in service.get("ports", []))
    if isinstance(port, dict):
        port = f"{port['host_ip']}:{port['published']}:{port['target']}"
    assert port.removesuffix("/tcp") == "127.0.0.1:9000:8080"
    assert "http://127.0.0.1:9000/" in services["gateway"]["command"][-1]
    assert "--nodes 42 " in " ".join(services["simulator"]["command"])

    for service in services.values():
        form, *check = service["healthcheck"]["test"]
        assert form == "CMD-SHELL" or not any(" " in part for part in check)  # podman splits them
        assert "ulimits" not in service
        assert service["stop_grace_period"]

    dockerfile = (ROOT / "deploy/Dockerfile").read_text()
    for image in (services["broker"]["image"], *re.findall(r"(?m)^FROM (?!base\b)(\S+)", dockerfile)):
        assert re.fullmatch(r"[\w-]+:\d+\.\d+\.\d+[\w-]*", image)
