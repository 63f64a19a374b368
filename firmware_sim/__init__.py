"""Simulated hardware and radio around `edgecov.node`.

`Device` and its parts have no I/O and take the time as an argument. `Simulator` puts them on a broker.
"""

from firmware_sim.device import Device, build_devices
from firmware_sim.drop import Drop, Placement, plan_drop, square_map
from firmware_sim.fleet import Simulator
from firmware_sim.scenario import Faults, Hardware

__all__ = [
    "Device",
    "Drop",
    "Faults",
    "Hardware",
    "Placement",
    "Simulator",
    "build_devices",
    "plan_drop",
    "square_map",
]
