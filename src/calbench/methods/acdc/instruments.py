"""What the bench and the datasheets say of the converters, and of the sources that feed them."""

from collections.abc import Mapping

from calbench.errors import BadInputError
from calbench.lab.datasheet import ConverterSheet
from calbench.lab.point_table import tidy
from calbench.lab.setup import Setup
from calbench.ports import Drive, Function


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


def output_resistance(setup: Setup, role: str, function: Function, level: float) -> float:
    """In ohms; 0 where the bench or the datasheet does not say."""
    if not setup.fills(role) or function not in setup.sheet(role).functions:
        return 0.0
    ranges = setup.sheet(role).ranges(function, setup.wired().roles[role].channel)
    return next((r.output_resistance or 0.0 for r in ranges if abs(level) <= r.top), 0.0)
