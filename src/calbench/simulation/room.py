"""The temperature of the room, and of things that follow it."""

import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from calbench.lab.files import Model
from calbench.lab.values import Celsius, Unit
from calbench.simulation.settings import Period


class RoomSettings(Model):
    temperature: Celsius | None = None  # its mean
    drift: Annotated[float, Unit("K/s")] = 0.0
    cycle: Annotated[float, Field(ge=0), Unit("K")] = 0.0  # amplitude
    period: Period = 1200.0


@dataclass(frozen=True)
class Room:
    mean: float  # °C; the drift counts from it, at the start of the run
    settings: RoomSettings
    phase: float  # rad, of the cycle at the start of the run

    def temperature(self, at: float, lag: float = 0.0) -> float:
        """Of a body with the thermal time constant `lag`, which has long been in the room."""
        own = self.settings
        omega = 2 * math.pi / own.period
        swing = math.sin(omega * at + self.phase - math.atan(omega * lag))
        return self.mean + own.drift * (at - lag) + own.cycle * swing / math.hypot(1, omega * lag)
