"""How far a standard pulls a source down, through the source's output resistance."""

from calbench.lab.setup import Setup
from calbench.methods.acdc import layout
from calbench.methods.acdc.budget import PointReadings, meter_terms
from calbench.methods.acdc.cycles import Channel
from calbench.methods.common.meter_terms import INPUT_RESISTANCE_TOLERANCE, instrument_key
from calbench.ports import Function
from calbench.uncertainty import Uncertain, exact, rectangular

OUTPUT_RESISTANCE_TOLERANCE = 0.1  # makers state none


def output_resistance(setup: Setup, role: str, function: Function, level: float) -> float:
    """In ohms; 0 where the bench or the datasheet does not say."""
    if not setup.fills(role) or function not in setup.sheet(role).functions:
        return 0.0
    ranges = setup.sheet(role).ranges(function, setup.wired().roles[role].channel)
    return next((r.output_resistance or 0.0 for r in ranges if abs(level) <= r.top), 0.0)


def loading(
    setup: Setup, standard: Channel, readings: PointReadings, kind: str, level: float
) -> Uncertain:
    """1 + R·G: the source's voltage with no load, over that at the standard, on "ac" or "dc".

    Where AC and DC meet the same resistance and the same load, their factors cancel.
    """
    role = "source" if kind == "ac" else layout.dc_role(setup)
    function: Function = "ac_voltage" if kind == "ac" else "dc_voltage"
    if not (nominal := output_resistance(setup, role, function, level)):
        return exact(1.0)
    resistance = rectangular(
        nominal,
        nominal * OUTPUT_RESISTANCE_TOLERANCE,
        label=f"{setup.wired().roles[role].instrument} output resistance",
        id=f"{instrument_key(setup, role)}/output",
        unit="ohm",
    )
    return 1 + resistance * _conductance(setup, standard, readings, kind)


def _conductance(setup: Setup, standard: Channel, readings: PointReadings, kind: str) -> Uncertain:
    role = standard.converter or standard.role
    if not setup.fills(role):
        return exact(0.0)
    if not standard.converter:
        samples = next(iter(readings.cycles.values()))
        return meter_terms(setup, standard, samples, kind).conductance()
    size = readings.ranges.get(role, 0.0)
    key = f"{instrument_key(setup, role)}/input/{size!r}"
    share = rectangular(1.0, INPUT_RESISTANCE_TOLERANCE, label="standard loading", id=key)
    return layout.converter_conductance(setup, role, size) * share
