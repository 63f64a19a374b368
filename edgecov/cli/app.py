"""The `edgecov` program: gathers the commands and turns errors into exit codes."""

import os
import sys
from typing import Annotated

import typer

from edgecov import __version__
from edgecov.cli.commands import (
    bridge,
    demo,
    doctor,
    estimate,
    gateway,
    onvif,
    operate,
    place,
    simulate,
    solve,
)
from edgecov.errors import EdgecovError, InputError

_COMMANDS = (
    bridge.bridge,
    demo.demo,
    doctor.doctor,
    estimate.estimate,
    gateway.gateway,
    place.place,
    simulate.simulate,
    solve.solve,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"edgecov {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Aim and place cameras so that they watch the most ground."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,  # rich's help costs more than the rest of start-up
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for command in _COMMANDS:
        app.command()(command)
    operate.register(app)
    onvif.register(app)
    return app


def main() -> None:
    # Nothing here uses BLAS, whose idle threads would spin on the solver's cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Nor SciPy, which numba would otherwise load wherever it is installed, at a fifth of the start-up.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    try:
        build_app()(prog_name="edgecov")
    except (EdgecovError, OSError) as error:
        print(f"edgecov: error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
