"""The null method: two dividers, and a nanovoltmeter between the converters' outputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from pydantic import Field

from calbench.errors import BadInputError
from calbench.lab.datasheet import Kind
from calbench.lab.values import Ohms, Ratio
from calbench.methods.acdc import equations
from calbench.methods.acdc.acquisition.point_measurement import PointMeasurement
from calbench.methods.acdc.acquisition.points import PlannedPoint
from calbench.methods.acdc.budget import Inputs, with_divider
from calbench.methods.acdc.circuit import (
    TRANSFER_ROLES,
    Channel,
    Circuit,
    Setting,
    standard_converter,
)
from calbench.methods.acdc.cycles import PROBE, PointReadings, StepReading, averaged
from calbench.methods.acdc.instruments import converter_sheet, nominal_output
from calbench.methods.acdc.parameters import ConverterParameters, Exponent
from calbench.methods.acdc.sweep import Sweep
from calbench.methods.base import RejectedError
from calbench.methods.common import limits
from calbench.methods.common.operands import T
from calbench.records.journal import Tags
from calbench.uncertainty import Uncertain

DIVIDER = Setting("K1", mean="K1", column="K1", unit="1", sides=("ac", "dc"))
TRIAL, PROOF = "divider AC", "null AC"  # the steps that find the null
# Of the standard's output: what the detector must hold before and after the null is found.
COARSE, FINE = 1.0, 0.004
NULL = 0.001  # and the most that it may show at a null
FIRST_TRY = 0.98  # of the nominal K1: well off the null, so that a reversed detector is found out


class NullParameters(ConverterParameters):
    exponent_standard: Exponent = Field(1.0, description="Its n")
    exponent_item: Exponent = Field(1.0, description="Its n")
    k2: float = Field(0.95, gt=0, le=1, description="The fixed divider on the item's output")
    series_resistor: Ohms = Field(1e3, description="R_s, above the decade R: K1 = R/(R + R_s)")
    divider_tolerance: Ratio = Field(1e-3, le=0.1, description="Relative limit of K1")


@dataclass(frozen=True)
class Detector(Channel):
    """It shows the item's output only as a difference from the standard's."""

    k2: float = 1.0

    def output(self, means: Mapping[str, T], kind: str) -> T:
        u_x, u_d = means[f"standard_{kind}"], means[f"detector_{kind}"]
        return equations.output_behind_null(means["K1"], u_x, u_d)

    def output_in_volts(self, read: Mapping[str, float], tags: Tags) -> float:
        u_x, u_d = abs(read["standard"]), read["detector"]
        return equations.output_behind_null(float(tags["K1"]), u_x, u_d) / self.k2


@dataclass(frozen=True)
class NullPoint(PlannedPoint):
    nominal_k1: float


class NullMeasurement(PointMeasurement):
    parameters: NullParameters
    point: NullPoint
    _resistance = 0.0

    def begin(self) -> None:
        """U_d = K1·U_x − K2·E is linear in K1, so one reading gives the null, and one proves it."""
        self._dial(FIRST_TRY * self.point.nominal_k1)
        self._null(self.observe("divider", [TRIAL], lambda readings: None))
        try:
            self._dial(averaged(self.observe("null", [PROOF], self._off_null))["K1"])
        except RejectedError as error:
            error.advice = "Check that the detector's HI is on K1, and its LO on K2."
            raise

    def prepare(self) -> None:
        self.run.set_decade("divider", self._resistance)
        super().prepare()

    def _dial(self, k1: float) -> None:
        span, above = self.run.decade_span("divider"), self.parameters.series_resistor
        wanted = above * k1 / (1 - k1) if k1 < 1 else span.maximum
        steps = max(1, round(min(wanted, span.maximum) / span.step))
        self._resistance = float(f"{steps * span.step:.12g}")
        self.tags["K1"] = self._resistance / (self._resistance + above)

    def _null(self, readings: Sequence[StepReading]) -> None:
        x = averaged(readings)
        self._dial(x["K1"] - x["detector_ac"] / x["standard_ac"])

    def _off_null(self, readings: Sequence[StepReading]) -> str | None:
        x = averaged(readings)
        if abs(x["detector_ac"]) <= NULL * x["standard_ac"]:
            return None
        self._null(readings)
        return "the divider finds no null"


class NullTransfer(Sweep[NullParameters]):
    title = "AC-DC voltage transfer difference, by the null method"
    description = (
        "The item and the standard were connected in parallel on a tee, and given alternating "
        "voltage and both polarities of direct voltage in turn. A nanovoltmeter read the "
        "difference of their divided outputs."
    )
    roles: ClassVar[dict[str, Kind]] = {**TRANSFER_ROLES, "detector": "meter", "divider": "decade"}
    Parameters = NullParameters
    measurement = NullMeasurement

    @cached_property
    def circuit(self) -> Circuit:
        p = self.parameters
        detector = Detector("detector", "detector", "item", p.exponent_item, p.item_range, k2=p.k2)
        wiring = (
            "Put the divider K1 (the series resistor above the decade) across the standard's "
            "output, and K2 across the item's. Join their LO ends, and connect the detector "
            "between their taps, HI to K1."
        )
        return Circuit([standard_converter(p), detector], [DIVIDER], wiring, adjustments=2)

    def equation(self, x: Inputs[T]) -> T:
        return equations.null_difference(x.certified, *map(x.ratio, self.circuit.channels))

    def with_own_terms(self, x: Inputs[Uncertain], point: PointReadings) -> Inputs[Uncertain]:
        return with_divider(self.setup, x, self.parameters.divider_tolerance)

    def plan_point(self, voltage: float, frequency: float) -> NullPoint:
        setup, p, point = self.setup, self.parameters, super().plan_point(voltage, frequency)
        if any(abs(converter_sheet(setup, role).exponent - 1) > 0.1 for role in point.knobs):
            raise BadInputError("the null method needs linear converters. Use ac-dc-transfer.")
        u_x, e_item = (nominal_output(setup, *knob, voltage) for knob in point.knobs.items())
        box = setup.sheet("divider").decade
        most = box.maximum / (box.maximum + p.series_resistor) if box else 1.0
        if (k1 := p.k2 * e_item / u_x) > most:
            raise BadInputError(
                f"the null needs K1 = {k1:.3g}, and the divider reaches {most:.3g}. Lower k2."
            )
        shares = {"ac": FINE, "dc": FINE, PROBE: COARSE, TRIAL: COARSE, PROOF: COARSE}
        settings = dict(point.settings)
        for step, share in shares.items():
            settings["detector", step] = limits.meter_setting(
                setup, "detector", "dc_voltage", share * u_x, nplc=p.nplc
            )
        return NullPoint(voltage, frequency, point.ranges, point.knobs, settings, point.ceiling, k1)
