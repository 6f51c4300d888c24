"""Keithley's 6220 and 6221 current sources, and the 2400 SourceMeter used as a source."""

from abc import abstractmethod

from calbench.drivers.read_back import OVERRANGE, ReadBack
from calbench.drivers.remote import RemoteSource
from calbench.drivers.replies import exact, flag, integer, number
from calbench.lab.datasheet import Range
from calbench.ports import Drive

_NODE = {"dc_current": "CURR", "dc_voltage": "VOLT"}
_OTHER = {"dc_current": "VOLT", "dc_voltage": "CURR"}
OVER_TEMPERATURE = 4  # bits of the 6221's measurement condition register
COMPLIANCE = 8


class _Keithley(RemoteSource):
    OFF = "OUTP OFF"

    @abstractmethod
    def limit_command(self, drive: Drive) -> str: ...

    def initialise(self) -> None:
        self.errors()
        self.send("*RST", "*CLS")

    def put_out(self, drive: Drive, scale: Range, before: Drive | None) -> None:
        node = f":SOUR:{_NODE[drive.function]}"
        level, lock = f"{node} {exact(drive.level)}", f"{node}:RANG {exact(scale.range)}"
        limit = self.limit_command(drive)
        # Every step is checked before the next, so that no level follows a refused limit.
        if before is None:
            # The level left over may not fit the new range; zero fits any.
            self.send(f"{node} 0", lock, limit, level)
            self.switch_on("OUTP ON")
        else:
            old = self.range_to_drive(before).range
            if scale.range < old:
                steps = [level, lock, level]  # again, now that it is rounded more finely
            else:
                steps = [lock, level] if scale.range > old else [level]
            if self.limit_of(drive) == self.limit_of(before):
                self.send(*steps)
            elif self.limit_of(drive) > self.limit_of(before) and (
                abs(drive.level) < abs(before.level)
            ):
                self.send(*steps)
                self.send(limit)
            else:
                self.send(limit)
                self.send(*steps)
        self.link.query("*OPC?", flag)

    def is_on(self) -> bool:
        return self.link.query("OUTP?", flag)

    def was_on_before(self, command: str) -> bool:
        return self.link.ask(f"OUTP?;:{command}", flag)

    def verify(self, drive: Drive) -> None:
        node = f":SOUR:{_NODE[drive.function]}"
        self.expect_level(drive, self.link.query(f"{node}?", number))
        header, limit = self.limit_command(drive).split()
        self.expect_settings(
            drive,
            ReadBack("range", f"{node}:RANG?", exact(self.range_to_drive(drive).range), OVERRANGE),
            ReadBack("limit", f"{header}?", limit),
        )


class Keithley6221(_Keithley):
    WHY_OFF = "Is its interlock closed, and did nobody press its output key?"

    def limit_command(self, drive: Drive) -> str:
        return f":SOUR:CURR:COMP {exact(self.limit_of(drive))}"

    def put_out(self, drive: Drive, scale: Range, before: Drive | None) -> None:
        if before is None:  # two sources on one circuit would be joined through earth
            self.send(":OUTP:LTE OFF")
        super().put_out(drive, scale, before)

    def verify(self, drive: Drive) -> None:
        condition = self.link.query(":STAT:MEAS:COND?", integer)
        if condition & COMPLIANCE:
            raise self.limited(drive)
        if condition & OVER_TEMPERATURE:
            raise self.error("is too hot. Clear its vents and let it cool.")
        super().verify(drive)
        self.expect_settings(drive, ReadBack("output low to earth", ":OUTP:LTE?", "OFF"))


class Keithley2400(_Keithley):
    def limit_command(self, drive: Drive) -> str:
        return f":SENS:{_OTHER[drive.function]}:PROT {exact(self.limit_of(drive))}"

    def put_out(self, drive: Drive, scale: Range, before: Drive | None) -> None:
        if before is not None and before.function != drive.function:
            self.interrupt(self.OFF)
            before = None
        if before is None:
            # A gentle limit first: a high one left over would forbid the top range.
            gentle = self.limit_command(Drive(drive.function, 0.0))
            self.send(f":SOUR:FUNC {_NODE[drive.function]}", gentle)
        super().put_out(drive, scale, before)

    def verify(self, drive: Drive) -> None:
        if self.link.query(f":SENS:{_OTHER[drive.function]}:PROT:TRIP?", flag):
            raise self.limited(drive)
        super().verify(drive)
