"""The Fluke 5790A. It measures AC or DC, whichever comes, and says how far to trust the reading."""

import math
from typing import ClassVar, NamedTuple

from calbench.ports import Function
from calbench.simulation.fakes.base import Complaint, RefusedError, command
from calbench.simulation.fakes.keywords import KeywordFake
from calbench.simulation.fakes.measuring import Measuring
from calbench.simulation.meters import Signal

VALID, TOO_SLOW, TOO_FAST, FILTER_FILLING, UNSETTLED, UNDER_RANGE, OVER_RANGE, INVALID = range(8)
BOTTOM = 0.27  # of a range; below it the sensor has too little to work with
STEADY = 1e-4  # the most that the input may change during a settled reading
CYCLES = 5.0  # the integration that has this meter's noise
_FUNCTIONS: tuple[Function, ...] = ("dc_voltage", "ac_voltage")
_FILTERS = {"OFF": 1, "FAST": 4, "MEDIUM": 16, "SLOW": 32}
_INPUTS = {"INPUT1": 1, "INPUT2": 2}


class _Value(NamedTuple):
    volts: float = 0.0
    hertz: float = 0.0
    code: int = INVALID

    def __str__(self) -> str:
        return f"{self.volts:.9E},{self.hertz:.4E},{self.code}"


class Fluke5790(KeywordFake, Measuring):
    """Its error numbers are not in any source that we have, and are made up."""

    device = "fluke-5790a"
    queue_depth = 16
    unknown_command = Complaint(2200, "Unknown command")
    bad_argument = Complaint(2203, "Invalid parameter")
    internal_error = Complaint(1, "Internal fault")
    queue_overflow = Complaint(2, "Error queue is full")
    switches: ClassVar = dict.fromkeys(("EXTRIG", "HIRES", "EXTGUARD"), ("OFF", "ON"))

    @command("*RST")
    def reset(self) -> None:
        self.reset_ranges()
        self.reset_switches()
        self.filter = ("OFF", "MEDIUM")
        self.last = _Value()
        self._clear_reference()

    @command("*CLS")
    def _clear(self) -> None:
        self.errors.clear()

    @command("*OPC?")
    def _complete(self) -> str:
        return "1"

    @command("*WAI", "REMOTE", "LOCAL")
    def _nothing(self) -> None:
        pass

    @command("ERR?")
    def _error(self) -> str:
        code, text = self.errors.popleft() if self.errors else (0, "No Error")
        return f'{code},"{text}"'

    @command("INPUT")
    def _set_input(self, name: str) -> None:
        self.channel = _INPUTS[self.one_of(name, *_INPUTS)]
        self.present(self.channel)

    @command("INPUT?")
    def _input(self) -> str:
        return f"INPUT{self.channel}"

    @command("RANGE")
    def _set_range(self, size: str) -> None:
        if size == "AUTO":
            self.locked.clear()
            return
        volts = self.scale(self.function, self.channel).range if size == "LOCK" else None
        for function in _FUNCTIONS:
            for channel in _INPUTS.values():
                if not self.lock(function, channel, volts or self.number(size)):
                    raise RefusedError(self.bad_argument)

    @command("RANGE?")
    def _range(self) -> str:
        scale = self.scale(self.function, self.channel)
        figures = (scale.top, BOTTOM * scale.range, scale.resolution)
        return ",".join(f"{figure:.6E}" for figure in figures) + f",{int(not self.locked)}"

    @command("DFILT")
    def _set_filter(self, length: str, restart: str = "") -> None:
        if length == "OFF" and restart:  # only the short form is known to work
            raise RefusedError(self.bad_argument)
        self.filter = (
            self.one_of(length, *_FILTERS),
            self.one_of(restart or "MEDIUM", "FINE", "MEDIUM", "COARSE"),
        )

    @command("DFILT?")
    def _filter(self) -> str:
        return ",".join(self.filter)

    @command("TRIG", "*TRG")
    def _trigger(self) -> None:
        start, count = self.ready, _FILTERS[self.filter[0]]
        before = self._signal(start)
        self.function = before.function
        triggered = self.state["EXTRIG"] == "ON"
        self.ready += self.sheet.reading_time * (count - 1 if triggered else 0)
        volts = self.convert(CYCLES * count)
        after, scale = self._signal(self.ready), self.scale(self.function, self.channel)
        able = self.sheet.functions["ac_voltage"]
        highest = scale.highest_frequency or able.highest_frequency or math.inf
        steady_for = start - max((o.changed_at for o in self.world.outputs.values()), default=0.0)
        faults = {
            TOO_SLOW: 0 < after.frequency < (able.lowest_frequency or 0),
            TOO_FAST: after.frequency > highest,
            FILTER_FILLING: not triggered and steady_for < (count - 1) * self.sheet.reading_time,
            UNSETTLED: abs(after.value - before.value) > STEADY * scale.range,
            UNDER_RANGE: abs(volts) < BOTTOM * scale.range,
            OVER_RANGE: math.isinf(volts),
        }
        code = max((code for code, true in faults.items() if true), default=VALID)
        self.last = _Value(scale.top if math.isinf(volts) else volts, after.frequency, code)

    @command("MEAS?")
    def _measure(self) -> str:
        self._trigger()
        return str(self.last)

    @command("VAL?")
    def _value(self) -> str:
        return str(self.last)

    @command("REFCLR")
    def _clear_reference(self) -> None:
        self.references: list[_Value] = []

    @command("REFSET")
    def _set_reference(self) -> None:
        if self.references:
            raise RefusedError(Complaint(1301, "Reference is already set"))
        self._add_reference()

    @command("REFAVG")
    def _average_reference(self) -> None:
        if len(self.references) != 1:
            raise RefusedError(Complaint(1302, "No single reference to average with"))
        self._add_reference()

    @command("REF?")
    def _reference(self) -> str:
        if not self.references:
            return "0.0E+00,0.0E+00,0,NONE"
        count = len(self.references)
        mean = sum(abs(value.volts) for value in self.references) / count
        return f"{mean:.9E},{self.references[0].hertz:.4E},{count},{self._input()}"

    def _add_reference(self) -> None:
        if self.state["EXTRIG"] == "OFF":
            self._trigger()
        if self.last.code != VALID:
            raise RefusedError(Complaint(1300, "No valid reading to take as the reference"))
        self.references.append(self.last)

    def _signal(self, at: float) -> Signal:
        signal = self.world.signal(self.name, self.channel, at)
        return signal if signal and signal.function in _FUNCTIONS else Signal("dc_voltage", 0.0)
