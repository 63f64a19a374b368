"""Follows docs/deploy.md on a booted system: python -m tests.emulation.systemd FOLDER

It needs root on Debian 12, with mmdebstrap, systemd-container, catatonit and iproute2.
It takes about ten minutes.
"""

import json
import re

from firmware_sim.onvif import PASSWORD, USERNAME
from tests.emulation.booted_system import CHECKOUT, PACKAGES, BootedSystem
from tests.emulation.isolation import isolate, passed
from tests.emulation.stand_ins import debian, trial_parser, wheels
from tests.support.process import ROOT
from tests.support.waiting import wait_until

CAMERAS = 8
SERVE_CAMERAS = f"""
import pathlib, signal
from firmware_sim.onvif import CameraServer, mixed_cameras, write_site
with CameraServer(mixed_cameras({CAMERAS}, quirks=[])) as server:
    write_site(pathlib.Path("cameras.geojson"), server)
    signal.pause()
"""
EDITOR = f"""#!/bin/sh
for file; do :; done
case $file in
    *.toml) sed -i 's/^onvif_username = .*/onvif_username = "{USERNAME}"/' "$file" ;;
    *) echo '{PASSWORD}' >"$file" ;;
esac
"""
SHED = {"type": "Polygon", "coordinates": [[[20, 20], [24, 20], [24, 24], [20, 20]]]}


def manual(heading):
    """The code blocks of that section."""
    section = re.search(rf"(?ms)^#+ {heading}\n(.*?)(?=^##|\Z)", (ROOT / "docs/deploy.md").read_text())[1]
    return re.findall(r"(?ms)^```\w*\n(.*?)^```", section)


def troubles(system):
    """Doctor's, by check."""
    checks = json.loads(system.attempt("sudo edgecovctl doctor --json").stdout)["checks"]
    return {each["check"]: each for each in checks if each["result"] != "ok"}


def ask(system, command):
    return json.loads(system(f"sudo edgecovctl {command} --json"))


def wait_for_status(system, **wanted):
    status = {}

    def holds():
        status.update(
            json.loads(system.attempt("sudo edgecovctl status --json").stdout or '{"online": false}')
        )
        return (wanted | {"online": True, "planning": False}).items() <= status.items()

    wait_until(holds, 240, lambda: f"{wanted} in {status}", poll=1)
    return status


def process_of(system, unit):
    return system(f"systemctl show --property=MainPID --value {unit}").strip()


def install(system):
    assert "warning" not in system(*manual("Install"))
    system("cp edgecov/examples/depot.geojson site.geojson && chmod 600 site.geojson")
    assert "cameras: 3" in system(*manual("Give it a map"))
    assert not troubles(system)
    passed("installed, with a map")

    logins, new_password = manual("Credentials")
    before = process_of(system, "edgecov")
    assert system(logins).count("cam1:") == 2
    system(new_password)
    wait_for_status(system)
    assert process_of(system, "edgecov") == before
    passed("logins, and a new password for the gateway with no restart")


def rehearse(system):
    start, end = manual("Rehearse with simulated nodes")
    system.start("rehearsal", start)
    wait_for_status(system, nodes=100, confirmed=100)
    passed("100 nodes over TLS, the map's cameras among them")

    ask(system, "pin gate 45")
    system.write(f"{CHECKOUT}/shed.geojson", json.dumps(SHED))
    ask(system, "obstacle add shed.geojson --name shed")
    edits, gateway = ask(system, "edits"), wait_for_status(system, confirmed=100)["gateway"]
    system("sudo systemctl kill --signal=KILL edgecov edgecov-broker")
    wait_until(lambda: wait_for_status(system, confirmed=100)["gateway"] != gateway, 120, poll=1)
    passed("an obstacle from a private home; both services killed, and back")

    system("sudo systemctl stop edgecov")
    assert "systemctl start edgecov" in troubles(system)["gateway"]["mend"]
    system.power_off()
    system.boot()
    wait_for_status(system, nodes=100, confirmed=0)
    assert ask(system, "edits") == edits
    passed("a reboot keeps the edits, and nodes that are gone are not confirmed")
    system(end)
    wait_for_status(system, nodes=0)


def bridge(system):
    system.write("/home/owner/editor", EDITOR)
    system.path("/home/owner/editor").chmod(0o755)
    system.write("/home/owner/cameras.py", SERVE_CAMERAS)
    system.start("cameras", "exec /opt/edgecov/current/bin/python /home/owner/cameras.py")
    wait_until(system.path(f"{CHECKOUT}/cameras.geojson").exists, 60)
    system("sudo install -m 644 cameras.geojson /etc/edgecov/site.geojson")
    assert "systemctl restart edgecov" in troubles(system)["gateway"]["mend"]
    passed("doctor sees a stopped gateway, and an older map")

    settings, logins = manual("ONVIF cameras")
    system(settings)
    system(logins)
    coverage = wait_for_status(system, nodes=CAMERAS, confirmed=CAMERAS)["coverage"]
    planned = ask(system, "solve /etc/edgecov/site.geojson")["coverage"]
    assert abs(coverage - planned) < 0.02, (coverage, planned)
    passed(f"{CAMERAS} ONVIF cameras see {coverage:.3f}, where `solve` gives {planned:.3f}")

    before = process_of(system, "edgecov-bridge")
    system("cd /etc/edgecov\n" + next(line for line in logins.splitlines() if "--replace" in line))
    ask(system, "pin cam1 10")
    wait_until(lambda: abs(ask(system, "node cam1")["azimuth"] - 10) < 1, 120, poll=1)
    assert process_of(system, "edgecov-bridge") == before
    passed("new passwords for the bridge, with no restart")


def serve_behind_nginx(system):
    token, site = manual("Behind nginx")
    system(token)
    system("sudo chown root: /etc/edgecov/web.token && sudo chmod 600 /etc/edgecov/web.token")
    system(troubles(system)["web"]["mend"].removeprefix("run: "))
    assert not troubles(system)
    passed("doctor's fix for a token that only root can read")

    def answer(port, origin):
        headers = f'-H "Origin: {origin}" -H "Authorization: Bearer $(sudo cat /etc/edgecov/web.token)"'
        return system.attempt(
            f"curl -so /dev/null -w '%{{http_code}}' {headers} gateway:{port}/api/status"
        ).stdout

    usual = site.replace("$http_host", "$host").replace("8090", "8091")
    system.write("/etc/nginx/conf.d/edgecov.conf", site + usual)
    system("sudo systemctl reload nginx")
    for port in (8090, 8091):
        wait_until(lambda port=port: answer(port, f"http://gateway:{port}") == "200", poll=0.5)
        assert answer(port, "http://other.example") == "403"
    assert "a page from 'http://other.example'" in system("sudo journalctl -u edgecov")
    passed("behind nginx, with either Host header; other origins are refused and logged")


def bridge_brokers(system):
    """The site's own broker stands in for the central one."""
    password = system("sudo edgecov-credentials add gateway north-bridge --site north").split(":")[1].strip()
    lines = manual("Bridged brokers")[0].replace("central.example", "localhost").replace("PASSWORD", password)
    system.write(f"{CHECKOUT}/bridge.conf", lines)
    system("sudo install -m 600 bridge.conf /etc/edgecov/broker/conf.d/")
    system("sudo install -m 600 /etc/edgecov/ca.crt /etc/edgecov/broker/central-ca.crt")
    system("sudo systemctl restart edgecov-broker")
    wait_until(lambda: "Connecting bridge" in system("sudo journalctl -u edgecov-broker"), poll=0.5)
    assert system("sudo stat -c %U /etc/edgecov/broker/ca.key").strip() == "root"
    system("sudo rm /etc/edgecov/broker/conf.d/bridge.conf && sudo systemctl restart edgecov-broker")
    passed("the broker starts with a central ca.crt that only root could read")


def rename_and_uninstall(system):
    system(*manual("Rename the site"))
    wait_for_status(system, nodes=CAMERAS, confirmed=CAMERAS)
    assert ask(system, "edits --site north")["pins"] == {"cam1": 10}
    assert not troubles(system)
    passed("renamed, with its nodes, pins and logins")

    system("sudo deploy/install.sh")
    wait_for_status(system, nodes=CAMERAS, confirmed=CAMERAS)
    passed("installed again over itself")

    def left():
        return system("sudo find /etc /opt /usr/local /var/lib /var/cache -name '*edgecov*' -prune").split()

    system("sudo systemctl stop cameras && sudo rm /etc/nginx/conf.d/edgecov.conf")
    system(*manual("Uninstall"))
    assert left() == ["/etc/edgecov", "/var/lib/edgecov"], left()
    assert "edgecov" not in system("systemctl list-units --all")
    system("sudo deploy/install.sh --uninstall --purge")
    assert not left()
    assert "edgecov" not in system("cat /etc/passwd /etc/group")
    passed("uninstalled, and purged")


def prepare(folder):
    debian(folder, "system", PACKAGES)
    wheels(folder)


def main():
    folder = trial_parser(__doc__).parse_args().folder
    system = BootedSystem(folder / "system.tar", folder / "wheels", isolate(folder, prepare) / "root")
    system.boot()
    try:
        for step in (install, rehearse, bridge, serve_behind_nginx, bridge_brokers, rename_and_uninstall):
            step(system)
    except BaseException:
        print(
            system.attempt(
                "sudo journalctl --no-pager --lines=60 -u 'edgecov*' -u rehearsal -u cameras"
            ).stdout
        )
        raise
    finally:
        system.power_off()


if __name__ == "__main__":
    main()
