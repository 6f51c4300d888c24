"""Bench supplies: each output regulates voltage or current, whichever setting binds first."""

import re
from collections import deque
from typing import ClassVar

from calbench.ports import Drive
from calbench.simulation.fakes.base import Complaint, Fake, Interface, RefusedError, command
from calbench.simulation.fakes.hewlett_meters import NOT_IN_LOCAL, SERIAL_BUFFER
from calbench.simulation.fakes.scpi import ScpiFake, choice, flag, number


class _Supply(Fake):
    volts: dict[int, float]
    amperes: dict[int, float]

    def most(self, channel: int) -> tuple[float, float]:
        """The highest settings, in volts and amperes."""
        return (
            self.sheet.ranges("dc_voltage", channel)[-1].top,
            self.sheet.ranges("dc_current", channel)[-1].top,
        )

    def switch(self, *, on: bool) -> None:
        if not on and not self.world.is_on(self.name):
            return
        for channel in self.volts:
            if on:
                self.put_out(channel)
            else:
                self.world.set_output(self.name, channel, None)
                if self.world.outputs[self.name, channel].drive:
                    return  # one relay serves them all, and it has stuck

    def press_output_key(self) -> None:
        self.switch(on=not self.world.is_on(self.name))

    def follow(self, channel: int) -> None:
        if self.world.is_on(self.name):
            self.put_out(channel)

    def put_out(self, channel: int) -> None:
        volts, amperes = self.volts[channel], self.amperes[channel]
        drive = Drive("dc_voltage", volts, limit=amperes)
        if self.world.would_limit(self.name, channel, drive):
            drive = Drive("dc_current", amperes, limit=volts)
        self.world.set_output(self.name, channel, drive)

    def regulates_current(self, channel: int) -> bool:
        drive = self.world.outputs[self.name, channel].drive
        limited = self.world.load(self.name, channel).limited
        return drive is not None and (drive.function == "dc_current") != limited


class KeysightE3631(_Supply, ScpiFake):
    """On channel 3, the −25 V output, the world's level is that of COM above the terminal."""

    device = "keysight-e3631a"
    signed, digits, queue_depth = True, 8, 20
    needs_remote = NOT_IN_LOCAL
    serial_buffer = SERIAL_BUFFER
    _OUTPUTS = ("P6V", "P25V", "N25V")

    def reset(self) -> None:
        super().reset()
        self.selected = 1
        self.volts = dict.fromkeys((1, 2, 3), 0.0)
        self.amperes = {channel: self.most(channel)[1] for channel in self.volts}
        self.switch(on=False)

    def dispatch(self, header: str, argument: str) -> str | None:
        if not header.startswith(("*", "SYST")):
            self.require_remote()
        return super().dispatch(header, argument)

    def _output(self, text: str) -> int:
        return self._OUTPUTS.index(choice(text, *self._OUTPUTS)) + 1 if text else self.selected

    @command("INSTrument[:SELect]")
    def _select(self, text: str) -> None:
        self.selected = self._output(choice(text, *self._OUTPUTS))

    @command("INSTrument[:SELect]?")
    def _selected(self) -> str:
        return self._OUTPUTS[self.selected - 1]

    @command("INSTrument:NSELect")
    def _select_by_number(self, text: str) -> None:
        self.selected = int(choice(text, "1", "2", "3"))

    @command("[SOURce]:VOLTage[:LEVel][:IMMediate][:AMPLitude]")
    def _set_volts(self, text: str) -> None:
        most = self.most(self.selected)[0]
        span = (-most, 0.0) if self.selected == 3 else (0.0, most)
        self.volts[self.selected] = abs(number(text, *span, 0.0))
        self.follow(self.selected)

    @command("[SOURce]:VOLTage[:LEVel][:IMMediate][:AMPLitude]?")
    def _volts(self) -> str:
        return self.written(self.volts[self.selected] * (-1 if self.selected == 3 else 1))

    @command("[SOURce]:CURRent[:LEVel][:IMMediate][:AMPLitude]")
    def _set_amperes(self, text: str) -> None:
        most = self.most(self.selected)[1]
        self.amperes[self.selected] = number(text, 0.0, most, most)
        self.follow(self.selected)

    @command("[SOURce]:CURRent[:LEVel][:IMMediate][:AMPLitude]?")
    def _amperes(self) -> str:
        return self.written(self.amperes[self.selected])

    @command("OUTPut[:STATe]")
    def _switch(self, text: str) -> None:
        self.switch(on=flag(text))

    @command("OUTPut[:STATe]?")
    def _is_on(self) -> str:
        return self.written(self.world.is_on(self.name))

    @command("MEASure[:VOLTage][:DC]?")
    def _measure_volts(self, text: str) -> str:
        channel = self._output(text)
        volts = self.world.load(self.name, channel).voltage
        return self.written(-volts if channel == 3 else volts)

    @command("MEASure:CURRent[:DC]?")
    def _measure_amperes(self, text: str) -> str:
        return self.written(self.world.load(self.name, self._output(text)).current)

    @command("STATus:QUEStionable:INSTrument:ISUMmary#:CONDition?")
    def _regulation(self) -> str:
        channel = self.addressed()
        if not self.world.is_on(self.name):
            return "0"
        return "1" if self.regulates_current(channel) else "2"


class InstekGpd(_Supply):
    device = "gwinstek-gpd-3303s"
    turnaround = 0.02
    internal_error = Complaint(0, "Command not allowed")
    LONGEST: ClassVar = 15  # characters in a command
    _LEVEL = re.compile(r"([VI])(SET|OUT)([0-9])(\?|:(.*))")

    def reset(self) -> None:
        self.errors = deque(maxlen=1)  # it keeps only the last
        self.volts, self.amperes = dict.fromkeys((1, 2), 0.0), dict.fromkeys((1, 2), 0.0)
        self.switch(on=False)

    @property
    def _is_old(self) -> bool:
        """Firmware before about 2.0."""
        return self.name in self.world.settings.old_firmware

    def reply_ending(self, interface: Interface) -> bytes:
        return b"\r" if self._is_old else super().reply_ending(interface)

    def execute(self, line: str) -> str | None:
        line = line.upper()
        if len(line) > self.LONGEST:
            raise RefusedError(Complaint(0, "Program mnemonic too long"))
        if line in self.static.dialogues:
            return self.static.dialogues[line]
        if line == "ERR?":
            return self.errors.pop().text if self.errors else "No Error."
        if line == "STATUS?":
            self.ready += 0.3
            modes = "".join(str(int(not self.regulates_current(channel))) for channel in self.volts)
            on = int(self.world.is_on(self.name))
            if self._is_old:
                return " ".join(f"{modes}011X{on}X") + "\rbit0:(CH1)0=CC,1=CV\rbit6:(OUT)0=OFF,1=ON"
            return f"{modes}011{on}10"
        if line in ("OUT0", "OUT1"):
            self.switch(on=line == "OUT1")
        elif found := self._LEVEL.fullmatch(line):
            return self._level(found[1] == "V", found[2], int(found[3]), found[5])
        elif line not in ("TRACK0", "BEEP0", "BEEP1", "REMOTE", "LOCAL"):
            raise RefusedError(Complaint(0, "Undefined header"))
        return None

    def _level(self, voltage: bool, verb: str, channel: int, text: str | None) -> str | None:
        settings = self.volts if voltage else self.amperes
        if channel not in settings or (verb == "OUT" and text is not None):
            raise RefusedError(Complaint(0, "Undefined header"))
        if text is None:
            load = self.world.load(self.name, channel)
            shown = load.voltage if voltage else load.current
            return f"{settings[channel] if verb == 'SET' else abs(shown):.3f}{'AV'[voltage]}"
        if not re.fullmatch(r"[0-9]+(\.[0-9]{0,3})?", text):
            raise RefusedError(Complaint(0, "Invalid character" if text else "Missing parameter"))
        if float(text) > self.most(channel)[0 if voltage else 1]:
            raise RefusedError(Complaint(0, "Data out of range"))
        settings[channel] = float(text)
        self.follow(channel)
        return None
