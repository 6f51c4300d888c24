"""Puts a step's voltage on the tee, safely, and reads it."""

from collections.abc import Iterable

from calbench.errors import MeasurementError
from calbench.lab.point_table import tidy
from calbench.lab.setup import Setup
from calbench.methods.acdc.acquisition.points import TEE, PlannedPoint
from calbench.methods.acdc.circuit import Channel, Circuit
from calbench.methods.acdc.cycles import PROBE, side
from calbench.methods.acdc.instruments import dc_role, drive, has_knob, nominal_output, share_on_tee
from calbench.methods.acdc.parameters import SweepParameters
from calbench.methods.base import Run
from calbench.records.journal import Tags
from calbench.results.notation import shown

HARMLESS = 2.0  # V; probing starts at or below this
# A knob one position out is wrong by a factor of 3 or so, and a sound converter by far less.
PLAUSIBLE = 2.0
RESIDUAL = 0.01  # of range, that a converter may show with next to no input
THERMAL_EMF = 10e-6  # V, that its leads may add
COOLING = 30.0  # s, the least wait of a probe: the heat of the last point must have gone


def probe_levels(voltage: float) -> list[float]:
    """Rising tenfold to a tenth of the voltage, each safe if the one before it was as expected."""
    levels = [voltage / 10]
    while levels[0] > HARMLESS:
        levels.insert(0, levels[0] / 10)
    return levels


class Tee:
    """Knows only what it has done itself, so a resumed run proves its knobs and warms up anew."""

    def __init__(self, run: Run, setup: Setup, p: SweepParameters, circuit: Circuit) -> None:
        self.run, self._setup, self.parameters, self.circuit = run, setup, p, circuit
        self._switched = dc_role(setup) != "source"
        self._warm_at = 0.0  # V

    def prepare(self, point: PlannedPoint, tags: Tags) -> None:
        """Knobs first, with the sources off; then proof of them; and only then the full voltage."""
        for role, size in point.knobs.items():
            self.run.turn_knob(role, size)
        if not self.run.is_live():
            self._warm_at = 0.0
            self._probe(point, tags)
        if self._warm_at != point.voltage:
            self._apply(point, point.voltage, point.frequency)
            self.run.settle(self.parameters.warm_up)
            self._warm_at = point.voltage

    def step(
        self, point: PlannedPoint, step: str, dc: float, tags: Tags, channels: Iterable[Channel]
    ) -> None:
        """`dc` is the signed level of a DC step; in an AC step, that of the next one, or 0."""
        kind = side(step)
        if kind == "ac":
            level = self._apply(point, point.voltage, point.frequency)
            if self._switched and dc:  # it reverses and settles while it is off the tee
                self.run.apply(*drive(self._setup, self._allowed(point, dc)))
        else:
            level = self._apply(point, dc)
        self.run.settle(max(self.parameters.settling, COOLING if step == PROBE else 0.0))
        read: dict[str, float] = {}
        for channel in (channel for channel in channels if kind in channel.sides):
            value = self.run.measure(
                channel.name,
                channel.role,
                point.settings.get((channel.name, step), point.settings[channel.name, kind]),
                polarity=0 if kind == "ac" else 1 if level > 0 else -1,
                tags={**tags, "step": step, "level": level},
                # An overloaded standard or converter may be burning: that stops the run.
                may_overload=channel.name not in ("standard", channel.converter) and step != PROBE,
            ).value
            if value is not None:
                read[channel.name] = value
        for channel in (channel for channel in self.circuit.converters if channel.name in read):
            output = channel.output_in_volts(read, tags)
            self._check_output(point, channel.converter, level, output, probing=step == PROBE)

    def _probe(self, point: PlannedPoint, tags: Tags) -> None:
        if any(has_knob(self._setup, role) for role in point.knobs):
            for level in probe_levels(point.voltage):
                self.step(point, PROBE, level, tags, self.circuit.converters)

    def _apply(self, point: PlannedPoint, level: float, frequency: float = 0.0) -> float:
        level = level if frequency else self._allowed(point, level)
        self.run.apply(*drive(self._setup, level, frequency))
        if self._switched:  # only now, when the source that comes in is at its level
            position = "ac" if frequency else "dc"
            text = f"Connect the tee to the {position.upper()} source alone."
            self.run.connect(TEE, position, text, live=True)
        return level

    def _allowed(self, point: PlannedPoint, level: float) -> float:
        """The DC level in whole steps of its source. The last guard of the point's ceiling."""
        if not abs(level) <= point.ceiling:
            raise MeasurementError(
                f"{shown(level, 'V')} is more than {point.name} allows, so it was not applied."
            )
        role, direct = drive(self._setup, level)
        step = self._setup.sheet(role).range_for(direct.function, level, direct.channel).resolution
        stepped = tidy(round(level / step) * step) if step else level
        return stepped if abs(stepped) <= point.ceiling else level

    def _check_output(
        self, point: PlannedPoint, role: str, level: float, read: float, *, probing: bool
    ) -> None:
        size, volts = point.knobs[role], abs(level)
        if probing:  # or the drop would hide a knob that is one position too low
            volts *= share_on_tee(self._setup, point.knobs, level, 0.0)
        # A probe that gives nothing proves nothing, unless so little is lost in the residual.
        least = max(volts / PLAUSIBLE - RESIDUAL * size, 0.0) if probing else volts / PLAUSIBLE
        low, expected, high = (
            nominal_output(self._setup, role, size, each)
            for each in (least, volts, volts * PLAUSIBLE + RESIDUAL * size)
        )
        if not low - THERMAL_EMF * probing <= abs(read) <= high + THERMAL_EMF:
            raise MeasurementError(
                f"With {shown(volts, 'V')} applied, the {role} gives {shown(read, 'V')}, not "
                f"about {shown(expected, 'V')}. Is it on its {shown(size, 'V')} range? Check its "
                "knob, its power, its leads, and the output that its datasheet gives."
            )
