"""A square field of simulated cameras, and its site file."""

import itertools
import json
import math
import random
from collections.abc import Collection
from pathlib import Path
from typing import Any

from edgecov.angles import clamp, narrowed
from firmware_sim.onvif.camera import OnvifCamera
from firmware_sim.onvif.motors import HIGHEST_TILT, LOWEST_TILT, MAGNIFICATION, Shafts
from firmware_sim.onvif.quirks import Quirk
from firmware_sim.onvif.server import CameraServer

_RANGE, _FOV = 40.0, 90.0
_SPACING = 40.0  # metres; close enough that neighbours can fill a gap
_LOGINS: tuple[list[Quirk], ...] = (
    [],
    [Quirk.DIGEST_ONLY],
    [Quirk.TOKEN_ONLY, Quirk.WRONG_CLOCK],
    [Quirk.TOKEN_ONLY],
    [],
)
_OWN_LOGINS = {Quirk.DIGEST_ONLY, Quirk.TOKEN_ONLY, Quirk.REFUSES_WITH_500, Quirk.LOCAL_TIME}


def mixed_cameras(count: int, seed: int = 0, quirks: Collection[Quirk] | None = None) -> list[OnvifCamera]:
    """With no `quirks` given, each has the next one in turn; and after the first round, a way to log in."""
    rng, side = random.Random(seed), _side(count)
    kinds = [[], *([quirk] for quirk in Quirk)]
    cameras = []
    for number, own, login in zip(
        range(count), itertools.cycle(kinds), itertools.cycle(_LOGINS), strict=False
    ):
        combines = number >= len(kinds) and _OWN_LOGINS.isdisjoint(own)
        mixed = own + login if combines else own
        x, y = (round(rng.uniform(0, side), 2) for _ in "xy")
        pan_zero = round(rng.uniform(0, 360), 1)
        camera = OnvifCamera(f"cam{number + 1}", mixed if quirks is None else quirks, pan_zero, x=x, y=y)
        reach = camera.motors.reach
        camera.motors.place(Shafts(clamp(rng.uniform(-130, 130), -reach, reach), -10.0, 0.0))
        cameras.append(camera)
    return cameras


def write_site(path: Path, server: CameraServer, *, tilt_and_zoom: bool = False) -> None:
    """Each record is calibrated, and gives the azimuth that its camera has now."""
    side = _side(len(server.cameras))
    square = [[0, 0], [side, 0], [side, side], [0, side], [0, 0]]
    features = [_feature("Polygon", [square], {"role": "region"})]
    lens: dict[str, float] = {"range": _RANGE, "fov": _FOV}
    if tilt_and_zoom:
        lens |= {"tilt_min": LOWEST_TILT, "tilt_max": HIGHEST_TILT}
        lens |= {"fov_min": narrowed(_FOV, MAGNIFICATION), "fov_max": _FOV}
    for name, camera in server.cameras.items():
        record = {"id": name, "onvif": server.url(name), "azimuth": round(camera.motors.azimuth, 2)}
        fields = (
            record
            | lens
            | _how_to_drive(camera, server)
            | {"quirks": " ".join(sorted(camera.quirks))}
            | camera.fields
        )
        features.append(_feature("Point", [fields.pop("x", 0), fields.pop("y", 0)], fields))
    lines = ",\n".join(map(json.dumps, features))
    path.write_text(f'{{"type": "FeatureCollection", "frame": "local", "features": [\n{lines}\n]}}\n')


def _how_to_drive(camera: OnvifCamera, server: CameraServer) -> dict[str, Any]:
    motors, fields = camera.motors, dict[str, Any](camera.calibration)
    if presets := camera.head.presets.values():
        azimuths = ((name, (motors.pan_zero + motors.direction * pan) % 360) for name, pan in presets)
        fields = {"presets": [{"name": name, "azimuth": round(azimuth, 2)} for name, azimuth in azimuths]}
    if Quirk.BEHIND_RECORDER in camera.quirks:
        fields["onvif_profile"] = camera.profile
    if Quirk.RSA_ONLY in camera.quirks:
        fields |= {"onvif_weak_tls": True, "onvif_fingerprint": server.old_fingerprint}
    return fields


def _side(count: int) -> float:
    return round(_SPACING * math.sqrt(count), 2)


def _feature(kind: str, coordinates: object, properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }
