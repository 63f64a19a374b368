"""The particle swarm's equation of motion, on angles."""

import numpy as np

from edgecov.angles import clamp_to_arc, wrap_signed
from edgecov.coverage.arrays import Floats
from edgecov.coverage.scene import Scene

# Clerc and Kennedy's constriction, as in Xu, Lei and Hendriks.
INERTIA = 0.729
PULL = 1.49445


def accelerate(
    velocity: Floats, position: Floats, own_best: Floats, swarm_best: Floats, random: np.random.Generator
) -> Floats:
    """Pulls go along the shorter arc. Along plain differences of wrapped angles, a swarm stalls early."""
    own, social = PULL * random.random((2, len(position)))
    pull = own * wrap_signed(own_best - position) + social * wrap_signed(swarm_best - position)
    return np.asarray(INERTIA * velocity + pull)


def within_limits(scene: Scene, azimuths: Floats) -> Floats:
    """Each azimuth if its camera can take it, else the nearer end of the camera's arc."""
    return clamp_to_arc(azimuths, scene.pan_start, scene.pan_width, scene.pan_end, np.where)


def random_azimuths(scene: Scene, random: np.random.Generator) -> Floats:
    shares = random.random(len(scene.ids))
    azimuths = within_limits(scene, (scene.pan_start + scene.pan_width * shares).round(3))
    if touring := scene.touring:
        for row in np.flatnonzero(touring.has_presets).tolist():
            presets = touring.camera[row].presets
            azimuths[row] = presets[int(shares[row] * len(presets))].azimuth
    return azimuths
