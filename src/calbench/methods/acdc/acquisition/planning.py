"""What a sweep will do, for the operator and for the runner's guards."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from calbench.lab.setup import Setup
from calbench.methods.acdc.acquisition.points import PlannedPoint
from calbench.methods.acdc.acquisition.tee import probe_levels
from calbench.methods.acdc.circuit import Circuit
from calbench.methods.acdc.cycles import BLOCK, CYCLE, EXPONENT, MATCH, side
from calbench.methods.acdc.instruments import dc_role, drive, has_knob
from calbench.methods.acdc.parameters import SweepParameters
from calbench.methods.base import Plan
from calbench.methods.common import limits
from calbench.ports import Drive, MeterSetting
from calbench.results.notation import shown

SOURCE_TIME = 5.0  # s that a calibrator takes to settle after a change


def observations_at_a_point(circuit: Circuit, cycles: int) -> int:
    return circuit.adjustments + bool(circuit.unknown_exponents) + circuit.transfers + cycles


def plan_sweep(
    setup: Setup, p: SweepParameters, circuit: Circuit, points: Sequence[PlannedPoint]
) -> Plan:
    drives: dict[str, dict[Drive, None]] = defaultdict(dict)
    meters: dict[str, dict[MeterSetting, None]] = defaultdict(dict)
    for point in points:
        wanted = [(point.voltage, point.frequency), *[(point.ceiling, 0.0)] * circuit.transfers]
        for role, each in (drive(setup, *level) for level in wanted):
            drives[role][each] = None
        for channel in circuit.channels:
            meters[channel.role] |= {
                s: None for (n, _), s in point.settings.items() if n == channel.name
            }

    step = p.settling + SOURCE_TIME
    for channel in circuit.channels:
        for kind in channel.sides:  # three steps of a cycle's five are AC
            share = sum(side(s) == kind for s in CYCLE) / len(CYCLE) if circuit.transfers else 1
            setting = points[0].settings[channel.name, kind]
            step += share * limits.reading_time(setup, channel.role, setting)
    steps = circuit.adjustments + len(EXPONENT) * bool(circuit.unknown_exponents)
    steps += len(MATCH) * circuit.transfers + p.cycles * len(CYCLE)
    duration, words = len(points) * steps * step, []
    for knobs, group in groupby(points, lambda point: point.knobs):
        by_voltage = [(v, list(at)) for v, at in groupby(group, lambda point: point.voltage)]
        if turned := {r: size for r, size in knobs.items() if has_knob(setup, r)}:
            ranges = " and ".join(f"the {r} to {shown(size, 'V')}" for r, size in turned.items())
            words.append(f"In standby, set {ranges}; prove it at a low voltage.")
            duration += len(probe_levels(by_voltage[0][0])) * step
        for voltage, at in by_voltage:
            frequencies = ", ".join(shown(point.frequency, "Hz") for point in at)
            words.append(f"Warm up at {shown(voltage, 'V')}, and measure at {frequencies}.")
            duration += p.warm_up
    work = f"make {p.cycles} cycles of {len(BLOCK)} AC steps"
    if circuit.transfers:
        work = "measure n, " * bool(circuit.unknown_exponents)
        work += f"match DC to AC, and make {p.cycles} cycles of {', '.join(CYCLE)}"
    return Plan(
        steps=[*words, f"At each point, {work}, each step after {shown(p.settling, 's')}."],
        observations=len(points) * observations_at_a_point(circuit, p.cycles),
        duration=duration,
        drives={role: list(found) for role, found in drives.items()},
        meters={role: list(found) for role, found in meters.items()},
        wiring=_wiring(setup, circuit),
        diagram=_diagram(setup, circuit),
        comparing=[channel.role for channel in circuit.channels if "ac" in channel.sides],
    )


def _instrument(setup: Setup, role: str) -> str:
    filled = setup.wired().roles[role]
    return filled.instrument + (f" (input {filled.channel})" if filled.channel else "")


def _feed(setup: Setup) -> str:
    source = _instrument(setup, "source")
    if dc_role(setup) == "source":
        return source
    return f"{source} or {_instrument(setup, 'dc_source')}, by {_instrument(setup, 'switch')}"


def _wiring(setup: Setup, circuit: Circuit) -> str:
    lines = [f"With every source in standby, feed the centre of the tee from {_feed(setup)}."]
    for channel in circuit.channels:
        meter = _instrument(setup, channel.role)
        if not channel.converter:
            lines.append(f"Put {meter} on the tee.")
            continue
        lines.append(f"Put {_instrument(setup, channel.converter)} on the tee.")
        if channel.converter == channel.name:
            lines.append(f"Connect its output to {meter}.")
    return " ".join([*lines, circuit.further_wiring]).strip()


def _diagram(setup: Setup, circuit: Circuit) -> str:
    arms = [
        " ──> ".join(_instrument(setup, role) for role in (c.converter, c.role) if role)
        for c in circuit.channels
    ]
    joints = ["├──"] * (len(arms) - 1) + ["└──"]
    return "\n".join([_feed(setup), " │ tee", *map(" {} {}".format, joints, arms)])
