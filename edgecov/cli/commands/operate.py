"""`edgecov status`, and a command for each of a gateway's operations. All go through the broker."""

from itertools import chain
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

from edgecov.angles import wrap_azimuth
from edgecov.camera.pose import Angles
from edgecov.cli.remote import wording
from edgecov.cli.remote.command import Outcome, remote_command
from edgecov.errors import InputError

if TYPE_CHECKING:
    from edgecov.cli.remote.client import GatewayClient

Gateway: TypeAlias = "GatewayClient"

_SHAPE_HELP = (
    "A GeoJSON geometry or feature in the site's coordinates. Give the text, a file, or - for stdin."
)
_SOLVING_PATIENCE = 10.0  # beyond the budget: a solve may first wait for another to end
_COMPILING_PATIENCE = 180.0  # the first placing compiles kernels, slowly on a small machine

Node = Annotated[str, typer.Argument(help="The node's id.")]
Shape = Annotated[str, typer.Argument(help=_SHAPE_HELP)]
Name = Annotated[str, typer.Argument(help="The name that it was added under.")]
NewName = Annotated[
    str | None,
    typer.Option(
        "--name", metavar="NAME", help="A name for it. If the name is in use, the old one is replaced."
    ),
]
Expiry = Annotated[float | None, typer.Option(metavar="S", help="Remove it after this many seconds.")]
Budget = Annotated[
    float | None, typer.Option(metavar="S", help="Seconds to solve for.  [default: the gateway's]")
]
TargetHeight = Annotated[
    float | None, typer.Option(metavar="M", help="On terrain, the height above the ground that must be seen.")
]
Fresh = Annotated[bool, typer.Option("--fresh", help="Find the best plan, however many cameras must turn.")]


def _status(gateway: Gateway) -> Outcome:
    """Show the coverage, the nodes on target, and any warnings."""
    status = gateway.status().model_dump()
    return Outcome(status, wording.status_lines(status), ok=status["online"])


def _plan(gateway: Gateway) -> Outcome:
    """Show the latest plan and its targets."""
    plan = _whole_plan(gateway)
    return Outcome(plan, chain(wording.plan_lines(plan), [""], wording.target_lines(plan)))


def _whole_plan(gateway: Gateway) -> dict[str, Any]:
    plan = gateway.request("get-plan")
    while (offset := plan.pop("next_offset", None)) is not None:
        page = gateway.request("get-plan", offset=offset)
        if page["version"] == plan["version"]:
            plan = page | {
                key: plan[key] | page.get(key, {}) for key in ("targets", "poses", "tours") if plan.get(key)
            }
        else:
            plan = gateway.request("get-plan")
    return plan


def _node(gateway: Gateway, node: Node) -> Outcome:
    """Show the state of one node."""
    info = gateway.request("get-node", node=node)
    return Outcome(info, wording.node_lines(info))


def _nodes(
    gateway: Gateway,
    state: Annotated[
        str | None,
        typer.Option(
            "--state", metavar="STATE", help="Only nodes that are waiting, turning, confirmed, stuck or lost."
        ),
    ] = None,
) -> Outcome:
    """List the nodes, or those in one state."""
    nodes, offset = dict[str, Any](), 0
    while offset is not None:
        page = gateway.request("get-nodes", state=state, offset=offset)
        nodes |= {each["node"]: each for each in page["nodes"]}
        offset = page["next_offset"]
    return Outcome({"nodes": [*nodes.values()], "total": len(nodes)}, wording.node_list_lines(nodes, state))


def _edits(gateway: Gateway) -> Outcome:
    """List the added regions and obstacles, pins and looks."""
    edits = gateway.request("get-edits")
    return Outcome(edits, wording.edit_lines(edits))


def _replan(
    gateway: Gateway,
    budget: Budget = None,
    fresh: Fresh = False,
    wait: Annotated[bool, typer.Option("--wait", help="Wait for the plan, and show it.")] = False,
) -> Outcome:
    """Plan the whole site again."""
    queued = gateway.request("replan", budget=budget, fresh=fresh)
    if not wait:
        return Outcome(queued, [f"Asked for a new plan, with a budget of {queued['budget']:g} s."])
    gateway.wait_for_plan(queued["after_version"], queued["budget"] + _SOLVING_PATIENCE)
    plan = _whole_plan(gateway)
    return Outcome(plan, wording.plan_lines(plan))


def _what_if(
    gateway: Gateway,
    without: Annotated[
        list[str] | None, typer.Option(metavar="NODE", help="Plan as if this node were lost.")
    ] = None,
    pin: Annotated[
        list[str] | None,
        typer.Option(metavar="NODE=AZIMUTH[,TILT[,FOV]]", help="Plan as if this camera were pinned."),
    ] = None,
    region: Annotated[list[str] | None, typer.Option(metavar="SHAPE", help="Add a region.")] = None,
    obstacle: Annotated[list[str] | None, typer.Option(metavar="SHAPE", help="Add an obstacle.")] = None,
    at: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="Plan for this time of day at the site.")
    ] = None,
    budget: Budget = None,
    fresh: Fresh = False,
) -> Outcome:
    """Show what a change would do, without making it.

    Each option that makes a change may be repeated. A SHAPE is a GeoJSON geometry or feature: give the text
    itself, or a file.
    """
    from edgecov.cli.remote.shapes import read_shape
    from edgecov.protocol.api import MAX_BUDGET

    plan = gateway.request(
        "what-if",
        patience=(budget or MAX_BUDGET) + _SOLVING_PATIENCE,
        without=without,
        pins=dict(map(_split_pin, pin or [])),
        regions=[read_shape(shape) for shape in region or []],
        obstacles=[read_shape(shape) for shape in obstacle or []],
        at=at,
        budget=budget,
        fresh=fresh,
    )
    return Outcome(plan, wording.plan_lines(plan))


def _suggest(
    gateway: Gateway,
    add: Annotated[
        int | None, typer.Option(metavar="N", help="How many cameras to add.  [default: 5]")
    ] = None,
    type: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The camera type to add.  [default: the most common live camera]"),
    ] = None,
    range: Annotated[
        float | None, typer.Option(metavar="M", help="How far they see. Use with --fov, in place of --type.")
    ] = None,
    fov: Annotated[
        float | None, typer.Option(metavar="DEG", help="How wide they see. Use with --range.")
    ] = None,
    height: Annotated[float | None, typer.Option(metavar="M", help="Their height above the ground.")] = None,
    on_walls: Annotated[
        bool, typer.Option("--on-walls", help="Allow mounting them on the walls of buildings.")
    ] = False,
    candidates: Annotated[
        list[str] | None,
        typer.Option(metavar="SHAPES", help="Where they may stand, as GeoJSON text or a file."),
    ] = None,
    reaim: Annotated[bool, typer.Option("--reaim", help="Let the existing cameras turn too.")] = False,
    budget: Budget = None,
) -> Outcome:
    """Suggest where to add cameras to a live site. Nothing changes."""
    from edgecov.cli.remote.shapes import read_geometries
    from edgecov.protocol.api import MAX_BUDGET

    placed = gateway.request(
        "place",
        patience=(budget or MAX_BUDGET) + _SOLVING_PATIENCE + _COMPILING_PATIENCE,
        add=add,
        type=type,
        range=range,
        fov=fov,
        height=height,
        on_walls=on_walls,
        candidates=[each for given in candidates for each in read_geometries(given)] if candidates else None,
        reaim=reaim,
        budget=budget,
    )
    return Outcome(placed, wording.suggestion_lines(placed))


def _split_pin(pin: str) -> tuple[str, float | dict[str, float]]:
    try:
        node, text = pin.rsplit("=", 1)
        if "," not in text:
            return node, float(text)
        angles = zip(Angles._fields, text.split(",", 2), strict=False)
        return node, {name: float(angle) for name, angle in angles if angle}
    except ValueError:
        raise InputError(f"--pin {pin!r} should be NODE=AZIMUTH, such as cam1=90 or cam1=90,-10,30") from None


def _pin(
    gateway: Gateway,
    node: Node,
    azimuth: Annotated[float | None, typer.Argument(help="Degrees clockwise from north.")] = None,
    tilt: Annotated[
        float | None, typer.Option(metavar="DEG", help="The tilt, in degrees above the horizon.")
    ] = None,
    fov: Annotated[float | None, typer.Option(metavar="DEG", help="The width of view to zoom to.")] = None,
    preset: Annotated[
        str | None, typer.Option(metavar="NAME", help="One of the camera's presets, in place of the angles.")
    ] = None,
) -> Outcome:
    """Hold a camera in one direction until you release it.

    The other cameras are planned around it. An angle that you leave out stays as it is.
    """
    pinned = gateway.request("pin", node=node, azimuth=azimuth, tilt=tilt, fov=fov, preset=preset)
    pose = preset or format(Angles(azimuth and wrap_azimuth(azimuth), tilt, fov), "g")
    return Outcome(pinned, [f"Pinned {node} to {pose}."])


def _release(gateway: Gateway, node: Node) -> Outcome:
    """Let the gateway aim a pinned camera again."""
    return Outcome(gateway.request("release", node=node), [f"Released {node}."])


def _look(
    gateway: Gateway,
    lat: Annotated[float | None, typer.Option(metavar="DEG", help="The latitude of the place.")] = None,
    lon: Annotated[float | None, typer.Option(metavar="DEG", help="The longitude of the place.")] = None,
    x: Annotated[
        float | None, typer.Option("--x", metavar="M", help="Its metres east, on a site in local metres.")
    ] = None,
    y: Annotated[
        float | None, typer.Option("--y", metavar="M", help="Its metres north, on a site in local metres.")
    ] = None,
    cameras: Annotated[
        int | None, typer.Option(metavar="N", help="The most cameras to turn.  [default: 2]")
    ] = None,
    radius: Annotated[
        float | None,
        typer.Option(metavar="M", help="Zoom out to show this many metres around the place.  [default: 0]"),
    ] = None,
    target_height: TargetHeight = None,
    expires_in: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds until the cameras return to the plan.  [default: 60]"),
    ] = None,
    name: NewName = None,
) -> Outcome:
    """Aim the best cameras at a place, for a while."""
    fields = {"cameras": cameras, "radius": radius, "target_height": target_height, "expires_in": expires_in}
    look = gateway.request("look", patience=0, lat=lat, lon=lon, x=x, y=y, name=name, **fields)
    return Outcome(look, wording.look_lines(look))


def _remove_look(gateway: Gateway, name: Name) -> Outcome:
    """End a look early, so that its cameras return to the plan."""
    return Outcome(gateway.request("remove-look", name=name), [f"Removed look {name}."])


def _forget(gateway: Gateway, node: Node) -> Outcome:
    """Remove a node from the site, until it reports again."""
    return Outcome(gateway.request("forget", node=node), [f"Forgot {node}."])


def _pause(gateway: Gateway) -> Outcome:
    """Stop turning the cameras.

    Cameras that are on a tour keep touring. To stop one, pin it first.
    """
    return Outcome(gateway.request("pause"), ["Turning is paused."])


def _resume(gateway: Gateway) -> Outcome:
    """Start turning the cameras again after a pause."""
    return Outcome(gateway.request("resume"), ["Turning has resumed."])


def _add(gateway: Gateway, role: str, shape: str, **flags: Any) -> Outcome:
    from edgecov.cli.remote.shapes import read_shape

    fields = read_shape(shape) | {key: value for key, value in flags.items() if value is not None}
    added = gateway.request(f"add-{role}", **fields)
    return Outcome(added, [f"Added {role} {added['name']}.", *wording.warning_lines(added)])


def _add_region(
    gateway: Gateway,
    shape: Shape,
    name: NewName = None,
    weight: Annotated[
        float | None,
        typer.Option(metavar="W", help="How much its ground counts in the coverage.  [default: 1]"),
    ] = None,
    views: Annotated[
        int | None, typer.Option(metavar="N", help="How many cameras must see it.  [default: 1]")
    ] = None,
    when: Annotated[
        str | None, typer.Option(metavar="HH:MM-HH:MM", help="Watch it only during these hours.")
    ] = None,
    target_height: TargetHeight = None,
    expires_in: Expiry = None,
) -> Outcome:
    """Add ground to watch."""
    fields = {"weight": weight, "views": views, "when": when, "target_height": target_height}
    return _add(gateway, "region", shape, name=name, expires_in=expires_in, **fields)


def _add_obstacle(
    gateway: Gateway,
    shape: Shape,
    name: NewName = None,
    height: Annotated[
        float | None, typer.Option(metavar="M", help="Its height. On terrain, cameras can see over it.")
    ] = None,
    expires_in: Expiry = None,
) -> Outcome:
    """Add something that blocks sight."""
    return _add(gateway, "obstacle", shape, name=name, height=height, expires_in=expires_in)


def _remove_region(gateway: Gateway, name: Name) -> Outcome:
    """Remove a region that was added."""
    return Outcome(gateway.request("remove-region", name=name), [f"Removed region {name}."])


def _remove_obstacle(gateway: Gateway, name: Name) -> Outcome:
    """Remove an obstacle that was added."""
    return Outcome(gateway.request("remove-obstacle", name=name), [f"Removed obstacle {name}."])


def register(app: typer.Typer) -> None:
    for name, operation in (
        ("status", _status),
        ("plan", _plan),
        ("node", _node),
        ("nodes", _nodes),
        ("edits", _edits),
        ("replan", _replan),
        ("what-if", _what_if),
        ("suggest", _suggest),
        ("pin", _pin),
        ("release", _release),
        ("look", _look),
        ("remove-look", _remove_look),
        ("forget", _forget),
        ("pause", _pause),
        ("resume", _resume),
    ):
        # Or a negative azimuth would be taken for an option.
        settings = {"ignore_unknown_options": operation is _pin}
        app.command(name, context_settings=settings)(remote_command(operation))
    for name, summary, add, remove in (
        ("region", "Add or remove ground to watch.", _add_region, _remove_region),
        ("obstacle", "Add or remove something that blocks sight.", _add_obstacle, _remove_obstacle),
    ):
        group = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help=summary)
        group.command("add")(remote_command(add))
        group.command("remove")(remote_command(remove))
        app.add_typer(group, name=name)
