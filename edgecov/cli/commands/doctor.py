"""`edgecov doctor`: check all that a gateway needs."""

import json
from pathlib import Path
from typing import Annotated

import typer

from edgecov.cli import options
from edgecov.cli.notices import announce_compiling
from edgecov.errors import InputError

_MAX_TIMEOUT = 3600


def register(app: typer.Typer) -> None:
    app.command()(doctor)


def doctor(
    context: typer.Context,
    config: options.Config = None,
    broker: options.Broker = None,
    site: options.SiteName = None,
    map: options.Maps = None,
    state: Annotated[Path | None, typer.Option(metavar="DIR", help="The gateway's state folder.")] = None,
    web: Annotated[str | None, typer.Option(metavar="HOST:PORT|off", help="The live map's address.")] = None,
    username: options.Username = None,
    password_file: options.PasswordFile = None,
    ca_file: options.CaFile = None,
    cert_file: options.CertFile = None,
    key_file: options.KeyFile = None,
    tls_insecure: options.TlsInsecure = None,
    timeout: Annotated[float, typer.Option(metavar="S", help="Seconds to wait for the broker.")] = 5,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Check a gateway's settings, maps, broker, state and solver, and say how to mend what fails."""
    if not 0 < timeout <= _MAX_TIMEOUT:
        raise InputError(f"--timeout must be more than 0 and at most {_MAX_TIMEOUT} seconds")
    from edgecov.cli.doctor.examination import examine
    from edgecov.cli.logs import configure_logging, printable
    from edgecov.config import Settings

    configure_logging(log_level="warning")
    flags = {name: context.params.get(name) for name in Settings.model_fields}
    findings = []
    for finding in examine(config, flags, timeout, announce_compiling):
        findings.append(finding)
        if not as_json:
            print(f"{finding.result:<8} {finding.check:<14} {printable(finding.detail)}", flush=True)
            if finding.mend:
                print(f"{'':<8} {'to mend:':<14} {printable(finding.mend)}", flush=True)
    failures = [finding for finding in findings if finding.result == "failed"]
    if as_json:
        fields = ("check", "result", "detail", "mend")
        checks = [{field: getattr(finding, field) for field in fields} for finding in findings]
        print(json.dumps({"ok": not failures, "checks": checks}))
    if failures:
        raise typer.Exit(2 if any(failure.bad_input for failure in failures) else 1)
