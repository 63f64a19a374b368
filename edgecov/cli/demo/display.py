"""What the demo prints. Progress goes to standard error; with --json, so does all but the result."""

import json
import sys
from collections.abc import Mapping
from typing import NamedTuple, Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn

from edgecov.camera.tours import of_tours
from edgecov.cli.demo.standing import Standing


class DemoResult(NamedTuple):
    nodes: int
    confirmed: int
    initial_coverage: float
    coverage: float
    seconds: float
    of_tours: Mapping[str, float] = {}


def say(text: str, *, aside: bool) -> None:
    print(text, file=sys.stderr if aside else sys.stdout, flush=True)


def show_result(result: DemoResult, *, as_json: bool) -> None:
    if as_json:
        figures = {name: value for name, value in result._asdict().items() if name != "of_tours"} | {
            **result.of_tours
        }
        say(json.dumps({name: round(value, 4) for name, value in figures.items()}), aside=False)
        return
    lines = [
        f"{result.confirmed} of {result.nodes} nodes confirmed their targets in {result.seconds:.1f} s.",
        f"Coverage before: {result.initial_coverage:.1%}",
        f"Coverage after:  {result.coverage:.1%}",
        *([f"With tours:      {of_tours(result.of_tours)}"] if result.of_tours else []),
    ]
    say("\n".join(lines), aside=False)


class ProgressDisplay:
    """A bar on a terminal; elsewhere, a line for each phase."""

    def __init__(self) -> None:
        console = Console(stderr=True)
        columns = (SpinnerColumn(), TextColumn("{task.description:<8}"), BarColumn(), MofNCompleteColumn())
        self._bar = Progress(*columns, console=console, transient=True, disable=not console.is_interactive)
        self._task = self._bar.add_task("", visible=False)
        self._phase = ""

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def update(self, standing: Standing) -> None:
        done = standing.confirmed if standing.phase == "Turning" else standing.known
        self._bar.update(
            self._task, description=standing.phase, completed=done, total=standing.alive, visible=True
        )
        if self._bar.disable and standing.phase != self._phase:
            say(f"{standing.phase}...", aside=True)
        self._phase = standing.phase
