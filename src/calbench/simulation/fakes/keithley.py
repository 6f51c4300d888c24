"""What Keithley's instruments share."""

from abc import abstractmethod
from typing import ClassVar

from calbench.simulation.fakes.base import command
from calbench.simulation.fakes.scpi import ScpiFake, Setting, flag


class Keithley(ScpiFake):
    settings: ClassVar = {
        "DISPlay:ENABle": Setting("display", flag, True),
        "SYSTem:BEEPer:STATe": Setting("beeper", flag, True),
    }

    @command("STATus:QUEue[:NEXT]?")
    def _queue(self) -> str:
        return self.next_error()

    @command("STATus:QUEue:CLEar", "SYSTem:CLEar")
    def _clear_queue(self) -> None:
        self.errors.clear()


class KeithleySource(Keithley):
    @abstractmethod
    def _put_out(self, *, switch_on: bool = False) -> None:
        """Let the output follow the settings, if it is on or is to be switched on."""

    def press_output_key(self) -> None:
        self._switch("OFF" if self.world.is_on(self.name) else "ON")

    @command("OUTPut[:STATe]")
    def _switch(self, text: str) -> None:
        if flag(text):
            self._put_out(switch_on=True)
        else:
            self.world.set_output(self.name, 1, None)

    @command("OUTPut[:STATe]?")
    def _is_on(self) -> str:
        return self.written(self.world.is_on(self.name))
