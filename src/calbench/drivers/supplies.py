"""Programmable bench supplies. They regulate voltage or current, whichever setting binds first."""

import re
from abc import abstractmethod

from calbench.drivers.link import Dialect
from calbench.drivers.read_back import ROUNDING
from calbench.drivers.remote import RemoteSource
from calbench.drivers.replies import exact, flag, integer, number
from calbench.lab.datasheet import Range
from calbench.ports import Drive

LIMIT_STEP = 0.002  # V or A; no supply here rounds a limit by more


class _Supply(RemoteSource):
    """One key switches all the outputs, so those not in use are held at 0 V."""

    ON: str

    @abstractmethod
    def set_voltage(self, channel: int, volts: float) -> None: ...

    @abstractmethod
    def set_current(self, channel: int, amperes: float) -> None: ...

    @abstractmethod
    def regulates_current(self, channel: int) -> bool: ...

    @abstractmethod
    def setpoint(self, channel: int, *, current: bool) -> float: ...

    def wait(self) -> None:
        """Until the commands so far have taken effect."""

    def put_out(self, drive: Drive, scale: Range, before: Drive | None) -> None:
        channel = self.channel_of(drive)
        volts, amperes = self._settings(drive)
        if not self.applied:
            for other in self.sheet.channels:
                if other != channel:
                    self.set_voltage(other, 0.0)
        # A setting that falls goes first; from off, the current limit does.
        if before is not None and volts < self._settings(before)[0]:
            self.set_voltage(channel, volts)
            self.set_current(channel, amperes)
        else:
            self.set_current(channel, amperes)
            self.set_voltage(channel, volts)
        if not self.applied:
            self.switch_on(self.ON)
        self.wait()

    def verify(self, drive: Drive) -> None:
        channel, current = self.channel_of(drive), drive.function == "dc_current"
        # At zero, either regulator may claim the output.
        if drive.level and self.regulates_current(channel) != current:
            raise self.limited(drive)
        self.expect_level(drive, self.setpoint(channel, current=current))
        limit, found = (
            self._settings(drive)[not current],
            self.setpoint(channel, current=not current),
        )
        if abs(found - limit) > LIMIT_STEP + ROUNDING * limit:
            raise self.error(
                f"has a limit of {found:g} {'V' if current else 'A'}, not {limit:g}. "
                "Did someone use its panel?"
            )

    def _settings(self, drive: Drive) -> tuple[float, float]:
        if drive.function == "dc_current":
            # Set to no current, a supply still leaks a little; with no voltage it cannot.
            return self.limit_of(drive) if drive.level else 0.0, drive.level
        return drive.level, self.limit_of(drive)


class KeysightE3631(_Supply):
    """Channel 3 is the −25 V output. Its level is that of COM above that terminal, so positive."""

    ON = "OUTP:STAT ON"
    OFF = "OUTP:STAT OFF"
    _OUTPUTS = ("P6V", "P25V", "N25V")

    def dialect(self) -> Dialect:
        if self.on_serial_port:
            return Dialect(greeting=("SYST:REM",), farewell=("SYST:LOC",))
        return Dialect()

    def initialise(self) -> None:
        self.errors()
        self.send("*RST", "*CLS")

    def limit_of(self, drive: Drive) -> float:
        most = self.range_to_drive(drive).limit or float("inf")
        return min(super().limit_of(drive), most)  # the default of 10 V is beyond the 6 V output

    def set_voltage(self, channel: int, volts: float) -> None:
        self.send(self._select(channel), f"VOLT {exact(-volts if channel == 3 else volts)}")

    def set_current(self, channel: int, amperes: float) -> None:
        self.send(self._select(channel), f"CURR {exact(amperes)}")

    def wait(self) -> None:
        self.link.query("*OPC?", flag)

    def is_on(self) -> bool:
        return self.link.query("OUTP:STAT?", flag)

    def was_on_before(self, command: str) -> bool:
        return self.link.ask(f"OUTP:STAT?;:{command}", flag)

    def regulates_current(self, channel: int) -> bool:
        condition = self.link.query(f"STAT:QUES:INST:ISUM{channel}:COND?", integer) & 3
        if condition not in (1, 2):
            raise self.error(f"regulates neither voltage nor current on channel {channel}.")
        return condition == 1

    def setpoint(self, channel: int, *, current: bool) -> float:
        self.link.write(self._select(channel))
        return abs(self.link.query("CURR?" if current else "VOLT?", number))

    def _select(self, channel: int) -> str:
        return f"INST:SEL {self._OUTPUTS[channel - 1]}"


def _last_error(reply: str) -> str | None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z .]+", reply):
        raise ValueError(f"{reply!r} is not an error message")
    return None if reply.lower().startswith("no error") else reply


def _status(reply: str) -> str:
    if not re.fullmatch(r"[01]{8}|[01]( [01X]){7}", reply):
        raise ValueError(f"{reply!r} is not a status")
    return reply


class InstekGpd(_Supply):
    ON = "OUT1"
    OFF = "OUT0"

    def dialect(self) -> Dialect:
        return Dialect(errors="ERR?", parse_error=_last_error, pause=0.08)

    def initialise(self) -> None:
        self.errors()
        self.send("TRACK0")  # independent outputs; it has no reset

    def set_voltage(self, channel: int, volts: float) -> None:
        self.send(f"VSET{channel}:{self._rounded(volts, 'V')}")

    def set_current(self, channel: int, amperes: float) -> None:
        self.send(f"ISET{channel}:{self._rounded(amperes, 'A')}")

    def is_on(self) -> bool:
        return self._state()[1]

    def regulates_current(self, channel: int) -> bool:
        return self._state()[0][channel - 1] == "0"

    def setpoint(self, channel: int, *, current: bool) -> float:
        command, unit = (f"ISET{channel}?", "A") if current else (f"VSET{channel}?", "V")
        return self.link.query(command, lambda reply: number(reply.removesuffix(unit)))

    def _rounded(self, value: float, unit: str) -> str:
        """It takes three decimals, and no more."""
        text = f"{abs(value):.3f}"
        if value and not float(text):
            raise self.error(f"cannot be set to {value:g} {unit}: its step is 1 m{unit}.")
        return text

    def _state(self) -> tuple[str, bool]:
        """Each channel's mode, and whether the output is on."""
        reply = self.link.query("STATUS?", _status)
        if " " not in reply:
            return reply[:2], reply[5] == "1"
        self.link.expect_more()  # old firmware adds two lines of legend
        bits = reply.replace(" ", "")
        return bits[:2], bits[6] == "1"
