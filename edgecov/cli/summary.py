"""A result in words, for the terminal."""

from collections.abc import Sequence
from pathlib import Path

from edgecov.camera.pose import Angles
from edgecov.camera.tours import of_tours
from edgecov.cli.logs import printable
from edgecov.errors import listed
from edgecov.export import Result

_MAX_LINES = 10
_MAX_TARGETS, _MAX_STOPS_LISTED = 20, 40
_UNLISTED = "For the targets, add --out plan.csv or --json."
_BAR = 12
_NEAR_BOUND = 0.03
_UNREAD = {
    "id": "no column: numbered in order",
    "position": "no column",
    "direction": "no column",
    "range": "no column: from the type or --range",
    "fov": "no column: from the type or --fov",
    "mount": "no column: free to turn, unless its type says otherwise",
}


def describe(result: Result, written: Sequence[Path] = ()) -> str:
    sections = [
        _overview(result),
        _tours(result),
        _columns(result),
        _heights(result),
        _added(result),
        _regions(result),
        _blind_spots(result),
        _targets(result, written),
        _titled("Skipped", [f"{each.source}: {each.reason}" for each in result.site.skipped]),
    ]
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)


def describe_skipped(result: Result) -> str:
    """For standard error, which is seen even where the result goes to a program."""
    skipped = result.site.skipped
    first = f"{skipped[0].source}: {skipped[0].reason}"
    return f"{_count(len(skipped), 'record')} skipped{', the first being' if skipped[1:] else ':'} {first}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _area(square_metres: float) -> str:
    if square_metres >= 1e6:
        return f"{square_metres / 1e6:,.2f} km²"
    return f"{square_metres:,.{0 if square_metres >= 10 else 1}f} m²"


def _titled(title: str, lines: Sequence[str], limit: int = _MAX_LINES) -> list[str]:
    rest = [f"and {len(lines) - limit:,} more; --json lists all"] if lines[limit:] else []
    return [title, *(f"  {line}" for line in (*lines[:limit], *rest))] if lines else []


def _overview(result: Result) -> list[str]:
    site, plan, survey = result.site, result.plan, result.survey
    parts = [_count(len(site.cameras), "camera")]
    if fixed := sum(camera.fixed for camera in site.cameras):
        parts[0] += f" ({fixed:,} fixed)"
    parts += [_count(len(site.regions), "region"), _count(len(site.obstacles), "obstacle")]
    if site.skipped:
        parts.append(f"{_count(len(site.skipped), 'record')} skipped")
    rows = {
        "Site": ", ".join(parts),
        "Search": f"{plan.algorithm}, {plan.seconds:.2f} s",
        "Coverage": f"{plan.coverage:.1%}, from {plan.initial_coverage:.1%}",
    }
    if rounds := of_tours(result.of_tours):
        rows["Coverage"] += "; that is ground seen once a round"
        rows["With tours"] = rounds
        rows["Wear"] = f"{plan.moves_per_day:,} moves a day, for the busiest camera"
    if plan.expected_coverage is not None:
        rows["Expected"] = f"{plan.expected_coverage:.1%}, with the errors of position and heading"
    # A loose bound far above the plan would be taken for what a better plan could see.
    useful = not plan.loose_bound or plan.upper_bound < plan.coverage + _NEAR_BOUND
    rows["Upper bound"] = f"{plan.upper_bound:.1%}" if useful else "too loose to tell"
    rows["Unseeable"] = f"{survey.unseeable:.1%} ({_area(survey.unseeable_area)}), however the cameras turn"
    if plan.cameras_saved:
        rows["Saves"] = (
            f"{_count(plan.cameras_saved, 'camera')}: aimed at random, you would need that many more"
        )
    if survey.idle_cameras:
        rows["Add nothing"] = _listed(survey.idle_cameras)
    if result.placement and result.placement.unused:
        rows["Switch off"] = _listed(result.placement.unused)
    return [f"{label:<13}{text}" for label, text in rows.items()]


def _tours(result: Result) -> list[str]:
    if not result.plan.tours:
        return []
    from edgecov.solvers.tours.other_counts import other_counts

    lines = [
        f"{_count(count, 'stop')}: about {coverage:.1%}"
        + (f", in rounds of up to {seconds:,.0f} s" if seconds else "")
        for count, (coverage, seconds) in other_counts(result.site, result.plan, result.at).items()
    ]
    return _titled("With one stop fewer, and one more", lines)


def _columns(result: Result) -> list[str]:
    lines = [
        f"{subject:<11}{', '.join(header[:40] for header in headers[:_MAX_LINES]) or _UNREAD[subject]}"
        for subject, headers in result.sources.columns.items()
    ]
    return _titled("Read from", lines)


def _heights(result: Result) -> list[str]:
    flag, lines = "--camera-height" if result.placement else "--height", []
    for kind, counts in result.heights.items():
        rest = (
            "block sight at any height"
            if counts["default"] is None
            else f"stand {counts['default']:g} m high, which {flag} sets"
        )
        lines.append(
            f"{kind:<11}{counts['given']:,} of {counts['of']:,} have one"
            + f"; the rest {rest}" * (counts["given"] != counts["of"])
        )
    return _titled("Heights", lines)


def _added(result: Result) -> list[str]:
    """The curve of coverage. A long one is thinned, so that its end shows too."""
    if result.placement is None:
        return []
    added, base = result.placement.added, result.placement.base_coverage
    if not added:
        return ["No camera is added."]
    width, most = max(len(each.camera.id) for each in added), max(1e-4, *(each.gain for each in added))
    shown = {round(step * (len(added) - 1) / (_MAX_TARGETS - 1)) for step in range(_MAX_TARGETS)}
    lines = [
        f"{0:>4}  {'':{width}}  {base:6.1%}"
        + "  the existing cameras alone, as aimed in this plan" * bool(base)
    ]
    for index in sorted(shown):
        each = added[index]
        bar = "#" * round(_BAR * each.gain / most)
        kind = f"{each.type}, " if each.type else ""
        place = _place(result, each.camera.x, each.camera.y)
        lines.append(
            f"{index + 1:>4}  {each.camera.id:{width}}  {each.coverage:6.1%} {each.gain:+7.2%}  "
            f"{bar:{_BAR}}  {kind}at {place}"
        )
    if len(shown) < len(added):
        lines.append("--json and --out list them all")
    costs = [each.cost for each in added if each.cost is not None]
    verb = "Kept" if all(each.camera.id in result.plan.initial for each in added) else "Added"
    title = f"{verb}: {_count(len(added), 'camera')}" + (f" that cost {sum(costs):,.10g}" if costs else "")
    return _titled(f"{title}, in order of worth, with the coverage after each", lines, len(lines))


def _place(result: Result, x: float, y: float) -> str:
    return ", ".join(f"{axis} {value}" for axis, value in result.position(x, y).items())


def _listed(names: Sequence[str]) -> str:
    return f"{_count(len(names), 'camera')}: {listed(names, _MAX_LINES)}"


def _regions(result: Result) -> list[str]:
    regions = result.survey.regions if result.site.regions else ()
    names = [printable(region.name[:40]) or f"region {number}" for number, region in enumerate(regions, 1)]
    width = max(map(len, names[:_MAX_LINES]), default=0)
    lines = [
        f"{name:<{width}}  {region.coverage:>6.1%} of {_area(region.area)}"
        + (f", weight {region.weight:g}" if region.weight != 1 else "")
        + (f", {region.views} views" if region.views != 1 else "")
        for name, region in zip(names, regions, strict=True)
    ]
    return _titled("Regions", lines)


def _blind_spots(result: Result) -> list[str]:
    lines = []
    for number, spot in enumerate(result.survey.blind_spots, 1):
        place = _place(result, spot.x, spot.y)
        lines.append(f"{number}. {2 * spot.radius:,.{0 if spot.radius >= 5 else 1}f} m across, at {place}")
    return _titled("Largest blind spots", lines)


def _targets(result: Result, written: Sequence[Path]) -> list[str]:
    targets = result.plan.targets
    if len(targets) > _MAX_TARGETS:
        return [] if written else [_UNLISTED]
    width, tilts, lines = max(map(len, targets), default=0), result.site.terrain is not None, []
    for name, stops in result.stops.items():
        poses = [
            _pose(stop, tilts=tilts) + (f"  {named['preset']}" if "preset" in named else "")
            for stop, named in stops
        ]
        lines += [f"{'' if number else name:<{width}}  {pose}" for number, pose in enumerate(poses)]
    if len(lines) > _MAX_STOPS_LISTED:
        return [] if written else [_UNLISTED]
    return _titled(
        "Targets" + (", with each tour's stops in order" if result.plan.tours else ""), lines, len(lines)
    )


def _pose(stop: Angles, *, tilts: bool) -> str:
    text = f"{round(stop.azimuth or 0.0, 1) % 360:5.1f}°"
    return (
        text if stop.fov is None else text + tilts * f"  tilt {stop.tilt:5.1f}°" + f"  fov {stop.fov:5.1f}°"
    )
