"""The inputs of one point's equation: its cycles as paired observations, and every type B term."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from calbench.analysis.study import Floats
from calbench.lab.setup import Setup
from calbench.methods.acdc import equations
from calbench.methods.acdc.circuit import Channel, Circuit
from calbench.methods.acdc.cycles import PointReadings, side
from calbench.methods.acdc.instruments import converter_conductance, dc_role, output_resistance
from calbench.methods.acdc.parameters import SweepParameters
from calbench.methods.common import type_a
from calbench.methods.common.meter_terms import (
    INPUT_RESISTANCE_TOLERANCE,
    MeterTerms,
    instrument_key,
)
from calbench.methods.common.operands import T
from calbench.methods.common.resolution import COARSER, written_step
from calbench.ports import Function
from calbench.results.notation import shown
from calbench.uncertainty import Uncertain, exact, rectangular, triangular

OUTPUT_RESISTANCE_TOLERANCE = 0.1  # makers state none


@dataclass(frozen=True)
class Inputs(Generic[T]):
    voltage: float  # that the source was set to
    means: Mapping[str, T]  # of the cycles, such as standard_ac and item_dc
    n: Mapping[str, T]  # by converter
    certified: T  # the standard's δ or error, with that of the connection
    loading: T  # of the source; it counts only where the source is the item

    def ratio(self, channel: Channel) -> T:
        """r^(1/n). A meter on the tee is linear."""
        n = self.n[channel.converter] if channel.converter else 1.0
        return channel.input_ratio(self.means, n)


def inputs_at(
    setup: Setup, p: SweepParameters, circuit: Circuit, point: PointReadings, certified: Uncertain
) -> Inputs[Uncertain]:
    """With the terms that all methods have. `certified` is the standard's value at the point."""
    observed = {f"{channel.name}_{kind}" for channel in circuit.channels for kind in channel.sides}
    observed |= {setting.mean for setting in circuit.settings}
    # Both outputs go in raw and together, so that the source's noise cancels by their covariance.
    paired = {name: column for name, column in point.columns.items() if name in observed}
    key = f"{setup.uid}/cycles/{point.name}"
    means = dict(type_a.means(paired, label=f"Cycles at {point.name}", id=key))
    for channel in circuit.channels:
        if setup.fills(channel.role):
            means |= _with_meter_terms(setup, channel, point, means)
    n = {c.converter: _exponent(setup, c, point, p.exponent_tolerance) for c in circuit.converters}
    if limit := p.connection + p.connection_at_1mhz * (point.frequency / 1e6) ** 2:
        key = f"{setup.uid}/connection"
        certified += rectangular(0.0, limit, label="Connection", id=key, unit="V/V")
    return Inputs(point.voltage, means, n, certified, loading=exact(1.0))


def cycle_by_cycle(x: Inputs[Uncertain], point: PointReadings) -> Inputs[Floats]:
    """Each cycle's own means, and every other input at its value."""
    ones = np.ones(len(point.cycles))
    n = {converter: each.value * ones for converter, each in x.n.items()}
    return Inputs(x.voltage, point.columns, n, x.certified.value * ones, x.loading.value * ones)


def _exponent(setup: Setup, channel: Channel, point: PointReadings, tolerance: float) -> Uncertain:
    """An error of n counts in proportion to the imbalance, as the equation finds by itself."""
    name = channel.converter
    label, key = f"n of the {name}", f"{setup.uid}/n/{name}"
    if given := channel.exponent:
        return rectangular(given, given * tolerance, label=label, id=key)
    estimates = {f"n_{name}": channel.exponent_estimates(point.exponent_steps)}
    return type_a.means(estimates, label=label, id=f"{key}/{point.name}")[f"n_{name}"]


def _with_meter_terms(
    setup: Setup, channel: Channel, point: PointReadings, means: Mapping[str, Uncertain]
) -> dict[str, Uncertain]:
    """A channel's means, with the terms of its meter's datasheet."""
    meter = {kind: _meter(setup, channel, point, kind) for kind in channel.sides}
    read = {kind: means[f"{channel.name}_{kind}"] for kind in channel.sides}
    if "dc" in channel.sides:
        # AC and DC give nearly one reading, so they meet one gain and nearly one nonlinearity.
        direct = replace(meter["dc"], offsets="reversed", uncertified="ac" in channel.sides)
        level = exact(read["dc"].value)
        gain = direct.scaled(level) / level if level.value else 1 + direct.gain()
        where = {"dc": f"DC at {shown(point.voltage, 'V')}", "ac": f"AC at {point.name}"}
        read = {
            kind: mean * gain + direct.linearity(f"{channel.role} {where[kind]}", mean.value)
            for kind, mean in read.items()
        }
    if "ac" in channel.sides:
        read["ac"] += meter["ac"].stability(point.name, read["ac"].value)
    step = _step(channel, point, max(each.range.resolution for each in meter.values()))
    if step / 2 > (meter["dc"].digit() if "dc" in meter else 0.0):
        # Steady readings all round alike, so no scatter shows this. With both it happens twice.
        shape, limit = (triangular, step) if len(read) > 1 else (rectangular, step / 2)
        key = f"{setup.uid}/resolution/{channel.name}/{point.name}"
        label, kind = f"{channel.role} resolution", min(read)
        read[kind] += shape(0.0, limit, label=label, id=key, unit="V")
    return {f"{channel.name}_{kind}": mean for kind, mean in read.items()}


def _step(channel: Channel, point: PointReadings, displayed: float) -> float:
    """The meter's own step; or that of the digits written, if the readings scatter by less."""
    own = [r for cycle in point.cycles.values() for r in cycle if r.name == channel.name]
    written = written_step((r.raw, r.value) for r in own) or 0.0
    scatter = float(np.std([r.value for r in own if r.step == own[0].step]))
    return written if written > max(COARSER * displayed, scatter) else displayed


def _meter(setup: Setup, channel: Channel, point: PointReadings, kind: str) -> MeterTerms:
    """The range on which a channel was read in the "ac" or the "dc" steps."""
    first_cycle = next(iter(point.cycles.values()))
    read = next(r for r in first_cycle if r.name == channel.name and side(r.step) == kind)
    return MeterTerms.on_range(setup, channel.role, channel.function(kind), read.range or 0.0)


def with_divider(setup: Setup, x: Inputs[Uncertain], tolerance: float) -> Inputs[Uncertain]:
    """The term of ac-dc-null: the error of K1."""
    factor = rectangular(1.0, tolerance, label="Divider K1", id=f"{setup.uid}/divider")
    return replace(x, means={**x.means, "K1": x.means["K1"] * factor})


def with_source_terms(
    setup: Setup, circuit: Circuit, point: PointReadings, x: Inputs[Uncertain]
) -> Inputs[Uncertain]:
    """The terms of ac-source: the standard's load on the source, and the DC reference."""
    loading = _loading(setup, circuit.standard, point, "ac", point.voltage)
    if not circuit.transfers:
        return replace(x, loading=loading)
    level = x.means["level_dc"]
    # Where AC and DC meet the same resistance and the same load, their factors cancel.
    loading /= _loading(setup, circuit.standard, point, "dc", level.value)
    if setup.fills(role := dc_role(setup)):
        source = MeterTerms.of_source(setup, role, "dc_voltage", level.value)
        source = replace(source, offsets="reversed")
        level = source.corrected(f"DC reference at {shown(point.voltage, 'V')}", level)
    return replace(x, means={**x.means, "level_dc": level}, loading=loading)


def _loading(
    setup: Setup, standard: Channel, point: PointReadings, kind: str, level: float
) -> Uncertain:
    role = "source" if kind == "ac" else dc_role(setup)
    function: Function = "ac_voltage" if kind == "ac" else "dc_voltage"
    if not (ohms := output_resistance(setup, role, function, level)):
        return exact(1.0)
    label = f"{setup.wired().roles[role].instrument} output resistance"
    key = f"{instrument_key(setup, role)}/output"
    r = rectangular(ohms, ohms * OUTPUT_RESISTANCE_TOLERANCE, label=label, id=key, unit="ohm")
    return equations.loading_factor(r, _conductance(setup, standard, point, kind))


def _conductance(setup: Setup, standard: Channel, point: PointReadings, kind: str) -> Uncertain:
    role = standard.converter or standard.role
    if not setup.fills(role):
        return exact(0.0)
    if not standard.converter:
        return _meter(setup, standard, point, kind).conductance()
    size = point.ranges.get(role, 0.0)
    key = f"{instrument_key(setup, role)}/input/{size!r}"
    share = rectangular(1.0, INPUT_RESISTANCE_TOLERANCE, label="standard loading", id=key)
    return converter_conductance(setup, role, size) * share
