"""Options that shape a simulated fleet, named like the fields of `Drop`, `Hardware` and `Faults`."""

from typing import Annotated, Any

import typer


def _option(flag: str, metavar: str | None, help_text: str) -> Any:
    variable = "EDGECOV_SIM_" + flag.removeprefix("--").replace("-", "_").upper()
    return typer.Option(flag, metavar=metavar, help=help_text, envvar=variable, show_envvar=False)


def _numbers(**texts: tuple[str, str]) -> dict[str, Any]:
    """A group of options, each from its name, its metavar and its help."""
    return {
        name: Annotated[float | None, _option(f"--{name.replace('_', '-')}", *text)]
        for name, text in texts.items()
    }


Nodes = Annotated[
    int | None, _option("--nodes", "N", "The number of nodes.  [default: 150, or the map's cameras]")
]
Seed = Annotated[
    int | None, _option("--seed", "N", "The same seed gives the same places and faults.  [default: 0]")
]
IdPrefix = Annotated[
    str | None,
    _option(
        "--id-prefix",
        "TEXT",
        "Start ids with this, which also changes the places. {host} is the host's name.",
    ),
]
Side = Annotated[
    float | None,
    _option("--side", "M", "With no map, the side of the square that the nodes land in.  [default: 500]"),
]
MixedTypes = Annotated[
    bool | None, _option("--mixed-types", None, "Mix lenses, pan limits and fixed mounts.")
]
Ptz = Annotated[bool | None, _option("--ptz", None, "Give the cameras tilt and zoom.")]

NodePasswords = Annotated[
    str | None,
    _option(
        "--node-passwords", "FILE", "A file of id:password lines, so that each node logs in under its own id."
    ),
]

Encoding = Annotated[str | None, _option("--encoding", "NAME", "msgpack, json or mixed.  [default: msgpack]")]
HARDWARE = {"encoding": Encoding} | _numbers(
    range=("M", "How far each camera sees.  [default: 40]"),
    fov=("DEG", "How wide each camera sees.  [default: 90]"),
    drop_seconds=("S", "The nodes land over this many seconds.  [default: 2]"),
    servo_speed=("DEG/S", "How fast the cameras turn.  [default: 120]"),
    dwell=("S", "Seconds at each stop of a tour.  [default: 5]"),
    interval=("S", "Seconds between reports.  [default: 10]"),
)
FAULTS = _numbers(
    loss=("SHARE", "Lose this share of messages, in each direction (0 to 1)."),
    delay=("S", "Delay each message by up to this long, which reorders them."),
    duplicate=("SHARE", "Deliver this share of messages twice."),
    battery_death=("SHARE", "The share of nodes whose battery dies."),
    battery_life=("S", "Those batteries die within this many seconds.  [default: 60]"),
    reboot_every=("S", "Each node's mean time between reboots."),
    stuck=("SHARE", "The share of nodes whose servo cannot turn."),
    gps_noise=("M", "The standard deviation of each reported position."),
    gps_drift=("M", "The standard deviation of a position error that drifts slowly."),
    gps_drift_seconds=("S", "The time over which that error drifts.  [default: 120]"),
    wild_fixes=("SHARE", "The share of GPS fixes that are 60 to 200 m off."),
    compass_noise=("DEG", "The standard deviation of each reported azimuth."),
    backlash=("DEG", "Each turn stops this far short."),
    wandering=("SHARE", "The share of nodes whose head keeps panning by itself."),
    deep_sleep=("SHARE", "The share of nodes that sleep between reports."),
    listen_seconds=("S", "A sleeping node listens this long after each report.  [default: 0.5]"),
    late=("SHARE", "The share of nodes that land in a second drop."),
    late_after=("S", "Seconds between the two drops.  [default: 30]"),
)
