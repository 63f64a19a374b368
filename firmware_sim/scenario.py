"""How simulated nodes behave, and how they fail. Each field is an option of `edgecov simulate`."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from edgecov.camera.stated import declared
from edgecov.protocol.messages import Seconds

Share = Annotated[float, Field(ge=0, le=1)]


class Options(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Hardware(Options):
    drop_seconds: Seconds = 2.0  # landings are spread over this long
    servo_speed: float = Field(default=120.0, gt=0)  # degrees a second
    interval: Seconds = 10.0
    dwell: float | None = declared("dwell", None)  # of nodes that tour
    encoding: Literal["msgpack", "json", "mixed"] = "msgpack"


class Faults(Options):
    loss: Share = 0.0  # of messages, each way
    delay: Seconds = 0.0  # each message is held up to this long, which also reorders them
    duplicate: Share = 0.0
    battery_death: Share = 0.0  # of nodes, which die at a random moment within battery_life of landing
    battery_life: Seconds = 60.0
    reboot_every: Seconds = 0.0  # a node's mean time between reboots; 0: never
    stuck: Share = 0.0
    gps_noise: float = Field(default=0.0, ge=0, le=10_000)  # deviation in metres, on each axis
    compass_noise: float = Field(default=0.0, ge=0, le=180)  # deviation in degrees
    late: Share = 0.0  # of nodes, which land in a second drop late_after seconds after the first
    late_after: Seconds = 30.0
    gps_drift: float = Field(default=0.0, ge=0, le=10_000)  # as gps_noise, but alike from one fix to the next
    gps_drift_seconds: Seconds = Field(default=120.0, gt=0)  # in which its likeness falls to 1/e
    wild_fixes: Share = 0.0  # of fixes, which are 60 to 200 m off
    deep_sleep: Share = 0.0  # of nodes, which hear nothing from listen_seconds after a report until the next
    listen_seconds: Seconds = 0.5
    backlash: float = Field(default=0.0, ge=0, le=180)  # degrees by which each turn stops short
    wandering: Share = 0.0  # of nodes, whose head takes no orders and keeps panning
