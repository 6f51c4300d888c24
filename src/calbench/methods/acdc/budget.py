"""One point's result: its cycles as paired observations, and every type B term."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from calbench.analysis.study import Floats
from calbench.lab.setup import Setup
from calbench.methods.acdc import cycles
from calbench.methods.acdc.cycles import EXPONENT, Channel, Sample
from calbench.methods.acdc.layout import dc_role
from calbench.methods.acdc.parameters import point_name
from calbench.methods.common import type_a
from calbench.methods.common.meter_terms import MeterTerms
from calbench.ports import MeterSetting
from calbench.results.notation import shown
from calbench.uncertainty import Uncertain, rectangular, triangular

if TYPE_CHECKING:
    from calbench.methods.acdc.sweep import Sweep


@dataclass(frozen=True)
class PointReadings:
    voltage: float
    frequency: float
    ranges: Mapping[str, float]  # of "standard" and "item", where they are known
    observations: Mapping[str, Sequence[Sample]]  # by key

    @property
    def name(self) -> str:
        return point_name(self.voltage, self.frequency)

    @property
    def cycles(self) -> dict[str, Sequence[Sample]]:
        return {k: found for k, found in self.observations.items() if found[0].step in cycles.CYCLE}

    @property
    def exponent_steps(self) -> Sequence[Sample]:
        return next(
            (found for found in self.observations.values() if found[0].step in EXPONENT), ()
        )


@dataclass(frozen=True)
class PointResult:
    readings: PointReadings
    value: Uncertain
    exponents: Mapping[str, float]  # by converter
    columns: Mapping[str, Floats]  # one row per cycle; the last is each cycle's own result


def evaluate_point(method: "Sweep[Any]", readings: PointReadings) -> PointResult:
    setup, p = method.setup, method.parameters
    rows = [cycles.averaged(samples) for samples in readings.cycles.values()]
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    # Both outputs go in raw and together, so that the source's noise cancels by their covariance.
    x = dict(
        type_a.means(
            {name: column for name, column in columns.items() if name in method.observed},
            label=f"Cycles at {readings.name}",
            id=f"{setup.uid}/cycles/{readings.name}",
        )
    )
    x |= _exponents(method, readings)
    x["reference"] = method.reference.at(
        readings.ranges.get("standard"), readings.voltage, readings.frequency
    )
    if limit := p.connection + p.connection_at_1mhz * (readings.frequency / 1e6) ** 2:
        x["reference"] += rectangular(
            0.0, limit, label="Connection", id=f"{setup.uid}/connection", unit="V/V"
        )
    x |= method.corrections(readings, x)
    plain = {name: np.full(len(rows), value.value) for name, value in x.items()} | columns
    _add_instruments(method, readings, x)
    for name in method.compared:
        columns[f"{name}_imbalance"] = cycles.input_ratio(plain, name) - 1
    columns[method.quantity] = method.equation(plain, readings.voltage)
    exponents = {name: x[f"n_{name}"].value for name in method.converters}
    return PointResult(readings, method.equation(x, readings.voltage), exponents, columns)


def _exponents(method: "Sweep[Any]", readings: PointReadings) -> dict[str, Uncertain]:
    """An error of n counts in proportion to the imbalance, as the equation finds by itself."""
    found, uid = {}, method.setup.uid
    for name in method.converters:
        label = f"n of the {name}"
        if given := method.parameters.exponent(name):
            limit = given * method.parameters.exponent_tolerance
            found[f"n_{name}"] = rectangular(given, limit, label=label, id=f"{uid}/n/{name}")
        else:
            estimates = {f"n_{name}": cycles.exponents(readings.exponent_steps, name)}
            found |= type_a.means(estimates, label=label, id=f"{uid}/n/{name}/{readings.name}")
    return found


def _add_instruments(
    method: "Sweep[Any]", readings: PointReadings, x: dict[str, Uncertain]
) -> None:
    """The datasheets' terms of the instruments that a bench names."""
    setup, samples = method.setup, next(iter(readings.cycles.values()))
    level = shown(readings.voltage, "V")
    for channel in method.channels:
        if not setup.fills(channel.role):
            continue
        terms = {kind: meter_terms(setup, channel, samples, kind) for kind in channel.sides}
        if "dc" in terms:
            # AC and DC give nearly one reading, so they meet one gain and one nonlinearity.
            gain = 1 + terms["dc"].gain() + terms["dc"].heating(x[f"{channel.name}_dc"].value)
            floor = terms["dc"].floor(f"{channel.role} at {level}")
            for column in (f"{channel.name}_{kind}" for kind in terms):
                x[column] = x[column] * gain + floor
        if "ac" in terms:
            column = f"{channel.name}_ac"
            x[column] += terms["ac"].stability(readings.name, x[column].value)
        if "ac" in terms and (step := max(meter.range.resolution for meter in terms.values())):
            # Steady readings all round alike, so no scatter shows this. With DC it happens twice.
            rounding, limit = (triangular, step) if "dc" in terms else (rectangular, step / 2)
            x[f"{channel.name}_ac"] += rounding(
                0.0,
                limit,
                label=f"{channel.role} resolution",
                id=f"{setup.uid}/resolution/{channel.name}/{readings.name}",
                unit="V",
            )
    if "level_dc" in x and setup.fills(role := dc_role(setup)):
        input_ = setup.wired().roles[role].channel
        scale = setup.sheet(role).range_for("dc_voltage", x["level_dc"].value, input_)
        source = MeterTerms(setup, role, "dc_voltage", scale)
        x["level_dc"] = source.corrected(f"DC reference at {level}", x["level_dc"])
    if "K1" in x:
        limit = method.parameters.divider_tolerance
        x["K1"] *= rectangular(1.0, limit, label="Divider K1", id=f"{setup.uid}/divider")


def meter_terms(setup: Setup, channel: Channel, samples: Sequence[Sample], kind: str) -> MeterTerms:
    """The range on which a channel was read in the "ac" or the "dc" steps."""
    read = next(s for s in samples if s.name == channel.name and cycles.side(s.step) == kind)
    input_ = setup.wired().roles[channel.role].channel
    setting = MeterSetting(channel.function(read.step), read.range or 0.0, input_)
    return MeterTerms.of(setup, channel.role, setting)
