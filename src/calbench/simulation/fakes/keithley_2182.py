"""The Keithley 2182A nanovoltmeter."""

from typing import ClassVar

from calbench.simulation.fakes.base import Complaint, RefusedError, command
from calbench.simulation.fakes.headers import match_header
from calbench.simulation.fakes.keithley import Keithley
from calbench.simulation.fakes.scpi import (
    ILLEGAL_VALUE,
    STALE,
    Setting,
    between,
    choice,
    flag,
    number,
    one_of,
)
from calbench.simulation.fakes.scpi_meter import ScpiMeter

ANALOGUE_FILTER = 0.125  # s per conversion
INIT_IGNORED = Complaint(-213, "Init ignored")
_VOLTS = "[SENSe]:VOLTage[:DC]"
_CHANNEL = f"{_VOLTS}[:CHANnel#]"
_AUTOZERO = Setting("autozero", flag, True)
_CONTINUOUS = Setting("continuous", flag, False)
_LOW_PASS = Setting("low pass", flag, False)
_FILTER = Setting("filter", flag, True)
_RELATIVE = Setting("relative", flag, False)
_COUNT = Setting("filter count", between(1, 100), 10.0)


class Keithley2182(Keithley, ScpiMeter):
    device = "keithley-2182a"
    settings: ClassVar = {
        "SYSTem:AZERo[:STATe]": _AUTOZERO,
        "SYSTem:FAZero[:STATe]": Setting("front autozero", flag, True),
        "SYSTem:LSYNc[:STATe]": Setting("line sync", flag, False),
        "INITiate:CONTinuous": _CONTINUOUS,
        "FORMat:ELEMents": Setting("elements", one_of("READing"), "READ"),
        "TRIGger[:SEQuence]:SOURce": Setting("trigger", one_of("IMMediate"), "IMM"),
        f"{_VOLTS}:DIGits": Setting("digits", between(4, 8), 8.0),
        f"{_CHANNEL}:REFerence:STATe": _RELATIVE,
        f"{_CHANNEL}:LPASs[:STATe]": _LOW_PASS,
        f"{_CHANNEL}:DFILter[:STATe]": _FILTER,
        f"{_CHANNEL}:DFILter:COUNt": _COUNT,
        f"{_CHANNEL}:DFILter:TCONtrol": Setting("filter type", one_of("MOVing", "REPeat"), "MOV"),
    }

    def power_on(self) -> None:
        super().power_on()
        self.values[_CONTINUOUS.name, 1] = True

    def reset(self) -> None:
        super().reset()
        self.nplc = 5.0
        self._fresh = False

    def nulls(self) -> bool:
        return bool(self.value(_RELATIVE, self.channel))

    def take(self) -> float:
        count = self.value(_COUNT, self.channel) if self.value(_FILTER, self.channel) else 1
        if self.value(_LOW_PASS, self.channel):
            self.ready += ANALOGUE_FILTER * count
        self._fresh = True
        return self.convert(self.nplc * count, autozero=self.value(_AUTOZERO))

    def initiate(self) -> None:
        if self.value(_CONTINUOUS):
            self.queue_error(INIT_IGNORED)
        super().initiate()

    @command("[SENSe]:DATA[:LATest]?")
    def fetch(self) -> str:
        if self.value(_CONTINUOUS) and not self._fresh:
            self.last = self.take()
        self._fresh = False
        return super().fetch()

    @command("[SENSe]:DATA:FRESh?")
    def _fetch_fresh(self) -> str:
        if not (self._fresh or self.value(_CONTINUOUS)):
            raise RefusedError(STALE)
        return self.fetch()

    @command("[SENSe]:FUNCtion")
    def _function(self, text: str) -> None:
        if text[:1] not in "'\"" or match_header("VOLTage[:DC]", text.strip("'\"")) is None:
            raise RefusedError(ILLEGAL_VALUE)

    @command("[SENSe]:CHANnel")
    def _select(self, text: str) -> None:
        self.channel, self.last = int(choice(text, "1", "2")), None

    @command("[SENSe]:CHANnel?")
    def _selected(self) -> str:
        return str(self.channel)

    @command(f"{_VOLTS}:NPLCycles")
    def _set_nplc(self, text: str) -> None:
        self.nplc = number(text, 0.01, self.world.settings.line_frequency, 5.0)

    @command(f"{_VOLTS}:NPLCycles?")
    def _nplc(self) -> str:
        return f"{self.nplc:.2f}"

    @command("SYSTem:LFRequency?")
    def _line_frequency(self) -> str:
        return str(self.world.settings.line_frequency)

    @command(f"{_CHANNEL}:RANGe[:UPPer]")
    def _set_range(self, text: str) -> None:
        self.set_range("dc_voltage", self.addressed(), text)

    @command(f"{_CHANNEL}:RANGe[:UPPer]?")
    def _range(self) -> str:
        return f"{self.scale('dc_voltage', self.addressed()).range:.6f}"

    @command(f"{_CHANNEL}:RANGe:AUTO")
    def _set_autorange(self, text: str) -> None:
        self.set_autorange("dc_voltage", self.addressed(), text)

    @command(f"{_CHANNEL}:RANGe:AUTO?")
    def _autorange(self) -> str:
        return self.written(("dc_voltage", self.addressed()) not in self.locked)
