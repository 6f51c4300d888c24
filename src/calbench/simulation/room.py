"""The temperature of the room, and of things that follow it."""

import math
from dataclasses import dataclass

from calbench.lab.procedure import Procedure
from calbench.simulation.randomness import Randomness
from calbench.simulation.settings import RoomSettings, Settings

USUAL_HUMIDITY = 0.45
SATURATION_RISE = 0.06  # per K, of the pressure of saturated water vapour near 23 °C


@dataclass(frozen=True)
class Room:
    mean: float  # °C, in this stretch of the run; the drift counts from the start of the run
    first_mean: float  # °C, before the run was ever resumed
    settings: RoomSettings
    phase: float  # rad, of the cycle at the start of the run
    mean_humidity: float

    def temperature(self, at: float, lag: float = 0.0) -> float:
        """Of a body with the thermal time constant `lag`, which has long been in the room."""
        own = self.settings
        omega = 2 * math.pi / own.period
        swing = math.sin(omega * at + self.phase - math.atan(omega * lag))
        return self.mean + own.drift * (at - lag) + own.cycle * swing / math.hypot(1, omega * lag)

    def humidity(self, at: float) -> float:
        """The air keeps its water, so it is relatively drier when it is warmer."""
        warmer = self.temperature(at) - self.mean
        return min(self.mean_humidity * math.exp(-SATURATION_RISE * warmer), 1.0)


def true_room(
    procedure: Procedure, settings: Settings, randomness: Randomness, *, resumed: bool
) -> Room:
    """Its mean is the bench's, or else lies within the limits of [conditions]."""
    own, conditions = settings.room, procedure.conditions
    first = own.temperature
    if first is None and conditions.temperature is not None:
        half_width = conditions.temperature_half_width if settings.has("standard") else 0.0
        first = conditions.temperature + randomness.rectangular("temperature", half_width)
    if first is None:
        first = procedure.standard.reference_temperature
    mean = own.resumed_temperature if resumed and own.resumed_temperature is not None else first
    humidity = next(h for h in (own.humidity, conditions.humidity, USUAL_HUMIDITY) if h is not None)
    return Room(mean, first, own, 2 * math.pi * randomness.uniform("room phase"), humidity)
