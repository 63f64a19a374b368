"""Options that shape a simulated fleet, named like the fields of `Drop`, `Hardware` and `Faults`."""

from typing import Annotated, Any

import typer


def _option(flag: str, metavar: str | None, help_text: str) -> Any:
    variable = "EDGECOV_SIM_" + flag.removeprefix("--").replace("-", "_").upper()
    return typer.Option(flag, metavar=metavar, help=help_text, envvar=variable, show_envvar=False)


Number = float | None

Nodes = Annotated[int | None, _option("--nodes", "N", "How many.  [default: 150, or the map's cameras]")]
Seed = Annotated[int | None, _option("--seed", "N", "Picks the drop and its faults.  [default: 0]")]
IdPrefix = Annotated[
    str | None, _option("--id-prefix", "TEXT", "Gives other ids and places; {host} is this host's name.")
]
Side = Annotated[Number, _option("--side", "M", "Of the square used with no map.  [default: 500]")]
Range = Annotated[Number, _option("--range", "M", "Depth of each view.  [default: 40]")]
Fov = Annotated[Number, _option("--fov", "DEG", "Width of each view.  [default: 90]")]
MixedTypes = Annotated[
    bool | None, _option("--mixed-types", None, "Mix lenses, pan limits and fixed mounts.")
]

DropSeconds = Annotated[Number, _option("--drop-seconds", "S", "Landings take this long.  [default: 2]")]
ServoSpeed = Annotated[Number, _option("--servo-speed", "DEG/S", "How fast they turn.  [default: 120]")]
Interval = Annotated[Number, _option("--interval", "S", "Between reports.  [default: 10]")]
Encoding = Annotated[str | None, _option("--encoding", "NAME", "msgpack, json or mixed.  [default: msgpack]")]
NodePasswords = Annotated[
    str | None, _option("--node-passwords", "FILE", "id:password lines; each node logs in under its id.")
]

Loss = Annotated[Number, _option("--loss", "SHARE", "Of messages lost, each way (0 to 1).")]
Delay = Annotated[Number, _option("--delay", "S", "Hold each message up to this long, reordering them.")]
Duplicate = Annotated[Number, _option("--duplicate", "SHARE", "Of messages that arrive twice.")]
BatteryDeath = Annotated[Number, _option("--battery-death", "SHARE", "Of nodes whose battery dies.")]
BatteryLife = Annotated[Number, _option("--battery-life", "S", "They die within this long.  [default: 60]")]
RebootEvery = Annotated[Number, _option("--reboot-every", "S", "Each node's mean time between reboots.")]
Stuck = Annotated[Number, _option("--stuck", "SHARE", "Of nodes whose servo cannot turn.")]
GpsNoise = Annotated[Number, _option("--gps-noise", "M", "Deviation of each reported position.")]
CompassNoise = Annotated[Number, _option("--compass-noise", "DEG", "Deviation of each reported azimuth.")]
Late = Annotated[Number, _option("--late", "SHARE", "Of nodes that land in a second drop.")]
LateAfter = Annotated[Number, _option("--late-after", "S", "When that drop comes.  [default: 30]")]
