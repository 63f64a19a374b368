"""Options that several commands share.

Each defaults to None, "not given", and is named after its setting, so that a command can hand
them to `edgecov.config.load_settings`. There is no --password: other users could read it in `ps`.
"""

from pathlib import Path
from typing import Annotated

import typer

Config = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", envvar="EDGECOV_CONFIG", help="A TOML file of settings."),
]
Broker = Annotated[
    str | None,
    typer.Option(
        "--broker", metavar="URL", help="mqtt://HOST:PORT or mqtts://...  [default: mqtt://localhost:1883]"
    ),
]
SiteName = Annotated[
    str | None, typer.Option("--site", metavar="NAME", help="The site's name in topics.  [default: default]")
]
Maps = Annotated[
    list[Path] | None,
    typer.Option("--map", metavar="FILE", help="Regions, obstacles and known cameras. May be repeated."),
]
Budget = Annotated[
    float | None, typer.Option("--budget", metavar="S", help="Seconds for each plan.  [default: 1]")
]
Algorithm = Annotated[
    str | None, typer.Option("--algorithm", metavar="swarm|pso|pfcea", help="How to plan.  [default: swarm]")
]
Web = Annotated[
    str | None,
    typer.Option("--web", metavar="HOST:PORT|off", help="The live map.  [default: 127.0.0.1:8080]"),
]

Username = Annotated[str | None, typer.Option("--username", metavar="NAME", help="The login at the broker.")]
PasswordFile = Annotated[
    Path | None,
    typer.Option("--password-file", metavar="FILE", help="Holds its password; or set EDGECOV_PASSWORD."),
]
CaFile = Annotated[
    Path | None,
    typer.Option("--ca-file", metavar="FILE", help="The authority that signed the broker's certificate."),
]
CertFile = Annotated[Path | None, typer.Option("--cert-file", metavar="FILE", help="A client certificate.")]
KeyFile = Annotated[Path | None, typer.Option("--key-file", metavar="FILE", help="Its private key.")]
TlsInsecure = Annotated[
    bool | None, typer.Option("--tls-insecure", help="Do not verify the broker's certificate.")
]

LogFormat = Annotated[
    str | None, typer.Option("--log-format", metavar="plain|json", help="How to log.  [default: plain]")
]
LogLevel = Annotated[
    str | None,
    typer.Option("--log-level", metavar="LEVEL", help="debug, info, warning or error.  [default: info]"),
]
