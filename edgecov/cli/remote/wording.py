"""A gateway's answers as lines for a terminal."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from edgecov.camera.pose import Angles
from edgecov.camera.tours import of_tours

Data = Mapping[str, Any]


def _table(rows: Mapping[str, object]) -> Iterator[str]:
    shown = {name: value for name, value in rows.items() if value is not None}
    width = max(map(len, shown), default=0)
    return (f"{name:<{width}}  {value}" for name, value in shown.items())


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{share:.1%}"


def _degrees(angle: float | None) -> str | None:
    return None if angle is None else f"{angle:.1f}°"


def _span(node: Data, axis: str) -> str | None:
    low, high = _degrees(node.get(f"{axis}_min")), _degrees(node.get(f"{axis}_max"))
    return f"{low or 'as held'} to {high or 'as held'}" if low or high else None


def _bound(figures: Data) -> str | None:
    return "too loose to tell" if figures.get("loose_bound") else _percent(figures["upper_bound"])


def warning_lines(data: Data) -> Iterator[str]:
    return (f"Warning: {warning}" for warning in data.get("warnings", ()))


def status_lines(status: Data) -> Iterator[str]:
    if not status["online"]:
        yield "The gateway is offline."
        return
    counts = {state: status[state] for state in ("confirmed", "turning", "stuck")}
    if waiting := status["nodes"] - sum(counts.values()):  # not every gateway's status has `waiting`
        counts["waiting"] = waiting
    states = ", ".join(f"{count:,} {state}" for state, count in counts.items())
    doing = [word for word in ("paused", "planning") if status[word]]
    yield from _table(
        {
            "Gateway": ", ".join(["online", *doing]),
            "Nodes": f"{status['nodes']:,} online ({states}), {status['lost']:,} lost",
            "Coverage": _percent(status["coverage"]) or "unknown",
            "With tours": of_tours(status),
            "Expected": _percent(status.get("expected_coverage")),
            "Planned": _percent(status["planned_coverage"]),
            "Upper bound": _bound(status),
            "Plan version": status["plan_version"] or None,
            "Holding": status["reason"],
        }
    )
    yield from warning_lines(status)


def plan_lines(plan: Data) -> Iterator[str]:
    """The figures of a plan, or of a what-if, which has no version."""
    before = "" if "version" in plan else " after the change with no camera turned"
    return _table(
        {
            "Plan version": plan.get("version"),
            "Cause": plan.get("cause"),
            "Coverage": f"{plan['coverage']:.1%}, from {plan['initial_coverage']:.1%}{before}",
            "With tours": of_tours(plan),
            "Expected": _percent(plan.get("expected_coverage")),
            "Upper bound": _bound(plan),
            "Cameras turned": f"{plan['turned']:,}",
            "Solved in": f"{plan['seconds']:.2f} s",
        }
    )


def target_lines(plan: Data) -> Iterator[str]:
    firsts = plan.get("poses") or {node: {"azimuth": azimuth} for node, azimuth in plan["targets"].items()}
    tours = plan.get("tours") or {}
    return _table({node: _stops(tours.get(node) or [first], "5.1f") for node, first in firsts.items()})


def _stops(stops: Iterable[Data], form: str) -> str:
    return "; ".join(format(Angles(*map(at.get, Angles._fields)), form) + _preset(at) for at in stops)


def _preset(pose: Data) -> str:
    return f" ({pose['preset']})" if pose.get("preset") else ""


def _position(node: Data) -> str:
    if node.get("lat") is None:
        return f"x {node['x']:.1f} m, y {node['y']:.1f} m"
    return f"lat {node['lat']:.6f}, lon {node['lon']:.6f}"


def _pose(camera: Data) -> str:
    return format(Angles(camera["azimuth"], camera["tilt"] or None, camera["fov"]), ".1f") + _preset(camera)


def suggestion_lines(placed: Data) -> Iterator[str]:
    yield f"Coverage {placed['coverage']:.1%}, from {placed['initial_coverage']:.1%}, with:"
    yield from _table(
        {each["id"]: f"+{each['gain']:.1%}  {_position(each)}, at {_pose(each)}" for each in placed["added"]}
    )
    if rounds := of_tours(placed):
        yield f"With tours: {rounds}"
    yield from warning_lines(placed)


def _state(node: Data) -> str:
    habits = [habit.replace("_", " ") for habit in ("asleep", "wandering", "left_out") if node.get(habit)]
    return ", ".join([node["state"], *habits])


def _heard(node: Data) -> str:
    ago = f"{node['silent_for']:.0f} s ago"
    return f"over {ago}, before the restart" if node.get("restored") else ago


def node_list_lines(nodes: Mapping[str, Data], state: str | None) -> Iterator[str]:
    width = max((len(_state(node)) for node in nodes.values()), default=0)
    yield from _table(
        {
            name: f"{_state(node):<{width}}  {_position(node)}, heard {_heard(node)}"
            for name, node in nodes.items()
        }
    )
    yield " ".join(filter(None, [f"{len(nodes):,}", state, "node." if len(nodes) == 1 else "nodes."]))


def look_lines(look: Data) -> Iterator[str]:
    yield f"Look {look['name']}:"
    yield from _table(
        {each["node"]: f"{each['distance']:,.0f} m away, at {_pose(each)}" for each in look["cameras"]}
    )


def node_lines(node: Data) -> Iterator[str]:
    position = _position(node)
    if error := node.get("position_error"):
        position += f", ± {error:.1f} m"
    return _table(
        {
            "Node": node["node"],
            "State": _state(node),
            "Left out": node.get("left_out"),
            "Position": position,
            "View": f"{node['range']:g} m deep, {node['fov']:g}° wide",
            "Pan": "fixed" if node["fixed"] else _span(node, "pan") or "free",
            "Tilt limits": _span(node, "tilt"),
            "Zoom limits": _span(node, "fov"),
            "Azimuth": _degrees(node.get("azimuth")),
            "Tilt": _degrees(node.get("tilt")),
            "Target": format(Angles(*map(node.get, ("target", "target_tilt", "target_fov"))), ".1f") or None,
            "Tour": _stops(node.get("tour", ()), ".1f") or None,
            "Presets": _stops(({**each, "preset": each["name"]} for each in node.get("presets") or ()), ".1f")
            or None,
            "Pinned to": _degrees(node.get("pin")),
            "Last heard": _heard(node),
        }
    )


def edit_lines(edits: Data) -> list[str]:
    lines = []
    for feature in edits["features"]:
        keys = ("weight", "views", "when", "target_height", "height")
        facts = [f"{key} {feature[key]}" for key in keys if feature.get(key) is not None]
        if feature.get("expires_in") is not None:
            facts.append(f"expires in {feature['expires_in']:.0f} s")
        lines.append(", ".join([f"{feature['role']} {feature['name']}", *facts]))
    tilts, fovs = edits.get("pinned_tilts", {}), edits.get("pinned_fovs", {})
    lines += [
        f"pin {node} at {Angles(at, tilts.get(node), fovs.get(node)):.1f}"
        for node, at in edits["pins"].items()
    ]
    for look in edits.get("looks", ()):
        cameras = " and ".join(camera["node"] for camera in look["cameras"])
        left = f"ends in {look['expires_in']:.0f} s"
        lines.append(f"look {look['name']} at {_position(look)}, by {cameras}, {left}")
    if edits["paused"]:
        lines.append("turning is paused")
    return lines or ["Nothing has been changed."]
