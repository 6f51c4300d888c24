"""The Fluke 5790A and 5790B AC measurement standards. They measure AC or DC, whichever comes."""

from collections.abc import Sequence

from calbench.drivers.link import Dialect
from calbench.drivers.read_back import OVERRANGE, ReadBack
from calbench.drivers.remote import RemoteMeter
from calbench.drivers.replies import OVERLOAD, exact, number, numbers
from calbench.drivers.roles import Reading, Status
from calbench.ports import MeterSetting

_CODES: dict[float, tuple[Status, str]] = {
    1: ("invalid", "frequency too low"),
    2: ("invalid", "frequency too high"),
    3: ("unsettled", "filter not full"),
    4: ("unsettled", "not settled"),
    5: ("invalid", "under range"),
    6: ("overload", "over range"),
    7: ("invalid", "no valid reading"),
}


def _reference(reply: str) -> tuple[float, float]:
    """The value, and how many readings it is the mean of."""
    value, _frequency, count, _input = reply.split(",")
    return number(value), number(count)


class Fluke5790(RemoteMeter):
    def dialect(self) -> Dialect:
        return Dialect(errors="ERR?")

    def initialise(self) -> None:
        self.errors()
        # Triggered and unfiltered, so that no reading holds any of the step before it.
        self.send("*RST", "*CLS", "EXTRIG ON", "HIRES 1", "DFILT OFF")

    def commands(self, setting: MeterSetting) -> tuple[list[str], list[str]]:
        return [], [f"INPUT INPUT{setting.channel or 1}", f"RANGE {exact(setting.range)}"]

    def read_backs(self, setting: MeterSetting) -> Sequence[ReadBack]:
        return [
            ReadBack("input", "INPUT?", f"INPUT{setting.channel or 1}"),
            # Its top, its bottom, its resolution, and 0 for a locked range.
            ReadBack("range", "RANGE?", f"{exact(setting.range)},*,*,0", OVERRANGE),
            ReadBack("filter", "DFILT?", "OFF"),
            ReadBack("trigger", "EXTRIG?", "ON"),
            ReadBack("resolution", "HIRES?"),
            ReadBack("guard", "EXTGUARD?"),
        ]

    def measure(self) -> Reading:
        return self.link.ask("MEAS?", self._reading)

    def store_reference(self) -> float:
        self.send("REFCLR", "REFSET")
        return self._reference_of(1)

    def average_reference(self) -> float:
        self.link.write("REFAVG")  # never repeated: a second one is an error
        self.send()
        return self._reference_of(2)

    def clear_reference(self) -> None:
        self.send("REFCLR")

    def _reference_of(self, readings: int) -> float:
        value, count = self.link.query("REF?", _reference)
        if count != readings:
            raise self.error(f"holds {count:g} reference readings, not {readings}. Start again.")
        return value

    def _reading(self, reply: str) -> Reading:
        volts, _hertz, code = numbers(reply, 3)
        if code == 0:
            reading = self.judged(reply.partition(",")[0])
            return Reading(reading.value, reading.status, reply)
        if code not in _CODES:
            raise ValueError(f"{code:g} is not a status code")
        status, meaning = _CODES[code]
        shown = status != "overload" and abs(volts) < OVERLOAD
        return Reading(volts if shown else None, status, f"{reply} [{meaning}]")
