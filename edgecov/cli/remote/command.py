"""Makes a command of a function that takes a `GatewayClient`, by adding the options that reach a gateway."""

import inspect
import json
from collections.abc import Callable, Iterable
from typing import Annotated, Any, NamedTuple

import typer

from edgecov.cli import options
from edgecov.errors import InputError

_MAX_TIMEOUT = 3600


class Outcome(NamedTuple):
    data: dict[str, Any]  # for --json
    lines: Iterable[str]  # for people
    ok: bool = True


def _shared_options(
    *,
    broker: options.Broker = None,
    site: options.SiteName = None,
    config: options.Config = None,
    username: options.Username = None,
    password_file: options.PasswordFile = None,
    ca_file: options.CaFile = None,
    cert_file: options.CertFile = None,
    key_file: options.KeyFile = None,
    tls_insecure: options.TlsInsecure = None,
    timeout: Annotated[float, typer.Option(metavar="S", help="Seconds to wait for an answer.")] = 5,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Only a signature."""


_SHARED = inspect.signature(_shared_options).parameters


def remote_command(operation: Callable[..., Outcome]) -> Callable[..., None]:
    """`operation` takes a connected client, then its own arguments and options."""

    def command(**given: Any) -> None:
        from edgecov.cli.logs import printable
        from edgecov.cli.remote.client import GatewayClient
        from edgecov.config import load_settings

        shared = {name: given.pop(name) for name in _SHARED}
        config, timeout, as_json = (shared.pop(name) for name in ("config", "timeout", "as_json"))
        if not 0 < timeout <= _MAX_TIMEOUT:
            raise InputError(f"--timeout must be more than 0 and at most {_MAX_TIMEOUT} seconds")
        settings = load_settings(config, shared)
        with GatewayClient(settings.broker_settings(), settings.site, timeout) as gateway:
            outcome = operation(gateway, **given)
        print(json.dumps(outcome.data) if as_json else "\n".join(map(printable, outcome.lines)))
        if not outcome.ok:
            raise typer.Exit(1)

    _, *own = inspect.signature(operation).parameters.values()
    parameters = [*own, *_SHARED.values()]
    command.__dict__["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__doc__ = operation.__doc__
    return command
