"""The Keithley 6221 as a DC current source."""

from typing import ClassVar

from calbench.lab.datasheet import Range
from calbench.ports import Drive
from calbench.simulation.fakes.base import command
from calbench.simulation.fakes.keithley import KeithleySource
from calbench.simulation.fakes.scpi import Setting, flag, number, one_of

INTERLOCK_CLOSED, COMPLIANCE = 2, 8  # bits of the measurement condition register
_CURRENT = "[SOURce]:CURRent"


class Keithley6221(KeithleySource):
    device = "keithley-6221"
    settings: ClassVar = {
        f"{_CURRENT}:FILTer[:STATe]": Setting("filter", flag, False),
        "OUTPut:ISHield": Setting("inner shield", one_of("OLOW", "GUARd"), "OLOW"),
        "OUTPut:RESPonse": Setting("response", one_of("FAST", "SLOW"), "FAST"),
    }

    def reset(self) -> None:
        super().reset()
        self._ranges = self.sheet.ranges("dc_current")
        self.level, self.compliance = 0.0, 10.0
        self.scale, self.auto = self._ranges[-1], False
        self.world.set_output(self.name, 1, None)
        self.world.earthed.add(self.name)  # no source says how a reset leaves it: take the worse

    def _best(self, size: float) -> Range:
        return self.sheet.range_for("dc_current", size)

    def _put_out(self, *, switch_on: bool = False) -> None:
        if self.auto:
            self.scale = self._best(self.level)
        if switch_on or self.world.is_on(self.name):
            drive = Drive("dc_current", self.level, limit=self.compliance)
            self.world.set_output(self.name, 1, drive, self.scale.range)

    @command(f"{_CURRENT}[:LEVel][:IMMediate][:AMPLitude]")
    def _set_level(self, text: str) -> None:
        top = (self._ranges[-1] if self.auto else self.scale).top
        self.level = number(text, -top, top, 0.0)
        self._put_out()

    @command(f"{_CURRENT}[:LEVel][:IMMediate][:AMPLitude]?")
    def _level(self) -> str:
        return self.written(self.level)

    @command(f"{_CURRENT}:RANGe")
    def _set_range(self, text: str) -> None:
        top = self._ranges[-1].top
        self.scale, self.auto = self._best(number(text, -top, top, top)), False
        if abs(self.level) > self.scale.top:
            self.level = 0.0
        self._put_out()

    @command(f"{_CURRENT}:RANGe?")
    def _range(self) -> str:
        return self.written(self.scale.range)

    @command(f"{_CURRENT}:RANGe:AUTO")
    def _set_autorange(self, text: str) -> None:
        self.auto = flag(text)
        self._put_out()

    @command(f"{_CURRENT}:RANGe:AUTO?")
    def _autorange(self) -> str:
        return self.written(self.auto)

    @command(f"{_CURRENT}:COMPliance")
    def _set_compliance(self, text: str) -> None:
        self.compliance = number(text, 0.1, 105.0, 10.0)
        self._put_out()

    @command(f"{_CURRENT}:COMPliance?")
    def _compliance(self) -> str:
        return self.written(self.compliance)

    @command("OUTPut:LTEarth")
    def _set_earth(self, text: str) -> None:
        (self.world.earthed.add if flag(text) else self.world.earthed.discard)(self.name)

    @command("OUTPut:LTEarth?")
    def _earth(self) -> str:
        return self.written(self.name in self.world.earthed)

    @command("[SOURce]:CLEar[:IMMediate]")
    def _clear(self) -> None:
        self.level = 0.0
        self.world.set_output(self.name, 1, None)

    @command("STATus:MEASurement:CONDition?")
    def _condition(self) -> str:
        return str(INTERLOCK_CLOSED + COMPLIANCE * self.world.load(self.name, 1).limited)
