"""What is on the tee: what each method reads, and what the datasheets say of the instruments."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from calbench.errors import BadInputError, InvalidKeysError
from calbench.lab.datasheet import ConverterSheet, Kind
from calbench.lab.point_table import tidy
from calbench.lab.setup import Setup
from calbench.methods.acdc import equations
from calbench.methods.acdc.cycles import EXPONENT, StepReading, averaged
from calbench.methods.acdc.parameters import SweepParameters
from calbench.methods.common.operands import T
from calbench.ports import Drive, Function
from calbench.records.journal import Tags

LOWEST_USE = 0.05  # of a converter's range; below it the output is mostly offset
TWO_CONVERTERS: Mapping[str, Kind] = {
    "source": "source",
    "standard": "converter",
    "item": "converter",
    "meter_standard": "meter",
}


@dataclass(frozen=True)
class Channel:
    """One thing that is read: a converter's output, a null detector, or a meter on the tee."""

    name: str  # of its readings, and of its column in a table
    role: str  # of the meter
    converter: str = ""  # the role of the converter behind it; empty for a meter on the tee
    exponent: float | None = 1.0  # its n, or None if that is to be measured
    locked: float | None = None  # V, the range on the tee, if the procedure gives it
    sides: tuple[str, ...] = ("ac", "dc")  # the steps in which it is read

    @property
    def subject(self) -> str:
        """Whose reading it is, such as the item's behind a null detector."""
        return self.converter or self.name

    def function(self, kind: str) -> Function:
        return "ac_voltage" if kind == "ac" and not self.converter else "dc_voltage"

    def output(self, means: Mapping[str, T], kind: str) -> T:
        """Of its subject on "ac" or on "dc", but for any fixed factor."""
        return means[f"{self.name}_{kind}"]

    def output_in_volts(self, read: Mapping[str, float], tags: Tags) -> float:
        """Of its converter, from one step's readings by channel."""
        return read[self.name]

    def input_ratio(self, means: Mapping[str, T], n: T | float) -> T:
        return equations.input_ratio(self.output(means, "ac"), self.output(means, "dc"), n)

    def exponent_estimates(self, readings: Sequence[StepReading]) -> list[float]:
        """Two of n, from a step down and a step up. NaN if an output is not above 0."""
        each = len(readings) // len(EXPONENT)
        steps = [averaged(readings[at : at + each]) for at in range(0, len(readings), each)]
        e, u = [self.output(step, "dc") for step in steps], [step["level_dc"] for step in steps]
        if min(e) <= 0:
            return [math.nan, math.nan]
        return [equations.exponent(e[a], e[b], u[a], u[b]) for a, b in ((0, 1), (3, 2))]


class Setting(NamedTuple):
    """Something that is set rather than read, and enters the equation."""

    tag: str  # of the readings
    mean: str  # its name among a cycle's means
    column: str  # of a table
    unit: str
    sides: tuple[str, ...]


@dataclass(frozen=True)
class Circuit:
    channels: Sequence[Channel]  # the standard's first
    settings: Sequence[Setting] = ()
    further_wiring: str = ""
    adjustments: int = 0  # observations at each point that adjust it, before any other

    @property
    def standard(self) -> Channel:
        return self.channels[0]

    @property
    def converters(self) -> list[Channel]:
        return [channel for channel in self.channels if channel.converter]

    @property
    def unknown_exponents(self) -> list[Channel]:
        return [channel for channel in self.channels if channel.exponent is None]

    @property
    def compared(self) -> list[Channel]:
        """Those that are read on both AC and DC."""
        return [channel for channel in self.channels if len(channel.sides) == 2]

    @property
    def transfers(self) -> bool:
        """Whether AC is compared with DC, rather than simply read."""
        return bool(self.compared)


def standard_converter(p: SweepParameters) -> Channel:
    return Channel("standard", "meter_standard", "standard", p.exponent_standard, p.standard_range)


def converter_or_meter(setup: Setup, p: SweepParameters, gives: str | None) -> Channel:
    """The standard. With no role `standard` it is a meter, known by its "delta" or its "error"."""
    if setup.fills("standard") or (setup.bench is None and gives != "error"):
        return standard_converter(p)
    if gives is None:
        text = (
            "the bench has no converter, so meter_standard is the standard. Say what its "
            'certificate states: "delta" for its AC-DC difference, or "error" for its error of '
            "indication."
        )
        raise InvalidKeysError(setup.procedure_name, {"parameters.standard_gives": text})
    sides = ("ac",) if gives == "error" else ("ac", "dc")
    return Channel("standard", "meter_standard", locked=p.standard_range, sides=sides)


def converter_sheet(setup: Setup, role: str) -> ConverterSheet:
    sheet = setup.sheet(role)
    if sheet.converter is None:
        raise BadInputError(f"{setup.bench_name}, roles.{role}: the {sheet.name} is no converter.")
    return sheet.converter


def nominal_output(setup: Setup, role: str, on_range: float, level: float) -> float:
    sheet = converter_sheet(setup, role)
    return float(sheet.output * (abs(level) / on_range) ** sheet.exponent)


def has_knob(setup: Setup, role: str) -> bool:
    ranges = converter_sheet(setup, role).ranges
    return len(ranges) > 1 or bool(ranges[0].knob)


def converter_conductance(setup: Setup, role: str, on_range: float) -> float:
    """Of its input, in S; 0 where its datasheet does not say."""
    ranges = converter_sheet(setup, role).ranges
    resistance = next((r.input_resistance for r in ranges if tidy(r.range) == tidy(on_range)), None)
    return 1 / resistance if resistance else 0.0


def dc_role(setup: Setup) -> str:
    """The role of the source of DC."""
    if not setup.fills("dc_source"):
        return "source"
    roles = setup.wired().roles
    same = setup.fills("source") and roles["source"].instrument == roles["dc_source"].instrument
    return "source" if same else "dc_source"


def drive(setup: Setup, level: float, frequency: float = 0.0) -> tuple[str, Drive]:
    """The role that gives this AC, or at 0 Hz this DC, and its drive."""
    role = "source" if frequency else dc_role(setup)
    channel = setup.wired().roles[role].channel
    function: Function = "ac_voltage" if frequency else "dc_voltage"
    return role, Drive(function, level, frequency, channel=channel)


def share_on_tee(setup: Setup, knobs: Mapping[str, float], level: float, frequency: float) -> float:
    """Of the level that is set. A calibrator's millivolt ranges drop under a load."""
    role, wanted = drive(setup, level, frequency)
    resistance = setup.sheet(role).range_to_drive(wanted).output_resistance or 0.0
    return 1 / (1 + resistance * sum(converter_conductance(setup, *k) for k in knobs.items()))
