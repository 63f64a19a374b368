#!/usr/bin/env python3
"""Issues and revokes the logins and certificates of an edgecov broker.

It needs only Python and openssl, so it also serves a broker on a machine with no gateway.
"""

import argparse
import base64
import fcntl
import hashlib
import ipaddress
import json
import os
import re
import secrets
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import TypedDict

INSTALLED = Path("/etc/edgecov/broker")
SHIPPED = Path(__file__).resolve().parent / "mosquitto"
ROLES = ("node", "integrator", "gateway")
FORMAT = 1

# Mosquitto's own count. More would slow a fleet's logins, and add nothing to a random password.
_HASH_ROUNDS = 101
# A Pi has no clock until it syncs, and nobody is on site to renew a certificate.
_VALID = ("-startdate", "19700101000000Z", "-enddate", "20991231235959Z")
_OPENSSL_CONFIG = """
[ca]
default_ca = signer
[signer]
database = index
new_certs_dir = .
rand_serial = yes
unique_subject = no
default_md = sha256
policy = policy
[policy]
commonName = supplied
[ca_extensions]
basicConstraints = critical, CA:TRUE, pathlen:0
keyUsage = critical, keyCertSign, cRLSign
subjectKeyIdentifier = hash
[server_extensions]
basicConstraints = critical, CA:FALSE
keyUsage = critical, digitalSignature
extendedKeyUsage = serverAuth
authorityKeyIdentifier = keyid
subjectAltName = {names}
"""


class Login(TypedDict):
    role: str
    site: str
    hash: str


class UsageError(Exception):
    """Ends the command with exit code 2, before anything has changed."""


def write(path: Path, text: str, *, for_broker: bool = True) -> None:
    """Whole or not at all, and private: to the folder's owner, who runs the broker, or else to us."""
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=path.parent, delete=False) as file:
        file.write(text)
        file.flush()
        if for_broker and os.geteuid() == 0:
            folder = path.parent.stat()
            os.fchown(file.fileno(), folder.st_uid, folder.st_gid)
        os.fsync(file.fileno())
    Path(file.name).replace(path)


def certify(folder: Path, hosts: list[str]) -> None:
    """Signs a server certificate. An authority that exists is kept, because the nodes trust it."""
    names = ", ".join(map(alternative_name, dict.fromkeys([*hosts, "localhost", "127.0.0.1"])))
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary)
        (work / "index").touch()
        (work / "config").write_text(_OPENSSL_CONFIG.format(names=names))

        def openssl(*arguments: str | Path) -> None:
            done = subprocess.run(["openssl", *arguments], cwd=work, capture_output=True, text=True)
            if done.returncode:
                raise OSError(f"openssl failed: {done.stderr.strip()}")

        def issue(name: str, subject: str, *signer: str | Path) -> None:
            new_key = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes")
            openssl("req", "-new", *new_key, "-subj", f"/CN={subject}", "-keyout", "key", "-out", "request")
            sign = ("ca", "-batch", "-notext", "-config", "config", "-extensions", f"{name}_extensions")
            openssl(*sign, *_VALID, *signer, "-in", "request", "-out", "crt")
            for kind in ("key", "crt"):
                write(folder / f"{name}.{kind}", (work / kind).read_text(), for_broker=name == "server")

        if not (folder / "ca.crt").exists():
            issue("ca", f"edgecov authority {secrets.token_hex(4)}", "-selfsign", "-keyfile", "key")
        issue("server", "edgecov broker", "-cert", folder / "ca.crt", "-keyfile", folder / "ca.key")


def alternative_name(host: str) -> str:
    try:
        address = ipaddress.ip_address(host.partition("%")[0])
        return f"IP:{address}, DNS:{address}"  # mbedTLS 2, in older ESP32 firmware, reads only DNS names
    except ValueError:
        if not re.fullmatch(r"[\w-]+(\.[\w-]+)*", host, re.ASCII):
            raise UsageError(f"{host!r} is neither a host name nor an address") from None
        return f"DNS:{host}"


def check_name(name: str) -> str:
    """As in a topic, less what Mosquitto's files would misread."""
    if not 0 < len(name) <= 64 or not name.isprintable() or name != name.strip() or set(name) & set("/+#:"):
        raise UsageError(f"{name!r} must be 1 to 64 printable characters, without / + # : or outer spaces")
    return name


def hashed(password: str) -> str:
    """As mosquitto_passwd would, but without the password passing through a file or a command line."""
    salt = secrets.token_bytes(12)
    key = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _HASH_ROUNDS)
    return f"$7${_HASH_ROUNDS}${base64.b64encode(salt).decode()}${base64.b64encode(key).decode()}"


def load(folder: Path) -> dict[str, Login]:
    path = folder / "logins.json"
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] > FORMAT:
            raise UsageError(f"{path} has format {stored['format']}, which needs a newer edgecov")
        return dict(stored["logins"])
    except FileNotFoundError:
        return {}
    except (ValueError, KeyError, TypeError):
        raise UsageError(f"{path} is damaged; restore it, or remove it and issue the logins again") from None


def access_list(logins: dict[str, Login]) -> str:
    """Mosquitto loads the rules of single logins in quadratic time, and serves nobody meanwhile.

    So the nodes of the largest site share `pattern` rules. Those bind every login, so each other login is
    denied what they would wrongly give it.
    """
    rules = {
        role: re.sub(r"(?m)^#.*\n", "", (SHIPPED / "roles" / f"{role}.acl").read_text()) for role in ROLES
    }
    # In a pattern, a % in the site's name could be taken for the login.
    fleets = Counter(
        login["site"] for login in logins.values() if login["role"] == "node" and "%" not in login["site"]
    )
    largest = max(fleets, key=fleets.__getitem__, default=None)
    blocks = ["# Made by edgecov-credentials, which overwrites any edit.\n"]
    if largest is not None:
        blocks.append(re.sub(r"(?m)^topic ", "pattern ", rules["node"]).format(name="%u", site=largest))
    for name, login in logins.items():
        role, site = login["role"], login["site"]
        if (role, site) == ("node", largest):
            continue
        # The site's name in Home Assistant's discovery topics.
        device = "edgecov_" + re.sub(r"[^a-zA-Z0-9-]", lambda found: f"_{ord(found[0]):x}_", site)
        block = f"user {name}\n" + rules[role].format(name=name, site=site, device=device)
        if largest is not None:
            denied = [f"node/{name}/report", f"node/{name}/offline"] if site == largest else ["#"]
            block += "".join(f"topic deny edgecov/v1/{largest}/{topic}\n" for topic in denied)
        blocks.append(block)
    return "\n".join(blocks)


def save(folder: Path, logins: dict[str, Login]) -> None:
    """Stores the logins, and makes the broker's files from them."""
    acl = access_list(logins)
    passwords: dict[str, list[str]] = {"passwords": [], "gateway-passwords": []}
    for name, login in logins.items():
        file = "gateway-passwords" if login["role"] == "gateway" else "passwords"
        passwords[file].append(f"{name}:{login['hash']}\n")
    write(folder / "logins.json", json.dumps({"format": FORMAT, "logins": logins}, indent=1) + "\n")
    write(folder / "acl", acl)
    for file, lines in passwords.items():
        write(folder / file, "".join(lines))


def init(options: argparse.Namespace, logins: dict[str, Login]) -> None:
    folder = options.folder
    if options.hosts or not (folder / "server.crt").exists():
        certify(folder, options.hosts)
    (folder / "conf.d").mkdir(exist_ok=True)
    (folder / "conf.d").chmod(0o755)
    write(folder / "mosquitto.conf", (SHIPPED / "mosquitto.conf").read_text())
    save(folder, logins)


def add(options: argparse.Namespace, logins: dict[str, Login]) -> None:
    site = check_name(options.site)
    passwords = {check_name(name): secrets.token_hex(16) for name in options.names}
    for name, password in passwords.items():
        if name.startswith("edgecov-"):
            raise UsageError(f"{name!r}: names that start with edgecov- are kept for gateways' client ids")
        if (old := logins.get(name)) and not options.replace:
            raise UsageError(
                f"{name!r} is taken, by a login of role {old['role']} on site {old['site']!r}; "
                "choose another name, or give --replace, which ends the old password"
            )
        logins[name] = Login(role=options.role, site=site, hash=hashed(password))
    save(options.folder, logins)
    for name, password in passwords.items():
        print(f"{name}:{password}")
    served = sorted({login["site"] for login in logins.values() if login["role"] == "gateway"})
    if served and site not in served:
        fix = f"if you meant {served[0]!r}, give --site {served[0]} --replace"
        print(f"warning: no gateway has a login for site {site!r}; {fix}", file=sys.stderr)


def revoke(options: argparse.Namespace, logins: dict[str, Login]) -> None:
    for name in dict.fromkeys(options.names):
        if logins.pop(name, None) is None:
            raise UsageError(f"there is no login {name!r}")
    save(options.folder, logins)


def rename_site(options: argparse.Namespace, logins: dict[str, Login]) -> None:
    new = check_name(options.new)
    if not any(login["site"] in (options.old, new) for login in logins.values()):
        raise UsageError(f"there is no login for site {options.old!r}")
    for login in logins.values():
        if login["site"] == options.old:
            login["site"] = new
    save(options.folder, logins)


def show(_: argparse.Namespace, logins: dict[str, Login]) -> None:
    for name, login in logins.items():
        print(name, login["role"], login["site"], sep="\t")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="edgecov-credentials", description=__doc__)
    parser.add_argument("--folder", type=Path, default=INSTALLED, help="the broker's (default: %(default)s)")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    command = commands.add_parser("init", help="make or refresh the broker's files, keeping logins and CA")
    command.add_argument("hosts", nargs="*", metavar="HOST", help="sign a new certificate for these")
    command.set_defaults(act=init)

    command = commands.add_parser("add", help="issue logins, and print NAME:PASSWORD for each")
    command.add_argument("role", choices=ROLES)
    command.add_argument("names", nargs="+", metavar="NAME", help="for a node, its id")
    command.add_argument("--site", default="default", help="the one site that it may use")
    command.add_argument("--replace", action="store_true", help="issue a name again")
    command.set_defaults(act=add)

    command = commands.add_parser("revoke", help="end logins, and their connections")
    command.add_argument("names", nargs="+", metavar="NAME")
    command.set_defaults(act=revoke)

    command = commands.add_parser(
        "rename-site", help="move a site's logins to its new name, with their passwords"
    )
    command.add_argument("old", metavar="OLD")
    command.add_argument("new", metavar="NEW")
    command.set_defaults(act=rename_site)

    commands.add_parser("list", help="print each login's name, role and site").set_defaults(act=show)
    return parser


def main() -> None:
    parser = build_parser()
    options = parser.parse_args()
    folder = options.folder = options.folder.absolute()
    try:
        if options.act is init:
            folder.mkdir(0o700, parents=True, exist_ok=True)
        elif not (folder / "mosquitto.conf").exists():
            raise UsageError(f"{folder} holds no broker's files; run init first, or give --folder")
        fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_EX)  # until this process ends
        options.act(options, load(folder))
        if options.act is not show and folder == INSTALLED and Path("/run/systemd/system").is_dir():
            subprocess.run(["systemctl", "try-reload-or-restart", "edgecov-broker"], stdout=sys.stderr)
    except (UsageError, OSError) as error:
        fix = "; run it with sudo" if isinstance(error, PermissionError) else ""
        parser.exit(2 if isinstance(error, UsageError) else 1, f"{parser.prog}: error: {error}{fix}\n")


if __name__ == "__main__":
    main()
