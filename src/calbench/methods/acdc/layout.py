"""Which ranges each point of a sweep needs, and in what order. Refuses what cannot be served."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from calbench.errors import BadInputError
from calbench.lab.datasheet import ConverterSheet
from calbench.lab.point_table import tidy
from calbench.lab.setup import Setup
from calbench.methods.acdc.cycles import Channel
from calbench.methods.acdc.parameters import point_name
from calbench.ports import Drive, Function, MeterSetting
from calbench.results.notation import shown

if TYPE_CHECKING:
    from calbench.methods.acdc.sweep import Sweep

OVERDRIVE = 1.1  # of a point's voltage and of a converter's range: never exceeded
METER_HEADROOM = 1.01  # a meter on the tee must hold the source's error too
OUTPUT_HEADROOM = 1.05  # a converter's output may be this far above its datasheet's
LOWEST_USE = 0.05  # of a converter's range; below it the output is mostly offset
MOST_DROP = 0.05  # of the voltage, across the source's output resistance
MOST_REFUSALS = 8
TEE = "tee"  # the group of connections that chooses between two sources


@dataclass(frozen=True)
class Point:
    voltage: float
    frequency: float
    ranges: Mapping[str, float]  # of "standard" and "item", where they are on the tee
    knobs: Mapping[str, float]  # the converters' among them, by role
    settings: Mapping[tuple[str, str], MeterSetting]  # by channel, and "ac", "dc" or a step
    ceiling: float  # V, the most DC that any adjustment may apply

    @property
    def name(self) -> str:
        return point_name(self.voltage, self.frequency)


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


def check_bench(setup: Setup, channels: Sequence[Channel]) -> None:
    """Whatever moves within a cycle must move by itself: a person needs the sources off."""
    bench, where = setup.wired(), setup.bench_name
    switched = setup.fills("switch") and not bench.by_hand("switch")
    for channel in channels:
        routes = bench.groups.get(bench.leads(channel.role))
        if routes and not (switched and routes.get(channel.role)):
            raise BadInputError(
                f"{where}, roles.{channel.role}: its meter would be moved by hand in every step, "
                "and the converters would cool. Give it a meter of its own, or a switch route."
            )
    direct = dc_role(setup)
    if direct == "dc_source":
        ac, dc = (set(bench.wiring.get(TEE, {}).get(position, ())) for position in ("ac", "dc"))
        if not (switched and ac and dc):
            raise BadInputError(
                f"{where}: two sources must never be joined, so they need a programmable switch. "
                "Add [wiring.tee] with a route for ac and one for dc."
            )
        if ac < dc or dc < ac:
            raise BadInputError(
                f"{where}, wiring.tee: one route holds the whole of the other, which would join "
                "the sources. Give each a channel of its own."
            )
    if not setup.sheet(direct).bipolar:
        raise BadInputError(
            f"{where}, roles.{direct}: the {setup.sheet(direct).name} has one polarity, and "
            "turning it round would cool the converters. Use a bipolar source."
        )


def lay_out(method: "Sweep[Any]") -> list[Point]:
    """Every point, ordered so that each position of the knobs is visited once."""
    setup, points, refusals = method.setup, [], []
    if not (wanted := method.parameters.wanted()):
        raise BadInputError(
            f"{setup.procedure_name}, parameters: give voltages and frequencies, or points."
        )
    for voltage, frequency in wanted:
        try:
            points.append(_point(method, voltage, frequency))
        except BadInputError as error:
            reason = str(error).removeprefix(f"{setup.procedure_name}, ")
            refusals.append(f"  {point_name(voltage, frequency)}: {reason}")
    if refusals:
        more = [f"  and {len(rest)} more."] if (rest := refusals[MOST_REFUSALS:]) else []
        head = (
            f"{setup.procedure_name}: {len(refusals)} of {len(wanted)} points cannot be measured. "
            "Take them out; `points` lists those that do not fill a grid."
        )
        raise BadInputError("\n".join([head, *refusals[:MOST_REFUSALS], *more]))
    return sorted(points, key=lambda p: (tuple(p.knobs.values()), p.voltage, p.frequency))


def choose_range(method: "Sweep[Any]", channel: Channel, voltage: float, frequency: float) -> float:
    """The lowest range that holds the point; of the standard, that its certificate covers too."""
    setup, name = method.setup, channel.converter or channel.name
    sheet = setup.sheet(channel.converter or channel.role)
    locked = method.parameters.locked_range(name)
    if channel.converter:
        able = converter_sheet(setup, channel.converter)
        held = sorted(r.range for r in able.ranges if LOWEST_USE <= tidy(voltage / r.range) <= 1)
        in_band = able.lowest_frequency <= frequency <= able.highest_frequency
    else:
        ranges = sheet.ranges("ac_voltage", setup.wired().roles[channel.role].channel)
        ranges = [r for r in ranges if tidy(voltage * (1 if locked else METER_HEADROOM)) <= r.top]
        # Only the lowest, unless told otherwise: an AC meter is poor, or blind, far down a range.
        ranges = [r for r in ranges if tidy(r.range) == tidy(locked or r.range)][:1]
        held, can = [r.range for r in ranges], sheet.functions["ac_voltage"]
        highest = next((r.highest_frequency for r in ranges), None) or can.highest_frequency
        in_band = (can.lowest_frequency or 0) <= frequency <= (highest or math.inf)
    held = [size for size in held if locked is None or tidy(size) == tidy(locked)]
    if not held:
        which = f"{shown(locked, 'V')} range" if locked else "range"
        raise BadInputError(f"the {name}, a {sheet.name}, has no {which} for this voltage.")
    if not in_band:
        raise BadInputError(f"the {name}, a {sheet.name}, does not work at this frequency.")
    for size in held:
        if name != "standard" or method.reference.serves(size, voltage, frequency):
            return size
    raise method.reference.refusal(held[0])


def _check_meter_on_tee(setup: Setup, role: str, voltage: float, frequency: float) -> None:
    """It gets the AC even if it reads only the DC."""
    sheet = setup.sheet(role)
    most = max(
        (
            scale.top / crest
            for function, crest in (("ac_voltage", 1.0), ("dc_voltage", math.sqrt(2)))
            if function in sheet.functions
            for scale in sheet.functions[function].ranges
        ),
        default=math.inf,
    )
    if (able := sheet.functions.get("ac_voltage")) and able.volt_hertz:
        most = min(most, able.volt_hertz / frequency)
    if voltage > tidy(most):
        raise BadInputError(
            f"the {role}, a {sheet.name}, stands only {shown(most, 'V')} at this frequency."
        )


def converter_conductance(setup: Setup, role: str, on_range: float) -> float:
    """Of its input, in S; 0 where its datasheet does not say."""
    ranges = converter_sheet(setup, role).ranges
    resistance = next((r.input_resistance for r in ranges if tidy(r.range) == tidy(on_range)), None)
    return 1 / resistance if resistance else 0.0


def share_on_tee(setup: Setup, knobs: Mapping[str, float], level: float, frequency: float) -> float:
    """Of the level that is set. A calibrator's millivolt ranges drop under a load."""
    role, wanted = drive(setup, level, frequency)
    resistance = setup.sheet(role).range_to_drive(wanted).output_resistance or 0.0
    return 1 / (1 + resistance * sum(converter_conductance(setup, *k) for k in knobs.items()))


def _check_load(setup: Setup, knobs: Mapping[str, float], voltage: float, frequency: float) -> None:
    if (drop := 1 - share_on_tee(setup, knobs, voltage, frequency)) > MOST_DROP:
        raise BadInputError(
            f"the converters would get {100 * drop:.0f} % less than is set, because of the "
            "source's output resistance on this range."
        )


def _point(method: "Sweep[Any]", voltage: float, frequency: float) -> Point:
    setup = method.setup
    role, alternating = drive(setup, voltage, frequency)
    setup.sheet(role).range_to_drive(alternating)
    on_tee = [channel for channel in method.channels if "ac" in channel.sides]
    ranges = {c.converter or c.name: choose_range(method, c, voltage, frequency) for c in on_tee}
    knobs = {c.converter: ranges[c.converter] for c in on_tee if c.converter}
    for meter in (channel.role for channel in method.channels if not channel.converter):
        _check_meter_on_tee(setup, meter, voltage, frequency)

    limits = [OVERDRIVE * size for size in (voltage, *knobs.values())]
    for name, thing in (("standard", setup.procedure.standard), ("item", setup.procedure.item)):
        if voltage > (rating := thing.max_voltage or math.inf):
            raise BadInputError(f"the {name} is rated for {shown(rating, 'V')}.")
        limits.append(rating)
    if method.transfers:
        role, direct = drive(setup, voltage)
        setup.sheet(role).range_to_drive(direct)
        limits.append(setup.sheet(role).ranges("dc_voltage", direct.channel)[-1].top)
    ceiling = tidy(min(limits))
    settings = method.meter_settings(ranges, voltage)
    _check_load(setup, knobs, voltage, frequency)
    return Point(voltage, frequency, ranges, knobs, settings, ceiling)
