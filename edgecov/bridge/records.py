"""The cameras of a site that have an `onvif` address, each with its login."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from edgecov.bridge.onvif.endpoint import CameraLogin, Endpoint
from edgecov.camera.axes import checked_limits, varies
from edgecov.camera.limits import MAX_STOPS
from edgecov.camera.resolving import resolve
from edgecov.config import Settings
from edgecov.config.settings import secret
from edgecov.errors import ConfigError, InputError, MessageError
from edgecov.protocol.codec import validate
from edgecov.protocol.messages import Report
from edgecov.protocol.topics import check_node_id
from edgecov.transport.logins import read_login_lines


class Calibration(NamedTuple):
    """Degrees at the camera's 0, and degrees to one of its units."""

    pan_zero: float | None = None
    pan_scale: float | None = None
    tilt_zero: float | None = None
    tilt_scale: float | None = None


@dataclass(frozen=True)
class CameraRecord:
    """`fault` says why it may not be driven, whatever the camera can do.

    `others` has the profile of each other record with the same address, by its id.
    """

    id: str
    endpoint: Endpoint
    report: Report = field(default_factory=Report)
    calibration: Calibration = field(default_factory=Calibration)
    fault: str | None = None
    profile: str | None = None
    serial: str | None = None
    others: Mapping[str, str | None] = field(default_factory=dict)

    @property
    def profile_option(self) -> str:
        """To end a command that a message suggests."""
        return f" --profile {shlex.quote(self.profile)}" if self.profile else ""


class SiteCameras(NamedTuple):
    """Of each Point with an `onvif`: the fields of its report, and those of the bridge."""

    points: dict[str, tuple[dict[str, Any], dict[str, Any]]]
    warnings: list[str]


def read_cameras(settings: Settings) -> SiteCameras:
    """From the files of the setting `map`. It loads numpy, and for some formats GDAL."""
    from edgecov.site.reading import read_map

    # Flat ground has heights and tilts read. With no types, a type's name is kept for the gateway.
    options: dict[str, Any] = settings.reading_options() | {"terrain": "flat", "types": None}
    site_map = read_map(settings.map, **options)
    points = {name: (dict(site_map.points[name]), dict(given)) for name, given in site_map.bridged.items()}
    return SiteCameras(points, list(site_map.site.warnings))


class CameraLogins:
    """The file `onvif_logins` has lines of `id:username:password`. Other cameras take the default login."""

    def __init__(self, settings: Settings) -> None:
        self._default = _default_login(settings)
        self._own = _read_logins(settings.onvif_logins) if settings.onvif_logins else {}

    def of(self, camera_id: str) -> CameraLogin | None:
        return self._own.get(camera_id, self._default)


def build_records(cameras: SiteCameras, settings: Settings) -> tuple[list[CameraRecord], dict[str, str]]:
    """The usable records; and why each of the others, by its id, is not. One never costs the rest."""
    logins = CameraLogins(settings)
    records, unusable = [], {}
    for name, (point, given) in cameras.points.items():
        try:
            endpoint = Endpoint.parse(
                given["onvif"],
                logins.of(name),
                given.get("onvif_fingerprint"),
                settings.onvif_ca_file,
                given.get("onvif_weak_tls", False),
            )
            calibration = Calibration(*map(given.get, Calibration._fields))
            report = _report(point, settings)
            fault = given.get("fault") or _fault(report, calibration)
            identity = given.get("onvif_profile"), given.get("onvif_serial")
            records.append(CameraRecord(check_node_id(name), endpoint, report, calibration, fault, *identity))
        except ConfigError:
            raise
        except (InputError, MessageError) as error:
            unusable[name] = str(error)
    profiles: dict[str, dict[str, str | None]] = {}
    for each in records:
        profiles.setdefault(each.endpoint.shown, {})[each.id] = each.profile
    others = ({k: v for k, v in profiles[each.endpoint.shown].items() if k != each.id} for each in records)
    return [replace(each, others=theirs) for each, theirs in zip(records, others, strict=True)], unusable


def _report(point: Mapping[str, Any], settings: Settings) -> Report:
    """The record over its type, with both limits of tilt and of zoom, or neither."""
    name = point.get("type", "")
    kind = settings.types.get(name) or settings.types.get(name.lower())
    fields = resolve(point=point, kind=kind.camera_fields if kind else {})
    if settings.stops or settings.revisit:  # a gateway applies them only to a node that says it can tour
        fields.setdefault("max_stops", settings.stops or MAX_STOPS)
    if varies("fov", fields) and "fov" not in fields:
        raise InputError("a camera that zooms needs a fov")
    return validate(fields | checked_limits(fields), Report)


def _fault(report: Report, calibration: Calibration) -> str | None:
    if report.fixed:
        return "its record says so"
    if calibration.pan_zero is None and not report.presets:
        return "its record has no pan_zero, which `edgecov onvif calibrate` finds"
    for name, scale in (("pan_scale", calibration.pan_scale), ("tilt_scale", calibration.tilt_scale)):
        if scale is not None and not 1e-6 <= abs(scale) <= 1e6:
            return f"its {name} cannot be {scale:g}"
    return None


def _default_login(settings: Settings) -> CameraLogin | None:
    password = secret(settings.onvif_password, settings.onvif_password_file) or ""
    if settings.onvif_username:
        if not (settings.onvif_username + password).isprintable():
            raise ConfigError("onvif_username or its password is not printable UTF-8 text")
        return CameraLogin(settings.onvif_username, password)
    if password:
        raise ConfigError("the cameras' password needs onvif_username")
    return None


def _read_logins(path: Path) -> dict[str, CameraLogin]:
    """Outer spaces are dropped: one that nobody can see would count towards locking the account."""
    lines = read_login_lines(path, "camera logins", "id:username:password")
    return {name.strip(): CameraLogin(user.strip(), password.strip()) for _, (name, user, password) in lines}
