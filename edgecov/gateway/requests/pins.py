"""The pose that a pin asks for, held against the node's limits."""

from edgecov.angles import angle_between, wrap_azimuth
from edgecov.camera.pose import Angles
from edgecov.errors import InputError, listed
from edgecov.gateway.fleet.node import TrackedNode
from edgecov.protocol import api

_AT_PRESET = 0.1  # degrees; as they are shown


def pinned_pose(node: TrackedNode, pin: api.PoseArguments) -> Angles:
    """An angle that the pin leaves out stays as it is. Raises InputError for one past its limits."""
    if node.aim.fixed:
        raise InputError(f"node {node.id!r} is fixed, and cannot turn")
    camera = node.description
    wanted = Angles(None if pin.azimuth is None else wrap_azimuth(pin.azimuth), pin.tilt, pin.fov)
    if camera.presets or pin.preset is not None:
        return _preset(node, pin.preset, wanted)
    pose = node.allowed(wanted.over(node.aim.target).over(node.aim.held))
    axes = (("pan", (camera.pan_min, camera.pan_max)), ("tilt", camera.tilt_span), ("zoom", camera.fov_span))
    for name, asked, allowed, (motion, (low, high)) in zip(Angles._fields, wanted, pose, axes, strict=True):
        if asked is None:
            continue
        if allowed is None and asked != low:
            raise InputError(f"node {node.id!r} cannot {motion}: it has no {name}_min or {name}_max")
        if allowed is not None and angle_between(allowed, asked) > 1e-6:
            limits = f"{low:g}° to {high:g}°"
            raise InputError(
                f"{name} {asked:g}° is outside the {motion} limits of node {node.id!r}, {limits}"
            )
    if pose.azimuth is None:
        raise InputError(f"azimuth: is missing, and that of node {node.id!r} is not known yet")
    return pose


def _preset(node: TrackedNode, name: str | None, wanted: Angles) -> Angles:
    camera = node.description
    if not camera.presets:
        raise InputError(f"node {node.id!r} has no presets")
    for preset in camera.presets:
        pose = node.allowed(Angles(*preset[1:]).over(Angles(None, camera.tilt, camera.fov)))
        if name in (None, preset.name) and wanted.degrees_from(pose) <= _AT_PRESET:
            return pose
    known = listed([f"{each.name!r} at {Angles(*each[1:]):g}" for each in camera.presets], 12)
    raise InputError(f"node {node.id!r} can take only its presets: {known}")
