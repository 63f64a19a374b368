"""A real camera node: a hobby servo on a Linux PWM pin, with a north offset and pan limits.

    python -m edgecov.examples.real_node cam1 --broker URL --lat 60.17 --lon 24.94 --north-offset 300

Copy this file and replace `ServoHead` with a driver for your own pan head.
"""

import argparse
import logging
import os
import time
from pathlib import Path

from edgecov.errors import EdgecovError
from edgecov.node import BrokerSettings, Node, Report, run_node

TRAVEL = 180.0  # degrees from one end stop to the other
SPEED = 120.0  # degrees a second, under load
PERIOD_NS = 20_000_000
PULSE_NS = (500_000, 2_500_000)  # at the counter-clockwise and the clockwise stop


class ServoHead:
    """`north_offset` is the true azimuth at the counter-clockwise stop: survey it when you mount the camera.

    A hobby servo gives no feedback, so its azimuth is unknown until the first turn, and a turn is timed.
    """

    def __init__(self, pwm: Path, north_offset: float) -> None:
        self._pwm = pwm
        self._north_offset = north_offset
        self._angle: float | None = None
        self._arrives_at = 0.0
        (pwm / "period").write_text(str(PERIOD_NS))

    def azimuth(self) -> float | None:
        if self._angle is None or self.is_turning():
            return None
        return (self._north_offset + self._angle) % 360

    def turn_to(self, azimuth: float) -> None:
        from_middle = (azimuth - self._north_offset - TRAVEL / 2 + 180) % 360 - 180
        angle = min(max(TRAVEL / 2 + from_middle, 0.0), TRAVEL)
        distance = TRAVEL if self._angle is None or self.is_turning() else abs(angle - self._angle)
        low, high = PULSE_NS
        (self._pwm / "duty_cycle").write_text(str(round(low + (high - low) * angle / TRAVEL)))
        (self._pwm / "enable").write_text("1")
        self._angle, self._arrives_at = angle, time.monotonic() + distance / SPEED

    def is_turning(self) -> bool:
        return time.monotonic() < self._arrives_at


def main() -> None:
    parser = argparse.ArgumentParser(description="A camera node on a hobby servo.")
    parser.add_argument("id", help="with EDGECOV_PASSWORD set, also the user name at the broker")
    parser.add_argument("--broker", required=True)
    parser.add_argument("--ca-file", type=Path)
    parser.add_argument("--site", default="default")
    parser.add_argument("--lat", type=float, required=True)
    parser.add_argument("--lon", type=float, required=True)
    parser.add_argument("--range", type=float, default=40.0)
    parser.add_argument("--fov", type=float, default=90.0)
    parser.add_argument("--north-offset", type=float, required=True, help="azimuth at the servo's first stop")
    parser.add_argument("--pwm", type=Path, default=Path("/sys/class/pwm/pwmchip0/pwm0"))
    args = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(levelname)s %(message)s")

    password = os.environ.get("EDGECOV_PASSWORD")
    try:
        camera = Report(
            lat=args.lat,
            lon=args.lon,
            range=args.range,
            fov=args.fov,
            pan_min=args.north_offset % 360,
            pan_max=(args.north_offset + TRAVEL) % 360,
        )
        broker = BrokerSettings(
            args.broker, username=args.id if password else None, password=password, ca_file=args.ca_file
        )
        run_node(Node(args.id, ServoHead(args.pwm, args.north_offset), camera, site=args.site), broker)
    except (EdgecovError, OSError, ValueError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
