"""Whether the tee and the connectors could matter, where the procedure gives no limit for them."""

import math
from collections.abc import Iterator, Sequence

from calbench.methods.acdc import equations
from calbench.methods.acdc.evaluation import NOTABLE, PointResult
from calbench.methods.acdc.parameters import SweepParameters
from calbench.results import Notice

HIGH_FROM = 20e3  # Hz; up to here a converter and its connectors are flat
# An ordinary arm of a tee: 10 cm of 50 Ω line with type N connectors, and what it feeds.
INDUCTANCE = 17e-9  # H: 50 Ω times the length, over the speed of light
SKIN_RESISTANCE = 4e-3  # Ω at 1 MHz: copper of 3 mm within 7 mm, with a skin depth of 66 µm
CAPACITANCE = 50e-12  # F, of an input
HEATER_CURRENT = 5e-3  # A, the most that a converter draws
LEAST_RESISTANCE = 400.0  # Ω, of an input


def ordinary_limit(voltage: float, frequency: float) -> float:
    """What such an arm could do to the voltage. Only a warning rests on it, and never a budget."""
    load = max(voltage / HEATER_CURRENT, LEAST_RESISTANCE)
    rise = equations.resonant_rise(frequency, INDUCTANCE, CAPACITANCE)
    return rise + equations.skin_drop(frequency, SKIN_RESISTANCE, load)


def unstated_connection(p: SweepParameters, results: Sequence[PointResult]) -> Iterator[Notice]:
    if p.connection or p.connection_at_1mhz:
        return
    found = [
        (limit, point.name)
        for result in results
        if (point := result.readings).frequency > HIGH_FROM
        and (limit := ordinary_limit(point.voltage, point.frequency)) / math.sqrt(3)
        > NOTABLE * result.value.u
    ]
    if found:
        limit, name = max(found)
        others = len(found) - 1
        more = f" They could matter at {others} more point{'s' * (others > 1)}." if others else ""
        yield Notice(
            "no-connection",
            "The uncertainty has no term for the tee and the connectors. At "
            f"{name}, ordinary ones can change the result by about {float(f'{limit * 1e6:.2g}'):g} "
            f"µV/V.{more}",
            "Measure again with the two arms of the tee exchanged, and enter a limit for the "
            "change as the parameter connection_at_1mhz.",
        )
