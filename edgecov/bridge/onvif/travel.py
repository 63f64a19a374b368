"""Reading how a head can move, from its configuration and the spaces that it offers."""

import math
import re
from xml.etree.ElementTree import Element

from edgecov.bridge.onvif.reply import text
from edgecov.bridge.onvif.spaces import TILTS, TURN, Space, Span, Travel, Way

ABSOLUTE_SPACES = "AbsolutePanTiltPositionSpace"
_URI = "http://www.onvif.org/ver10/tptz/{}Spaces/{}GenericSpace"
_BOTH_WAYS = Span(-1.0, 1.0)
NOMINAL_ZOOM = Space(_URI.format("Zoom", "Position"), Span(0.0, 1.0), Span(0.0, 0.0))
_NOMINAL = Space(_URI.format("PanTilt", "Position"), _BOTH_WAYS, _BOTH_WAYS)
_NUDGES: dict[Way, tuple[str, str]] = {
    "RelativeMove": ("Relative", "Translation"),
    "ContinuousMove": ("Continuous", "Velocity"),
}
_DURATION = re.compile(r"P(?:0+[YMD])*T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")


def spaces_in(parent: Element, path: str) -> list[Space]:
    return [space for element in parent.iterfind(f".//{path}") if (space := Space.read(element))]


def position_spaces(offered: Element) -> dict[str, Space]:
    """Those listed; or else a whole turn, in degrees if a position that it gave is in those."""
    given = (
        Space(each.get("space", "").strip(), TURN, TILTS) for each in offered.iterfind("Position/PanTilt")
    )
    unlisted = next((each for each in given if each.in_degrees), _NOMINAL)
    return {space.uri: space for space in spaces_in(offered, ABSOLUTE_SPACES) or [unlisted]}


def read_timeouts(offered: Element) -> Span:
    """The seconds that the timeout of a continuous move may have."""
    ends = []
    for end in ("Min", "Max"):
        parts = _DURATION.fullmatch(text(offered, f".//PTZTimeout/{end}")[:40])
        hours, minutes, seconds = map(float, parts.groups("0")) if parts else (0, 0, 0)
        ends.append(3600 * hours + 60 * minutes + seconds)
    return Span(ends[0], max(ends) if ends[1] else math.inf)


def read_travel(configuration: Element, offered: Element) -> Travel:
    """It is in degrees if the camera has them."""
    spaces = position_spaces(offered)
    generic = next((each for each in spaces.values() if each.is_generic), None)
    space = next(
        (each for each in spaces.values() if each.in_degrees), generic or next(iter(spaces.values()))
    )
    for limits in configuration.iterfind(".//PanTiltLimits/Range") if space.endless else ():
        if text(limits, "URI") == space.uri and (pans := Span.read(limits, "XRange")) and pans.width:
            space = space._replace(x=pans, endless=False)
            spaces[space.uri] = space
    ways, nudges = _ways(offered)
    lenses = {each.uri: each for each in spaces_in(offered, "AbsoluteZoomPositionSpace")}
    zoom = next((each for each in lenses.values() if each.is_generic), None)
    if ways[0] != "AbsoluteMove" and any(
        each.tag.endswith(("ZoomTranslationSpace", "ZoomVelocitySpace")) for each in offered.iter()
    ):
        zoom = zoom or NOMINAL_ZOOM
    pan, tilt = _allowed(configuration, "PanTiltLimits", spaces, space)
    zooms, _ = _allowed(configuration, "ZoomLimits", lenses, zoom or NOMINAL_ZOOM)
    return Travel(space, pan, tilt, generic, zoom, zooms, ways, nudges)


def _ways(offered: Element) -> tuple[tuple[Way, ...], dict[tuple[Way, bool], Space]]:
    """An absolute move is always worth a try. So are the others, if the camera lists nothing."""
    nudges, listed = {}, list[Way]()
    for way, (kind, unit) in _NUDGES.items():
        for motors in ("PanTilt", "Zoom"):
            found = sorted(
                spaces_in(offered, f"{kind}{motors}{unit}Space"), key=lambda each: not each.is_generic
            )
            nudges[way, motors == "Zoom"] = (
                found[0] if found else _NOMINAL._replace(uri=_URI.format(motors, unit))
            )
            listed += [way] if found and motors == "PanTilt" else []
    if spaces_in(offered, ABSOLUTE_SPACES):
        return ("AbsoluteMove", *listed), nudges
    return (*listed, "AbsoluteMove") if listed else ("AbsoluteMove", *_NUDGES), nudges


def _allowed(configuration: Element, name: str, spaces: dict[str, Space], ours: Space) -> tuple[Span, Span]:
    """What the camera's own limits leave of each axis. Unset limits are empty or infinite."""
    for limits in configuration.iterfind(f".//{name}/Range"):
        uri = text(limits, "URI")
        if given := spaces.get(uri, ours if uri in ("", ours.uri) else None):
            return _within(limits, "XRange", given.x, ours.x), _within(limits, "YRange", given.y, ours.y)
    return ours.x, ours.y


def _within(limits: Element, axis: str, given: Span, ours: Span) -> Span:
    span = Span(*(ours.clamp(given.carry(end, ours)) for end in Span.read(limits, axis, given) or given))
    return span if span.width else ours
