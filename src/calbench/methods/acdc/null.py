"""The null method: two dividers, and a nanovoltmeter between the converters' outputs."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar

from pydantic import Field

from calbench.errors import BadInputError
from calbench.lab.datasheet import Kind
from calbench.lab.values import Ohms, Ratio
from calbench.methods.acdc import layout
from calbench.methods.acdc.cycles import PROBE, Channel, Sample, T, averaged, input_ratio
from calbench.methods.acdc.parameters import ConverterParameters, Exponent
from calbench.methods.acdc.sweep import STANDARD, Sweep
from calbench.methods.acdc.visit import Visit
from calbench.methods.common import limits
from calbench.ports import MeterSetting
from calbench.records.journal import Tags

DETECTOR = Channel("detector", "detector", converter="item")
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


class NullVisit(Visit):
    method: "NullTransfer"
    _resistance = 0.0

    def begin(self) -> None:
        """U_d = K1·U_x − K2·E is linear in K1, so one reading gives the null, and one proves it."""
        self._dial(FIRST_TRY * self.method.nominal_k1(self.point.ranges, self.point.voltage))
        self._null(self.observe("divider", [TRIAL], lambda samples: None))
        self._dial(averaged(self.observe("null", [PROOF], self._off_null))["K1"])

    def prepare(self) -> None:
        self.run.set_decade("divider", self._resistance)
        super().prepare()

    def _dial(self, k1: float) -> None:
        span, above = self.run.decade_span("divider"), self.method.parameters.series_resistor
        wanted = above * k1 / (1 - k1) if k1 < 1 else span.maximum
        steps = max(1, round(min(wanted, span.maximum) / span.step))
        self._resistance = float(f"{steps * span.step:.12g}")
        self.tags["K1"] = self._resistance / (self._resistance + above)

    def _null(self, samples: Sequence[Sample]) -> None:
        x = averaged(samples)
        self._dial(x["K1"] - x["detector_ac"] / x["standard_ac"])

    def _off_null(self, samples: Sequence[Sample]) -> str | None:
        x = averaged(samples)
        if abs(x["detector_ac"]) <= NULL * x["standard_ac"]:
            return None
        self._null(samples)
        return "the divider finds no null (is the detector's HI on K1?)"


class NullTransfer(Sweep[NullParameters]):
    title = "AC-DC voltage transfer difference, by the null method"
    description = (
        "The item and the standard were connected in parallel on a tee, and given alternating "
        "voltage and both polarities of direct voltage in turn. A nanovoltmeter read the "
        "difference of their divided outputs."
    )
    roles: ClassVar[dict[str, Kind]] = {
        "source": "source",
        "standard": "converter",
        "item": "converter",
        "meter_standard": "meter",
        "detector": "meter",
        "divider": "decade",
    }
    Parameters = NullParameters
    channels = (STANDARD, DETECTOR)
    adjustments = 2
    visit = NullVisit
    further_wiring = (
        "Put the divider K1 (the series resistor above the decade) across the standard's output, "
        "and K2 across the item's. Join their LO ends, and connect the detector between their "
        "taps, HI to K1."
    )

    @property
    def setting_columns(self) -> Mapping[str, tuple[str, str, Sequence[str]]]:
        return {"K1": ("K1", "1", ("ac", "dc"))}

    @cached_property
    def observed(self) -> set[str]:
        return super().observed | {"K1"}

    def outputs(self, read: Mapping[str, float | None], tags: Tags) -> dict[str, float]:
        found = super().outputs(read, tags)
        if (u_d := read.get("detector")) is not None:
            found["item"] = (float(tags["K1"]) * abs(found["standard"]) - u_d) / self.parameters.k2
        return found

    def equation(self, x: Mapping[str, T], voltage: float) -> T:
        """δ = U_x~/U_x= − (K1·U_x~ − U_d~)/(K1·U_x= − U_d=) + δ_std (Barashkova 2006, 4.3)."""
        return input_ratio(x, "standard") - input_ratio(x, "item") + x["reference"]

    def nominal_k1(self, ranges: Mapping[str, float], voltage: float) -> float:
        standard, item = (
            layout.nominal_output(self.setup, role, ranges[role], voltage)
            for role in self.converters
        )
        return self.parameters.k2 * item / standard

    def meter_settings(
        self, ranges: Mapping[str, float], voltage: float
    ) -> dict[tuple[str, str], MeterSetting]:
        setup, p = self.setup, self.parameters
        if any(abs(layout.converter_sheet(setup, r).exponent - 1) > 0.1 for r in self.converters):
            raise BadInputError("the null method needs linear converters. Use ac-dc-transfer.")
        box = setup.sheet("divider").decade
        most = box.maximum / (box.maximum + p.series_resistor) if box else 1.0
        if (k1 := self.nominal_k1(ranges, voltage)) > most:
            raise BadInputError(
                f"the null needs K1 = {k1:.3g}, and the divider reaches {most:.3g}. Lower k2."
            )
        u_x = layout.nominal_output(setup, "standard", ranges["standard"], voltage)
        shares = {"ac": FINE, "dc": FINE, PROBE: COARSE, TRIAL: COARSE, PROOF: COARSE}
        return super().meter_settings(ranges, voltage) | {
            ("detector", step): limits.meter_setting(
                setup, "detector", "dc_voltage", share * u_x, nplc=p.nplc
            )
            for step, share in shares.items()
        }
