"""Thermal converters, and the true values of whatever measures AC."""

import math
from collections.abc import Callable

from calbench.lab.procedure import TablePoint
from calbench.ports import Drive
from calbench.simulation.circuits.response import HighShape, LowShape, Response
from calbench.simulation.lag import Lag
from calbench.simulation.world import World

# The AC-DC difference at a range, a voltage and a frequency.
Difference = Callable[[float, float, float], float]

OVERLOAD = 1.1  # of range
REVERSAL = 20e-6  # limit of the difference between each polarity and their mean
EXPONENT_SPREAD = {1: 0.002, 2: 0.1}  # how far n may lie below a linear or a square law
SELF_HEATING = 30e-6  # of the output at full scale, as the whole block warms
SELF_HEATING_TIME = 100.0  # s


def made_up_difference(world: World, name: str, scale: float = 1.0) -> Difference:
    """Flat in mid-band. It rises at 10 Hz, where the heater follows the wave, and towards 1 MHz."""
    flat, slow, fast = (
        scale * size * (centre + world.randomness.rectangular(f"{name} {part}"))
        for part, size, centre in (("flat", 5e-6, 0), ("slow", 40e-6, 2), ("fast", 150e-6, 0))
    )

    def difference(on_range: float, voltage: float, frequency: float) -> float:
        resistor = 1 + math.sqrt(voltage) / 4  # a range resistor's reactance grows with its size
        return (
            flat
            + slow * math.pow(10 / frequency, 1.5)
            + fast * resistor * math.pow(frequency / 1e6, 0.9)
        )

    return difference


def certified_difference(world: World, low: LowShape | None, high: HighShape | None) -> Difference:
    """What the standard's certificate could stand for, each part drawn from what it states."""
    setup, randomness, drawn = world.setup, world.randomness, world.settings.has("standard")
    standard = setup.procedure.standard
    correlation = setup.procedure.parameters.get("certificate_correlation", "range")
    drift = 0.0
    if standard.drift and standard.calibrated:
        rate = standard.drift.stated("1/s")
        drift = randomness.true_value("standard drift", rate) if drawn else rate.value
        drift *= (setup.date - standard.calibrated).total_seconds()
    if not standard.points:
        stated = setup.certified("1")
        value = randomness.true_value("standard value", stated) if drawn else stated.value
        return lambda on_range, voltage, frequency: value + drift

    def true(row: TablePoint) -> float:
        own = f"{row.range} {row.voltage} {row.frequency}"
        group = {"full": "", "range": row.range, "none": own}[correlation]
        return row.value + randomness.normal(f"standard certificate {group}", row.U / row.k) * drawn

    response = Response(standard.points, true, randomness, low, high)
    return lambda on_range, voltage, frequency: response(on_range, voltage, frequency) + drift


class Converter:
    """A heater and a sensor: E = c·Uⁿ, a little late."""

    def __init__(
        self,
        world: World,
        role: str,
        difference: Difference,
        *,
        time_constant: float,
        drift: float,
        noise: float,
    ) -> None:
        sheet = world.setup.sheet(role).converter
        assert sheet is not None
        self._world, self._role, self._sheet = world, role, sheet
        self._difference, self._drift, self._noise = difference, drift, noise
        randomness, parameters = world.randomness, world.setup.procedure.parameters
        if given := parameters.get(f"exponent_{role}"):
            spread = randomness.rectangular(
                f"{role} exponent", parameters.get("exponent_tolerance", 0)
            )
            self.exponent = given * (1 + spread)
        else:
            spread = EXPONENT_SPREAD[1 if sheet.exponent < 1.5 else 2]
            self.exponent = sheet.exponent * (1 - spread * randomness.uniform(f"{role} exponent"))
        self._full_scale = sheet.output * (1 + randomness.rectangular(f"{role} output", 0.005))
        self._reversal = randomness.rectangular(f"{role} reversal", REVERSAL)
        self._heat = Lag(time_constant)
        self._block = Lag(SELF_HEATING_TIME if time_constant else 0.0)

    @property
    def range(self) -> float:
        """Until somebody has turned its knob, that is in the worst place."""
        return self._world.knob(self._role) or min(r.range for r in self._sheet.ranges)

    @property
    def input_resistance(self) -> float:
        now = self.range
        return next(r.input_resistance for r in self._sheet.ranges if r.range == now) or math.inf

    def hold(self, at: float, asked: Drive | None, voltage: float) -> None:
        power = self._power(asked, voltage)
        self._heat.hold(at, power)
        self._block.hold(at, power)

    def output(self, at: float, asked: Drive | None, voltage: float) -> float:
        power = self._power(asked, voltage)
        factor = 1 + self._drift * at + SELF_HEATING * self._block.value(at, power)
        factor += self._noise * self._world.randomness.noise(f"{self._role} sensor", at)
        return float(self._full_scale * self._heat.value(at, power) ** (self.exponent / 2) * factor)

    def check(self, asked: Drive | None) -> None:
        if asked and abs(asked.level) > OVERLOAD * self.range * (1 + 1e-9):
            self._world.record(
                "overload", f"the {self._role} had {asked.level:g} V on its {self.range:g} V range"
            )

    def _power(self, asked: Drive | None, voltage: float) -> float:
        """In the heater, as a share of that at full scale."""
        if asked is None:
            return 0.0
        if asked.frequency:
            voltage /= 1 + self._difference(self.range, asked.level, asked.frequency)
        else:
            voltage *= 1 + math.copysign(1, voltage) * self._reversal
        return (voltage / self.range) ** 2
