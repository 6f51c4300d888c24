"""The test of a meter that ends a run on repeats: take its signal away, and see if it notices."""

from typing import cast

from calbench.drivers.roles import Meter
from calbench.runner.connections import Connections
from calbench.runner.kinds import Seen
from calbench.runner.station import Station

NEAR_ZERO = 20  # digits; a null detector rests there, signal or none
MOST_EMF = 100e-6  # V; a smaller reading may stay when the sources go off
FADING = 5.0  # s, in which even a thermal converter's output falls by many digits


def still_moves(
    last: Seen, station: Station, connections: Connections, was_driven: bool
) -> bool | None:
    """None if that cannot be found out. The sources are off, and `was_driven` if any was on.

    The reading is no measurement, so only the transcript has it.
    """
    record, size = last.record, abs(last.value)
    if station.bench.by_hand(record.role) or size <= NEAR_ZERO * last.scale.resolution:
        return True  # a person sees a display that is frozen
    if last.state is None:  # it has not been read since the run was resumed
        return None
    if was_driven:
        if record.function == "dc_voltage" and size <= MOST_EMF:
            return None
    elif record.function == "resistance" and connections.has_routes():
        connections.start_afresh()
    else:
        return None
    surroundings = station.surroundings
    surroundings.clock.sleep(FADING, surroundings.control.stopping)
    surroundings.control.checkpoint()
    reading = cast(Meter, station.drivers[record.instrument]).read(record.name)
    return None if reading.status in ("timeout", "garbage") else reading.value != last.value
