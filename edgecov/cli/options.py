"""Options that several commands share.

Each defaults to None, "not given", and is named after its setting, so that a command can hand
them to `edgecov.config.load_settings`. There is no --password: other users could read it in `ps`.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from edgecov.errors import InputError

_MAX_TIMEOUT = 3600
_FILE_ENCODING_HELP = "The encoding of site files that are not Unicode, such as gbk.  [default: guessed]"
_HEIGHT_HELP = "On terrain, the height of cameras that give none.  [default: 2]"
# Where a command has an option of its own under the short flag: that option, and the setting's long form.
_LONG_FORMS = {
    "file_encoding": (
        "encoding",
        Annotated[str | None, typer.Option(metavar="NAME", help=_FILE_ENCODING_HELP)],
    ),
    "camera_height": ("height", Annotated[float | None, typer.Option(metavar="M", help=_HEIGHT_HELP)]),
}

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
    typer.Option(
        "--web", metavar="HOST:PORT|off", help="Where the live map listens.  [default: 127.0.0.1:8080]"
    ),
]

State = Annotated[
    Path | None,
    typer.Option("--state", metavar="DIR", help="Keep the fleet, the plan and edits in this folder."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def number(flag: str, metavar: str, low: float, high: float, help_text: str) -> Any:
    def check(value: float | None) -> float | None:
        if value is not None and not low <= value <= high:  # typer's own bounds let NaN pass
            raise typer.BadParameter(f"must be from {low:g} to {high:g}")
        return value

    return typer.Option(flag, metavar=metavar, callback=check, help=help_text)


def _check_timeout(seconds: float) -> float:
    if not 0 < seconds <= _MAX_TIMEOUT:
        raise InputError(f"--timeout must be more than 0 and at most {_MAX_TIMEOUT} seconds")
    return seconds


Timeout = Annotated[
    float, typer.Option(metavar="S", callback=_check_timeout, help="Seconds to wait for an answer.")
]


def path_option(help_text: str) -> Any:
    return Annotated[Path | None, typer.Option(metavar="FILE", help=help_text)]


def text_option(metavar: str, help_text: str) -> Any:
    return Annotated[str | None, typer.Option(metavar=metavar, help=help_text)]


# Groups, by the name of each option's setting.
LOGIN = {
    "username": text_option("NAME", "The user name at the broker."),
    "password_file": path_option("A file with the password. Or set EDGECOV_PASSWORD."),
    "ca_file": path_option("The CA certificate that signed the broker's."),
    "cert_file": path_option("A client certificate."),
    "key_file": path_option("The private key of --cert-file."),
    "tls_insecure": Annotated[
        bool | None, typer.Option("--tls-insecure", help="Do not verify the broker's certificate.")
    ],
}
READING = {
    "columns": Annotated[
        list[str] | None,
        typer.Option(
            "--column", metavar="FIELD=NAME", help="The column that holds a field, as in lat=Breite."
        ),
    ],
    "crs": text_option("CODE", "The coordinate system of files that name none, such as EPSG:27700."),
    "file_encoding": Annotated[
        str | None, typer.Option("--encoding", "--file-encoding", metavar="NAME", help=_FILE_ENCODING_HELP)
    ],
    "terrain": Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE|flat|hills", help="Elevation of the ground. May be repeated for tiles."),
    ],
    "terrain_unit": text_option("m|ft|dm|cm", "The unit of the terrain's heights.  [default: from its file]"),
    "terrain_nodata": Annotated[
        float | None, typer.Option(metavar="VALUE", help="A terrain height, such as 0, that means no data.")
    ],
    "drawing_unit": text_option("mm|cm|m|in|ft", "The unit of DXF drawings.  [default: from each file]"),
    "declination": Annotated[
        float | None, typer.Option(metavar="DEG", help="Added to magnetic directions. East is positive.")
    ],
    "target_height": Annotated[
        float | None,
        typer.Option(
            metavar="M", help="On terrain, the height above the ground that must be seen.  [default: 0]"
        ),
    ],
    "stops": Annotated[
        int | None,
        typer.Option(metavar="N", help="Plan tours of at most this many stops.  [default: no tours]"),
    ],
    "revisit": Annotated[
        float | None,
        typer.Option(metavar="S", help="Plan tours whose rounds take at most this many seconds."),
    ],
}
HEIGHT = {
    "camera_height": Annotated[
        float | None, typer.Option("--height", "--camera-height", metavar="M", help=_HEIGHT_HELP)
    ]
}
LOGS = {
    "log_format": text_option("plain|json", "How to log.  [default: plain]"),
    "log_level": text_option("LEVEL", "debug, info, warning or error.  [default: info]"),
}


def with_options(*groups: Mapping[str, Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Adds groups of options to a command, which finds their values in its context's `params`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = inspect.signature(command, eval_str=True).parameters
        added = {name: annotation for group in groups for name, annotation in group.items()}
        added |= {
            name: form for name, (taken, form) in _LONG_FORMS.items() if {name, taken} <= {*own, *added}
        }
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in added.items()
        ]
        return with_signature(
            lambda **given: command(**{name: given[name] for name in own}), command, [*own.values(), *shared]
        )

    return decorate


def with_signature(
    run: Callable[..., None], named_after: Callable[..., Any], parameters: Sequence[inspect.Parameter]
) -> Callable[..., None]:
    """`run`, as a command that typer takes to have these parameters."""
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__name__, run.__doc__ = named_after.__name__, named_after.__doc__
    return run
