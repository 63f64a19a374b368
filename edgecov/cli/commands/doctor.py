"""`edgecov doctor`: check all that a gateway needs."""

import json

import typer

from edgecov.cli import options
from edgecov.cli.commands.bridge import CAMERA_LOGIN
from edgecov.cli.notices import announce_compiling


@options.with_options(options.READING, options.LOGIN, CAMERA_LOGIN)
def doctor(
    context: typer.Context,
    config: options.Config = None,
    broker: options.Broker = None,
    site: options.SiteName = None,
    map: options.Maps = None,
    state: options.State = None,
    web: options.Web = None,
    timeout: options.Timeout = 5,
    as_json: options.AsJson = False,
) -> None:
    """Check a gateway's setup, and say how to fix each problem.

    It checks the settings, maps, broker, state, cameras and solver. It is safe to run beside a gateway.
    """
    from edgecov.cli.doctor.examination import examine
    from edgecov.cli.logs import configure_logging, printable

    configure_logging(log_level="warning")
    findings = []
    for finding in examine(config, context.params, timeout, announce_compiling):
        findings.append(finding)
        if not as_json:
            print(f"{finding.result:<8} {finding.check:<14} {printable(finding.detail)}", flush=True)
            if finding.fix:
                print(f"{'':<8} {'to fix:':<14} {printable(finding.fix)}", flush=True)
    failures = [finding for finding in findings if finding.result == "failed"]
    if as_json:
        checks = [
            {"check": each.check, "result": each.result, "detail": each.detail, "mend": each.fix}
            for each in findings
        ]
        print(json.dumps({"ok": not failures, "checks": checks}))
    if failures:
        raise typer.Exit(2 if any(failure.bad_input for failure in failures) else 1)
