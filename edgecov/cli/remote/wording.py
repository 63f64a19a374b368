"""A gateway's answers as lines for a terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

Data = Mapping[str, Any]


def _table(rows: Mapping[str, object]) -> Iterator[str]:
    shown = {name: value for name, value in rows.items() if value is not None}
    width = max(map(len, shown), default=0)
    return (f"{name:<{width}}  {value}" for name, value in shown.items())


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{share:.1%}"


def _degrees(angle: float | None) -> str | None:
    return None if angle is None else f"{angle:.1f}°"


def status_lines(status: Data) -> Iterator[str]:
    if not status["online"]:
        yield "The gateway is offline."
        return
    states = ", ".join(f"{status[state]:,} {state}" for state in ("confirmed", "turning", "stuck"))
    doing = [word for word in ("paused", "planning") if status[word]]
    yield from _table(
        {
            "Gateway": ", ".join(["online", *doing]),
            "Nodes": f"{status['nodes']:,} online ({states}), {status['lost']:,} lost",
            "Coverage": _percent(status["coverage"]),
            "Planned": _percent(status["planned_coverage"]),
            "Upper bound": _percent(status["upper_bound"]),
            "Plan version": status["plan_version"] or None,
            "Holding": status["reason"],
        }
    )
    yield from (f"Warning: {warning}" for warning in status["warnings"])


def plan_lines(plan: Data) -> Iterator[str]:
    """The figures of a plan or a what-if."""
    return _table(
        {
            "Plan version": plan.get("version"),
            "Cause": plan.get("cause"),
            "Coverage": f"{plan['coverage']:.1%}, from {plan['initial_coverage']:.1%}",
            "Upper bound": _percent(plan["upper_bound"]),
            "Cameras turned": f"{plan['turned']:,}",
            "Solved in": f"{plan['seconds']:.2f} s",
        }
    )


def target_lines(targets: Mapping[str, float]) -> Iterator[str]:
    return _table({node: f"{azimuth:5.1f}°" for node, azimuth in targets.items()})


def node_lines(node: Data) -> Iterator[str]:
    if node.get("lat") is None:
        position = f"x {node['x']:.1f} m, y {node['y']:.1f} m"
    else:
        position = f"lat {node['lat']:.6f}, lon {node['lon']:.6f}"
    limits = _degrees(node.get("pan_min")), _degrees(node.get("pan_max"))
    return _table(
        {
            "Node": node["node"],
            "State": node["state"],
            "Position": position,
            "View": f"{node['range']:g} m deep, {node['fov']:g}° wide",
            "Pan": "fixed" if node["fixed"] else f"{limits[0]} to {limits[1]}" if limits[0] else "free",
            "Azimuth": _degrees(node.get("azimuth")),
            "Target": _degrees(node.get("target")),
            "Pinned to": _degrees(node.get("pin")),
            "Last heard": f"{node['silent_for']:.0f} s ago",
        }
    )


def edit_lines(edits: Data) -> list[str]:
    lines = []
    for feature in edits["features"]:
        facts = [
            f"{key} {feature[key]}" for key in ("weight", "views", "when") if feature.get(key) is not None
        ]
        if feature.get("expires_in") is not None:
            facts.append(f"expires in {feature['expires_in']:.0f} s")
        lines.append(", ".join([f"{feature['role']} {feature['name']}", *facts]))
    lines += [f"pin {node} at {azimuth:.1f}°" for node, azimuth in edits["pins"].items()]
    if edits["paused"]:
        lines.append("turning is paused")
    return lines or ["Nothing has been changed."]
