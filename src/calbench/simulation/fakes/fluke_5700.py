"""The Fluke 5700A as a source of voltage and of direct current, with its quirks."""

import re
from typing import ClassVar

from calbench.errors import BadInputError
from calbench.lab.datasheet import Range
from calbench.ports import UNITS, Drive, Function
from calbench.simulation.fakes.base import NUMBER, Complaint, RefusedError, command
from calbench.simulation.fakes.keywords import KeywordFake

OPERATE, GUARD, SENSE, RANGE_LOCK, REMOTE, SETTLED = (1 << bit for bit in (0, 1, 2, 5, 11, 12))
HIGH_VOLTAGE = 22.0
SLOW_STANDBY = 1.2  # s for which ISR? still says "operate" after a high voltage or a current
_FAULTS = {
    0: "No fault",
    1: "Fault queue is full",
    803: "Over the locked range",
    804: "Under the locked range",
    815: "Output exceeds the limit",
    816: "Magnitude is too large",
    817: "Magnitude is too small",
    818: "Frequency is too high",
    819: "Frequency is too low",
    820: "Cannot source that value",
    1301: "Output tripped to standby",
    1819: "Compliance was exceeded",
    2200: "Unknown command",
    2203: "Invalid parameter",
    2211: "Serial-only command",
    2213: "Remote only",
}
_QUANTITY = re.compile(rf"({NUMBER.pattern})\s*(MA|[UMK])?(V|A|HZ|OHM)?")
_PREFIXES = {None: 1.0, "U": 1e-6, "M": 1e-3, "K": 1e3, "MA": 1e6}
_IN_LOCAL_TOO = ("REMOTE", "LOCAL", "LOCKOUT", "SP_SET", "*CLS", "*WAI")


def _fault(code: int) -> Complaint:
    return Complaint(code, _FAULTS[code])


class Fluke5700(KeywordFake):
    device = "fluke-5700a"
    queue_depth = 16
    unknown_command, bad_argument = _fault(2200), _fault(2203)
    internal_error, queue_overflow = _fault(1301), _fault(1)
    switches: ClassVar = {
        "EXTGUARD": ("OFF", "ON"),
        "EXTSENSE": ("OFF", "ON"),
        "XFER": ("ON", "OFF"),
    }

    computer_mode = False  # of its serial port; it outlasts a power cut

    def power_on(self) -> None:
        self.remote = False
        self._settled_at = self._off_at = 0.0
        self.reset()

    @command("*RST")
    def reset(self) -> None:
        self.reset_switches()
        self.world.set_output(self.name, 1, None)
        self.drive = Drive("dc_voltage", 0.0)
        self.locked: Range | None = None
        self.limits = {"V": (1100.0, -1100.0), "A": (2.2, -2.2)}

    def dispatch(self, keyword: str, arguments: list[str]) -> str | None:
        self.remote |= self.interface == "gpib"
        if self._operating and self.world.load(self.name, 1).limited:
            self.world.set_output(self.name, 1, None)
            self.queue_error(_fault(1819 if self.drive.function == "dc_current" else 1301))
        known = keyword in self._methods or keyword in self.switches
        if known and not (self.remote or keyword.endswith("?") or keyword in _IN_LOCAL_TOO):
            raise RefusedError(_fault(2213))
        return super().dispatch(keyword, arguments)

    @property
    def _operating(self) -> bool:
        return self.world.is_on(self.name)

    def press_output_key(self) -> None:
        self.ready = max(self.ready, self.world.time)
        (self._standby if self._operating else self._operate)()

    @command("REMOTE", "LOCKOUT")
    def _go_remote(self) -> None:
        self._serial_only()
        self.remote = True

    @command("LOCAL")
    def _go_local(self) -> None:
        self._serial_only()
        self.remote = False

    @command("SP_SET")
    def _serial_port(self, mode: str) -> None:
        self.computer_mode = self.one_of(mode, "COMP", "TERM") == "COMP"

    @command("*CLS")
    def _clear(self) -> None:
        self.errors.clear()

    @command("*WAI")
    def _wait(self) -> None:
        self.ready = max(self.ready, self._settled_at, self._off_at)

    @command("*OPC?")
    def _complete(self) -> str:
        self._wait()
        return "1"

    @command("FAULT?")
    def _next_fault(self) -> str:
        return str(self.errors.popleft().code if self.errors else 0)

    @command("EXPLAIN?")
    def _explain(self, code: str) -> str:
        return f'"{_FAULTS.get(int(self.number(code)), "Unknown fault")}"'

    @command("ISR?")
    def _status(self) -> str:
        return str(
            OPERATE * (self._operating or self.ready < self._off_at)
            + GUARD * (self.state["EXTGUARD"] == "ON")
            + SENSE * (self.state["EXTSENSE"] == "ON")
            + RANGE_LOCK * (self.locked is not None)
            + REMOTE * self.remote
            + SETTLED * (self.ready >= self._settled_at)
        )

    @command("OPER")
    def _operate(self) -> None:
        if not self._operating and not (_is_high(self.drive) and self.errors):
            self._put_out(self.drive)

    @command("STBY")
    def _standby(self) -> None:
        slow = self.drive.function == "dc_current" or abs(self.drive.level) > 220
        if self._operating and slow:
            self._off_at = self.ready + SLOW_STANDBY
        self._settled_at = min(self._settled_at, self.ready)
        self.world.set_output(self.name, 1, None)

    @command("RANGELCK")
    def _lock_range(self, word: str) -> None:
        on = self.one_of(word, "ON", "OFF") == "ON"
        self.locked = self._scale(self.drive) if on else None

    @command("LIMIT")
    def _set_limits(self, positive: str, negative: str) -> None:
        (high, unit), (low, other) = self._quantity(positive), self._quantity(negative)
        if unit != other or unit not in self.limits or not low <= 0 <= high:
            raise RefusedError(self.bad_argument)
        self.limits[unit] = (high, low)

    @command("LIMIT?")
    def _limits(self) -> str:
        return ",".join(f"{limit:.6E}" for pair in self.limits.values() for limit in pair)

    @command("OUT?")
    def _output(self) -> str:
        return f"{self.drive.level:.7E},{UNITS[self.drive.function]},{self.drive.frequency:.6E}"

    @command("OUT")
    def _set_output(self, first: str, second: str = "") -> None:
        old = self.drive
        level, unit, frequency = old.level, UNITS[old.function], old.frequency  # each persists
        for value, written in map(self._quantity, filter(None, (first, second))):
            if written == "HZ":
                frequency = value
            else:
                level, unit = value, written or unit
        function: Function = "ac_voltage" if frequency else "dc_voltage"
        if unit != "V":
            function = "dc_current"
            if unit != "A" or frequency:  # resistance and AC current are not simulated
                raise RefusedError(_fault(820))
        new = Drive(function, level, frequency)
        self._check(new)
        if function != old.function:
            self.locked = None
        if function != old.function or (_is_high(new) and not _is_high(old)):
            self.world.set_output(self.name, 1, None)
        if self._operating:
            self._put_out(new)
        self.drive = new

    def _check(self, new: Drive) -> None:
        scale, able = self._scale(new), self.sheet.functions[new.function]
        high, low = self.limits[UNITS[new.function]]
        if new.frequency and new.level <= 0:
            raise RefusedError(_fault(817))
        lowest = 50 if new.level > 250 else 15 if new.level > 220 else able.lowest_frequency or 0
        if new.frequency and new.frequency < lowest:
            raise RefusedError(_fault(819))
        try:
            self.sheet.range_to_drive(new)
        except BadInputError:
            raise RefusedError(_fault(818)) from None
        if not low <= new.level <= high:
            raise RefusedError(_fault(815))
        if self.locked and new.function == self.drive.function and scale.top > self.locked.top:
            raise RefusedError(_fault(803))

    def _put_out(self, new: Drive) -> None:
        scale = self.locked or self._scale(new)
        settling = 7.0 if new.frequency < 120 else 5.0 if new.frequency <= 120e3 else 2.0
        settling = settling if new.frequency else 3.0
        settling += scale.range != self._scale(self.drive).range or new.level * self.drive.level < 0
        settling += (2 if new.frequency else 1) * (scale.range > 220)
        self._settled_at = self.ready + settling
        self.world.set_output(self.name, 1, new, scale.range)

    def _scale(self, drive: Drive) -> Range:
        try:
            return self.sheet.range_for(drive.function, drive.level)
        except BadInputError:
            raise RefusedError(_fault(816)) from None

    def _quantity(self, text: str) -> tuple[float, str]:
        """MA is milliamperes, but MHZ and MAHZ are megahertz."""
        if not (found := _QUANTITY.fullmatch(text)):
            raise RefusedError(self.bad_argument)
        prefix, unit = found[2], found[3] or ""
        if (prefix, unit) == ("MA", ""):
            prefix, unit = "M", "A"
        elif (prefix, unit) == ("M", "HZ"):
            prefix = "MA"
        return float(found[1]) * _PREFIXES[prefix], unit

    def _serial_only(self) -> None:
        if self.interface == "gpib":
            raise RefusedError(_fault(2211))


def _is_high(drive: Drive) -> bool:
    return drive.function != "dc_current" and abs(drive.level) >= HIGH_VOLTAGE
