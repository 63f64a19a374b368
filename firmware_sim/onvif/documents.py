"""The XML of a simulated camera's replies, in the order that ONVIF's schemas demand."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple
from xml.sax.saxutils import escape

NAMESPACES = {
    "s": "http://www.w3.org/2003/05/soap-envelope",
    "tt": "http://www.onvif.org/ver10/schema",
    "ter": "http://www.onvif.org/ver10/error",
    "tds": "http://www.onvif.org/ver10/device/wsdl",
    "trt": "http://www.onvif.org/ver10/media/wsdl",
    "tr2": "http://www.onvif.org/ver20/media/wsdl",
    "tptz": "http://www.onvif.org/ver20/ptz/wsdl",
}
GENERIC = "http://www.onvif.org/ver10/tptz/PanTiltSpaces/PositionGenericSpace"
DEGREES = "http://www.onvif.org/ver10/tptz/PanTiltSpaces/SphericalPositionSpaceDegrees"
ZOOM = "http://www.onvif.org/ver10/tptz/ZoomSpaces/PositionGenericSpace"
PROFILE = "main"
STEPWISE = {
    "RelativeMove": ("Relative", "Translation"),
    "ContinuousMove": ("Continuous", "Velocity"),
}

Ends = tuple[float, float]


class Ranges(NamedTuple):
    pan: Ends
    tilt: Ends


class Offer(NamedTuple):
    """The spaces of a head's absolute moves, and the other moves that it lists."""

    absolute: Mapping[str, Ranges]
    stepwise: Sequence[str]


class Stream(NamedTuple):
    """A media profile. One with no `head` has no PTZ. `limits` is XML."""

    token: str
    name: str
    head: str | None = None
    limits: str = ""


class SoapFaultError(Exception):
    """Its arguments are the fault's code and reason."""


def tag(name: str, *content: object, **attributes: object) -> str:
    """`name` is in ONVIF's schema unless it has a prefix."""
    name = name if ":" in name else f"tt:{name}"
    listed = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{listed}>{''.join(map(str, content))}</{name}>"


def envelope(body: str, undeclared: Sequence[str] = ()) -> bytes:
    declared = {f"xmlns:{prefix}": uri for prefix, uri in NAMESPACES.items() if prefix not in undeclared}
    return (
        '<?xml version="1.0" encoding="UTF-8"?>' + tag("s:Envelope", tag("s:Body", body), **declared)
    ).encode()


def fault(code: str, reason: str) -> str:
    codes = tag("s:Code", tag("s:Value", "s:Sender"), tag("s:Subcode", tag("s:Value", f"ter:{code}")))
    return tag("s:Fault", codes, tag("s:Reason", tag("s:Text", escape(reason), **{"xml:lang": "en"})))


def date_and_time(now: datetime) -> str:
    time = tag("Time", tag("Hour", now.hour), tag("Minute", now.minute), tag("Second", now.second))
    date = tag("Date", tag("Year", now.year), tag("Month", now.month), tag("Day", now.day))
    settings = tag("DateTimeType", "Manual") + tag("DaylightSavings", "false")
    return tag("tds:SystemDateAndTime", settings, tag("UTCDateTime", time, date))


def device_information(serial: str) -> str:
    facts = {"Manufacturer": "edgecov", "Model": "simulated", "FirmwareVersion": "1", "SerialNumber": serial}
    return "".join(
        tag(f"tds:{name}", escape(fact)) for name, fact in (facts | {"HardwareId": "none"}).items()
    )


def capabilities(addresses: Mapping[str, str]) -> str:
    listed = tag("Media", tag("XAddr", addresses["trt"]), tag("StreamingCapabilities"))
    if "tptz" in addresses:
        listed += tag("PTZ", tag("XAddr", addresses["tptz"]))
    return tag("tds:Capabilities", listed)


def services(addresses: Mapping[str, str]) -> str:
    version = tag("tds:Version", tag("Major", 2), tag("Minor", 60))
    return "".join(
        tag("tds:Service", tag("tds:Namespace", NAMESPACES[prefix]), tag("tds:XAddr", address), version)
        for prefix, address in addresses.items()
    )


def profiles(prefix: str, streams: Sequence[Stream]) -> str:
    """Of either media service."""

    def profile(stream: Stream) -> str:
        settings = (
            tag("Name", "ptz") + tag("UseCount", 1) + tag("NodeToken", stream.head)
            + tag("DefaultAbsolutePantTiltPositionSpace", GENERIC)
            + tag("DefaultAbsoluteZoomPositionSpace", ZOOM) + stream.limits
        )  # fmt: skip
        if prefix == "trt":
            name, ptz = "tt:Name", tag("PTZConfiguration", settings, token=stream.head)
        else:
            name, ptz = "tr2:Name", tag("tr2:Configurations", tag("tr2:PTZ", settings, token=stream.head))
        return tag(
            f"{prefix}:Profiles",
            tag(name, escape(stream.name)),
            ptz if stream.head else "",
            token=stream.token,
        )

    return "".join(map(profile, streams))


def limits(name: str, uri: str, *ends: Ends) -> str:
    return tag(name, tag("Range", _space(uri, *ends)))


def node(token: str, offer: Offer, presets: int) -> str:
    extras = tag("MaximumNumberOfPresets", presets) + tag("HomeSupported", "false")
    return tag("tptz:PTZNode", tag("SupportedPTZSpaces", _spaces(offer)), extras, token=token)


def configuration_options(offer: Offer) -> str:
    timeout = tag("PTZTimeout", tag("Min", "PT1S"), tag("Max", "PT60S"))
    return tag("tptz:PTZConfigurationOptions", tag("Spaces", _spaces(offer)), timeout)


def presets(names: Mapping[str, str]) -> str:
    return "".join(
        tag("tptz:Preset", tag("Name", escape(name)), token=token) for token, name in names.items()
    )


def status(
    position: Sequence[float] | None, move_status: str | None, now: datetime, space: str = GENERIC
) -> str:
    parts = []
    if position:
        pan, tilt, zoom = (f"{value:.6f}" for value in position)
        parts.append(
            tag("Position", tag("PanTilt", x=pan, y=tilt, space=space), tag("Zoom", x=zoom, space=ZOOM))
        )
    if move_status:
        parts.append(tag("MoveStatus", tag("PanTilt", move_status), tag("Zoom", move_status)))
    return tag("tptz:PTZStatus", *parts, tag("UtcTime", f"{now:%Y-%m-%dT%H:%M:%SZ}"))


def _space(uri: str, *ends: Ends) -> str:
    ranges = (
        tag(name, tag("Min", str(low).upper()), tag("Max", str(high).upper()))
        for name, (low, high) in zip(("XRange", "YRange"), ends, strict=False)
    )
    return tag("URI", uri) + "".join(ranges)


def _spaces(offer: Offer) -> str:
    listed = [tag("AbsolutePanTiltPositionSpace", _space(uri, *ends)) for uri, ends in offer.absolute.items()]
    listed += [tag("AbsoluteZoomPositionSpace", _space(ZOOM, (0, 1)))] if listed else []
    for kind, unit in (STEPWISE[each] for each in offer.stepwise):
        for motors, uri, axes in (("PanTilt", GENERIC, 2), ("Zoom", ZOOM, 1)):
            listed += [
                tag(f"{kind}{motors}{unit}Space", _space(uri.replace("Position", unit), *[(-1, 1)] * axes))
            ]
    return "".join(listed)
