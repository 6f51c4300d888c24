"""The Fluke 1620A, 1502A and 1504, which measure all the time and give their latest value."""

import datetime
import math
from dataclasses import dataclass
from typing import ClassVar

from calbench.simulation.fakes.base import Fake, RefusedError, command
from calbench.simulation.fakes.scpi import (
    OUT_OF_RANGE,
    ScpiFake,
    Setting,
    between,
    choice,
    flag,
)

OHMS_AT_23 = 108.958  # what a readout shows when it is set to ohms; made up
MOST_UNREQUESTED = 20  # readings that a client's buffer holds


def _in_unit(celsius: float, letter: str) -> float:
    return {"C": celsius, "F": celsius * 9 / 5 + 32, "K": celsius + 273.15, "O": OHMS_AT_23}[letter]


@dataclass
class _Measured:
    at: float
    celsius: float
    humidity: float
    is_new: bool = True


class Fluke1620(ScpiFake):
    device = "fluke-1620a"
    STAMPED = Setting("stamped", flag, False)
    PERIOD = Setting("period", between(1, 3600), 1.0)
    settings: ClassVar = {"FORMat:TDST:STATe": STAMPED}

    def reset(self) -> None:
        super().reset()
        self._latest: dict[int, _Measured] = {}

    @command("TRIGger:TIMer")
    def _set_period(self, text: str) -> None:
        self.PERIOD.store(self, text)

    @command("TRIGger:TIMer?")
    def _period(self) -> str:
        return f"{self.value(self.PERIOD):.0f}"

    @command("SENSor#:STATe?")
    def _sensor_state(self) -> str:
        return "0" if self.world.role_of(self.name, self.addressed()) else "1"

    @command("FETCh?", "MEASure?", "READ?")
    def _fetch(self, text: str) -> str:
        try:
            channels = [int(choice(text, "1", "2"))] if text else [1, 2]
        except RefusedError:
            raise RefusedError(OUT_OF_RANGE) from None
        letter = "F" if self.world.thermometers.own(self.name).unit == "F" else "C"
        stamped, is_new, at = self.value(self.STAMPED), False, 0.0
        fields: list[str] = []
        for channel in channels:
            found = self._measured(channel)
            values = ("0", "0")
            if found and math.isfinite(found.celsius):
                values = f"{_in_unit(found.celsius, letter):.3f}", f"{100 * found.humidity:.2f}"
                is_new, at, found.is_new = is_new or found.is_new, found.at, False
            fields += [str(channel), values[0], letter, values[1], "%"] if stamped else values
        if not stamped:
            return ",".join(fields)
        start = datetime.datetime.combine(self.world.setup.date, datetime.time())
        stamp = (start + datetime.timedelta(seconds=at)).timetuple()[:6]
        return ",".join([str(int(is_new)), *fields, *map(str, stamp)])

    def _measured(self, channel: int) -> _Measured | None:
        world, period = self.world, self.value(self.PERIOD)
        if (role := world.role_of(self.name, channel)) is None:
            return None
        at, last = self.ready // period * period, self._latest.get(channel)
        if last is None or (at > last.at and not world.faults.strikes(self.name, "frozen")):
            humidity = world.thermometers.shown(self.name, channel, role, "humidity", at)
            self._latest[channel] = _Measured(
                at, world.measure(self.name, channel, at, 1), humidity
            )
        return self._latest[channel]


class Fluke1502(Fake):
    """It has no error queue, and ignores what it does not know."""

    device = "fluke-1502a"
    turnaround = 0.08  # at 2400 baud

    def reset(self) -> None:
        self._echoes = True
        self._letter: str = self.world.thermometers.own(self.name).unit
        self._sample_period, self._sampled = 0.0, 0.0

    def execute(self, line: str) -> str | None:
        lines = []
        if self.interface != "gpib":
            lines = [*self._unrequested(), *([line] if self._echoes else [])]
        key, _, value = line.upper().replace(" ", "").partition("=")
        if key in ("*IDN?", "IDN?"):
            lines.append(self.static.dialogues["*IDN?"] or "")
        elif key == "T":
            lines.append(self._labelled(self.ready))
        elif key in ("FETC?", "FETCH?"):
            lines.append(self._number(self.ready).strip())
        elif key == "DU" and value[:1] in ("F", "H"):
            self._echoes = value[0] == "F"
        elif key == "U" and value in ("C", "F", "K", "O"):
            self._letter = value
        elif key == "SA" and value.isdecimal():
            self._sample_period, self._sampled = float(value), self.ready
        return self.reply_ending(self.interface).decode().join(lines) if lines else None

    def _unrequested(self) -> list[str]:
        """Those that it has sent since the last message. The oldest come first."""
        period = self._sample_period
        due = int((self.ready - self._sampled) // period) if period else 0
        times = [self._sampled + period * (n + 1) for n in range(min(due, MOST_UNREQUESTED))]
        self._sampled += due * period
        return [self._labelled(at) for at in times]

    def _labelled(self, at: float) -> str:
        return f"t: {self._number(at)} {self._letter}"

    def _number(self, at: float) -> str:
        celsius = self.world.measure(self.name, 1, at, 1)
        return f"{_in_unit(celsius, self._letter):8.3f}" if math.isfinite(celsius) else "  ......"


class Fluke1504(Fluke1502):
    device = "fluke-1504"
