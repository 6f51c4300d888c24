"""An AC source against a transfer standard and its DC, or against a calibrated meter."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

from calbench.errors import BadInputError
from calbench.lab.datasheet import Kind
from calbench.methods.acdc.absolute import AbsoluteSweep
from calbench.methods.acdc.budget import PointReadings, PointResult
from calbench.methods.acdc.cycles import Channel, T
from calbench.methods.acdc.layout import dc_role
from calbench.methods.acdc.loading import loading, output_resistance
from calbench.methods.acdc.parameters import SourceParameters, point_name
from calbench.methods.acdc.reference import KINDS
from calbench.results import Notice
from calbench.uncertainty import Uncertain

RESISTIVE_UP_TO = 50e3  # Hz; there, 50 Ω into 200 pF loses 5 µV/V


class AcSource(AbsoluteSweep[SourceParameters]):
    title = "Alternating voltage of a source"
    description = (
        "The item's alternating voltage was measured with the standard: by transfer to a known "
        "direct voltage of both polarities, or directly where the standard is a calibrated meter."
    )
    definition = "error = (output − setting)/setting, of the rms voltage."
    roles: ClassVar[dict[str, Kind]] = {"source": "source", "meter_standard": "meter"}
    Parameters = SourceParameters

    @property
    def standard_gives(self) -> str | None:
        asked, stated = self.parameters.standard_gives, self.setup.procedure.standard.quantity
        if asked == "error" and self.setup.fills("standard"):
            raise BadInputError(
                f"{self.setup.procedure_name}, parameters.standard_gives: the standard on this "
                "bench is a converter, which has no error of indication. Take the key out."
            )
        return asked or (stated if stated in KINDS else None)

    @property
    def channels(self) -> Sequence[Channel]:
        return (self.standard,)

    @property
    def setting_columns(self) -> Mapping[str, tuple[str, str, Sequence[str]]]:
        return {"level": ("dc", "V", ("dc",))} if self.transfers else {}

    @cached_property
    def observed(self) -> set[str]:
        return super().observed | {"level_dc"}

    def equation(self, x: Mapping[str, T], voltage: float) -> T:
        """The standard sees the source's AC and DC each divided by its own loading factor."""
        return self.alternating(x, "level_dc") * x["loading"] / voltage - 1

    def corrections(
        self, readings: PointReadings, x: Mapping[str, Uncertain]
    ) -> dict[str, Uncertain]:
        factor = loading(self.setup, self.standard, readings, "ac", readings.voltage)
        if self.transfers:
            factor /= loading(self.setup, self.standard, readings, "dc", x["level_dc"].value)
        return {"loading": factor}

    def absolute(self, result: PointResult) -> dict[str, Any]:
        output = (1 + result.value) * result.readings.voltage
        return {"ac_voltage": {"value": output.value, "u": output.u}}

    def notices(self) -> list[Notice]:
        return [*self._about_the_dc(), *self._about_capacitance()]

    def _about_capacitance(self) -> list[Notice]:
        points = [
            point_name(voltage, frequency)
            for voltage, frequency in self.parameters.wanted()
            if frequency > RESISTIVE_UP_TO
            and output_resistance(self.setup, "source", "ac_voltage", voltage)
        ]
        text = (
            f"At {'; '.join(points)}, the capacitance of the cable and the standard pulls the "
            "source down through its output resistance. This is not corrected. "
            "See that the parameter connection_at_1mhz covers it."
        )
        return [Notice("capacitive-loading", text)] if points else []

    def _about_the_dc(self) -> list[Notice]:
        setup = self.setup
        if setup.bench is None or not self.transfers:
            return []
        if not setup.fills(dc_role(setup)):
            text = "The bench names no source, so the DC reference is taken as exact. Add its role."
            return [Notice("no-dc-reference", text)]
        if dc_role(setup) == "source":
            return []
        text = (
            "AC and DC reach the standard by different leads and relays, whose drops cancel only "
            "as far as they are equal. See that the parameter connection covers the difference."
        )
        return [Notice("two-paths", text)]
