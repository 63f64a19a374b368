"""Debian 12, booted by systemd in a container, and a user with sudo and a private home."""

import shutil
import subprocess
from pathlib import Path

from tests.emulation.stand_ins import OFFLINE_PIP
from tests.emulation.trial_site import run
from tests.support.process import ROOT
from tests.support.waiting import wait_until

PACKAGES = (
    *("systemd", "systemd-sysv", "dbus", "sudo", "curl", "nginx-light"),
    *("python3-venv", "mosquitto", "mosquitto-clients", "openssl"),
)
CHECKOUT = "/home/owner/edgecov"
_NSPAWN = ("--quiet", "--boot", "--private-network", "--register=no", "--keep-unit", "--console=passive")


class BootedSystem:
    """Its pip installs only from `wheels`."""

    def __init__(self, system, wheels, root):
        self.root, self._wheels = root, wheels
        root.mkdir()
        run("tar", "--extract", "--file", system, "--directory", root)
        pip = (each.removeprefix("PIP_").lower().replace("_", "-") for each in OFFLINE_PIP)
        self.write("/etc/pip.conf", "\n".join(["[global]", *pip]))
        self.write("/etc/sudoers.d/owner", "owner ALL=(ALL) NOPASSWD: ALL\nDefaults !fqdn\n")
        self.write("/etc/hostname", "gateway\n")
        self.write("/etc/hosts", "127.0.0.1 localhost gateway\n")
        run("chroot", root, "useradd", "--create-home", "owner")
        for name in run(
            "git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT
        ).splitlines():
            (copy := self.path(f"{CHECKOUT}/{name}")).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy)
        run("chroot", root, "sh", "-c", "chown -R owner: /home/owner && chmod 700 /home/owner")

    def path(self, name):
        return self.root / name.lstrip("/")

    def write(self, name, text):
        self.path(name).write_text(text)

    def boot(self):
        options = (f"--bind-ro={self._wheels}:/wheels", "--system-call-filter=adjtimex clock_adjtime")
        command = ["systemd-nspawn", *_NSPAWN, *options, "--directory", self.root]
        self._nspawn = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        children = Path(f"/proc/{self._nspawn.pid}/task/{self._nspawn.pid}/children")

        def is_up():
            assert self._nspawn.poll() is None, "systemd-nspawn has ended"
            self._init = next(iter(children.read_text().split()), None)
            is_ready = self._init and Path(f"/proc/{self._init}/root/run/dbus/system_bus_socket").exists()
            return is_ready and self.attempt("systemctl is-system-running").stdout.strip() in (
                "running",
                "degraded",
            )

        wait_until(is_up, 180, "the system to boot", poll=0.5)

    def power_off(self):
        self.attempt("sudo systemctl poweroff")
        self._nspawn.wait(120)

    def _command(self, script, *options):
        enter = ("nsenter", "--target", self._init, "--mount", "--pid", "--net", "--uts", "--ipc")
        unit = ("--quiet", "--collect", "--uid=owner", f"--working-directory={CHECKOUT}", *options)
        # systemd would expand each $ itself.
        return [*enter, "systemd-run", *unit, "bash", "-eo", "pipefail", "-c", script.replace("$", "$$")]

    def attempt(self, script):
        command = self._command(script, "--wait", "--pipe", "--setenv=EDITOR=/home/owner/editor")
        return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=1800)

    def __call__(self, script):
        """Runs it as the user, in the checkout. It must succeed, and gives its output."""
        done = self.attempt(script)
        assert done.returncode == 0, f"{script}\n{done.stdout}{done.stderr}"
        return done.stdout

    def start(self, unit, script):
        """In the background, until `systemctl stop UNIT` interrupts it as Ctrl-C would."""
        run(*self._command(script, f"--unit={unit}", "--property=KillSignal=SIGINT"))
