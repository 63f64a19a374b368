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


Nodes = Annotated[int | None, _option("--nodes", "N", "How many.  [default: 150, or the map's cameras]")]
Seed = Annotated[int | None, _option("--seed", "N", "Picks the drop and its faults.  [default: 0]")]
IdPrefix = Annotated[
    str | None, _option("--id-prefix", "TEXT", "Gives other ids and places; {host} is this host's name.")
]
Side = Annotated[float | None, _option("--side", "M", "Of the square used with no map.  [default: 500]")]
MixedTypes = Annotated[
    bool | None, _option("--mixed-types", None, "Mix lenses, pan limits and fixed mounts.")
]
Ptz = Annotated[bool | None, _option("--ptz", None, "Drop cameras that tilt and zoom too.")]

NodePasswords = Annotated[
    str | None, _option("--node-passwords", "FILE", "id:password lines; each node logs in under its id.")
]

Encoding = Annotated[str | None, _option("--encoding", "NAME", "msgpack, json or mixed.  [default: msgpack]")]
HARDWARE = {"encoding": Encoding} | _numbers(
    range=("M", "Depth of each view.  [default: 40]"),
    fov=("DEG", "Width of each view.  [default: 90]"),
    drop_seconds=("S", "Landings take this long.  [default: 2]"),
    servo_speed=("DEG/S", "How fast they turn.  [default: 120]"),
    dwell=("S", "At each stop of a tour.  [default: 5]"),
    interval=("S", "Between reports.  [default: 10]"),
)
FAULTS = _numbers(
    loss=("SHARE", "Of messages lost, each way (0 to 1)."),
    delay=("S", "Hold each message up to this long, reordering them."),
    duplicate=("SHARE", "Of messages that arrive twice."),
    battery_death=("SHARE", "Of nodes whose battery dies."),
    battery_life=("S", "They die within this long.  [default: 60]"),
    reboot_every=("S", "Each node's mean time between reboots."),
    stuck=("SHARE", "Of nodes whose servo cannot turn."),
    gps_noise=("M", "Deviation of each reported position."),
    gps_drift=("M", "Deviation of an error of position that changes slowly."),
    gps_drift_seconds=("S", "How slowly.  [default: 120]"),
    wild_fixes=("SHARE", "Of fixes that are 60 to 200 m off."),
    compass_noise=("DEG", "Deviation of each reported azimuth."),
    backlash=("DEG", "Each turn stops this far short."),
    wandering=("SHARE", "Of nodes whose head keeps panning by itself."),
    deep_sleep=("SHARE", "Of nodes that hear nothing between reports."),
    listen_seconds=("S", "They listen this long after each.  [default: 0.5]"),
    late=("SHARE", "Of nodes that land in a second drop."),
    late_after=("S", "When that drop comes.  [default: 30]"),
)
