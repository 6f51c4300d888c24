"""What a sweep will do, for the operator and for the runner's guards."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

from calbench.methods.acdc import layout
from calbench.methods.acdc.cycles import BLOCK, CYCLE, EXPONENT, MATCH, side
from calbench.methods.acdc.layout import Point
from calbench.methods.acdc.tee import probe_levels
from calbench.methods.base import Plan
from calbench.methods.common import limits
from calbench.ports import Drive, MeterSetting
from calbench.results.notation import shown

if TYPE_CHECKING:
    from calbench.methods.acdc.sweep import Sweep

SOURCE_TIME = 5.0  # s that a calibrator takes to settle after a change


def observations_at_a_point(method: "Sweep[Any]") -> int:
    adjustments = method.adjustments + bool(method.unknown_exponents) + method.transfers
    return int(adjustments + method.parameters.cycles)


def plan_sweep(method: "Sweep[Any]", points: Sequence[Point]) -> Plan:
    setup, p = method.setup, method.parameters
    drives: dict[str, dict[Drive, None]] = defaultdict(dict)
    meters: dict[str, dict[MeterSetting, None]] = defaultdict(dict)
    for point in points:
        wanted = [(point.voltage, point.frequency), *[(point.ceiling, 0.0)] * method.transfers]
        for role, drive in (layout.drive(setup, *each) for each in wanted):
            drives[role][drive] = None
        for channel in method.channels:
            meters[channel.role] |= {
                s: None for (n, _), s in point.settings.items() if n == channel.name
            }

    step = p.settling + SOURCE_TIME
    for channel in method.channels:
        for kind in channel.sides:  # three steps of a cycle's five are AC
            share = sum(side(s) == kind for s in CYCLE) / len(CYCLE) if method.transfers else 1
            setting = points[0].settings[channel.name, kind]
            step += share * limits.reading_time(setup, channel.role, setting)
    steps = method.adjustments + len(EXPONENT) * bool(method.unknown_exponents)
    steps += len(MATCH) * method.transfers + p.cycles * len(CYCLE)
    duration, words = len(points) * steps * step, []
    for knobs, group in groupby(points, lambda point: point.knobs):
        by_voltage = [(v, list(at)) for v, at in groupby(group, lambda point: point.voltage)]
        if turned := {r: size for r, size in knobs.items() if layout.has_knob(setup, r)}:
            ranges = " and ".join(f"the {r} to {shown(size, 'V')}" for r, size in turned.items())
            words.append(f"In standby, set {ranges}; prove it at a low voltage.")
            duration += len(probe_levels(by_voltage[0][0])) * step
        for voltage, at in by_voltage:
            frequencies = ", ".join(shown(point.frequency, "Hz") for point in at)
            words.append(f"Warm up at {shown(voltage, 'V')}, and measure at {frequencies}.")
            duration += p.warm_up
    work = f"make {p.cycles} cycles of {len(BLOCK)} AC steps"
    if method.transfers:
        work = "measure n, " * bool(method.unknown_exponents)
        work += f"match DC to AC, and make {p.cycles} cycles of {', '.join(CYCLE)}"
    return Plan(
        steps=[*words, f"At each point, {work}, each step after {shown(p.settling, 's')}."],
        observations=len(points) * observations_at_a_point(method),
        duration=duration,
        drives={role: list(found) for role, found in drives.items()},
        meters={role: list(found) for role, found in meters.items()},
        wiring=_wiring(method),
        diagram=_diagram(method),
        warnings=method.notices(),
        comparing=[channel.role for channel in method.channels if "ac" in channel.sides],
    )


def _instrument(method: "Sweep[Any]", role: str) -> str:
    filled = method.setup.wired().roles[role]
    return filled.instrument + (f" (input {filled.channel})" if filled.channel else "")


def _feed(method: "Sweep[Any]") -> str:
    source = _instrument(method, "source")
    if layout.dc_role(method.setup) == "source":
        return source
    return f"{source} or {_instrument(method, 'dc_source')}, by {_instrument(method, 'switch')}"


def _wiring(method: "Sweep[Any]") -> str:
    lines = [f"With every source in standby, feed the centre of the tee from {_feed(method)}."]
    for channel in method.channels:
        meter = _instrument(method, channel.role)
        if not channel.converter:
            lines.append(f"Put {meter} on the tee.")
            continue
        lines.append(f"Put {_instrument(method, channel.converter)} on the tee.")
        if channel.converter == channel.name:
            lines.append(f"Connect its output to {meter}.")
    return " ".join([*lines, method.further_wiring]).strip()


def _diagram(method: "Sweep[Any]") -> str:
    arms = [
        " ──> ".join(_instrument(method, role) for role in (c.converter, c.role) if role)
        for c in method.channels
    ]
    joints = ["├──"] * (len(arms) - 1) + ["└──"]
    return "\n".join([_feed(method), " │ tee", *map(" {} {}".format, joints, arms)])
