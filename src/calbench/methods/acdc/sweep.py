"""What the five AC-DC methods share. Each adds its channels and its equation."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import pandas as pd

from calbench.lab.datasheet import Kind
from calbench.methods.acdc import layout
from calbench.methods.acdc.budget import PointReadings, PointResult, evaluate_point
from calbench.methods.acdc.cycles import Channel, T
from calbench.methods.acdc.evaluation import evaluate_sweep
from calbench.methods.acdc.layout import Point
from calbench.methods.acdc.parameters import SweepParameters
from calbench.methods.acdc.planning import observations_at_a_point, plan_sweep
from calbench.methods.acdc.reference import Reference
from calbench.methods.acdc.table import StepTable
from calbench.methods.acdc.tee import Tee
from calbench.methods.acdc.visit import Visit
from calbench.methods.base import Evaluation, Method, Plan, Run
from calbench.methods.common import limits
from calbench.ports import MeterSetting
from calbench.records.journal import Record, Tags
from calbench.results import Notice
from calbench.tables import Table
from calbench.uncertainty import Uncertain, coverage_factor, plus_minus
from calbench.uncertainty.coverage import DEFAULT_PROBABILITY

P = TypeVar("P", bound=SweepParameters)

STANDARD = Channel("standard", "meter_standard", converter="standard")


class Sweep(Method[P]):
    optional_roles: ClassVar[Mapping[str, Kind]] = {"dc_source": "source"}
    counting_tags = ("cycle",)
    steady = True
    quantity: ClassVar[str] = "delta"  # the name of its results
    definition: ClassVar[str] = (
        "δ = (U_ac − U_dc)/U_dc at equal output, U_dc being the mean of both polarities; "
        "the reference plane is the centre of the tee."
    )
    further_wiring = ""
    adjustments: ClassVar[int] = 0  # observations at each point that `Visit.begin` makes
    visit: ClassVar[type[Visit]] = Visit

    @property
    @abstractmethod
    def channels(self) -> Sequence[Channel]:
        """What is read, the standard first."""

    @abstractmethod
    def equation(self, x: Mapping[str, T], voltage: float) -> T:
        """The result, from the columns in `observed`, n_standard, n_item and the reference."""

    @property
    def setting_columns(self) -> Mapping[str, tuple[str, str, Sequence[str]]]:
        """Settings that enter the equation: tag -> a table's column, its unit and its steps."""
        return {}

    @cached_property
    def observed(self) -> set[str]:
        """The means of a cycle that the equation takes."""
        return {f"{channel.name}_{kind}" for channel in self.channels for kind in channel.sides}

    @cached_property
    def converters(self) -> list[str]:
        return [channel.converter for channel in self.channels if channel.converter]

    @cached_property
    def compared(self) -> list[str]:
        """Which of the standard and the item are read on both AC and DC."""
        return [c.converter or c.name for c in self.channels if len(c.sides) == 2]

    @property
    def transfers(self) -> bool:
        """Whether AC is compared with DC, rather than simply read."""
        return bool(self.compared)

    @property
    def unknown_exponents(self) -> list[str]:
        return [name for name in self.converters if self.parameters.exponent(name) is None]

    @cached_property
    def reference(self) -> Reference:
        kind = "delta" if self.transfers else "error"
        return Reference(self.setup, kind, self.parameters.certificate_correlation)

    @cached_property
    def points(self) -> list[Point]:
        layout.check_bench(self.setup, self.channels)
        _ = self.reference  # its own faults are no one point's
        return layout.lay_out(self)

    def outputs(self, read: Mapping[str, float | None], tags: Tags) -> dict[str, float]:
        """What one step's readings say that each converter gives."""
        return {role: value for role in self.converters if (value := read.get(role)) is not None}

    def corrections(
        self, readings: PointReadings, x: Mapping[str, Uncertain]
    ) -> dict[str, Uncertain]:
        """Further inputs of the equation."""
        return {}

    def notices(self) -> list[Notice]:
        """Warnings that the setup earns, whatever is read."""
        return []

    def absolute(self, result: PointResult) -> dict[str, Any]:
        """Further keys of a result, in volts."""
        return {}

    def meter_settings(
        self, ranges: Mapping[str, float], voltage: float
    ) -> dict[tuple[str, str], MeterSetting]:
        return {
            (channel.name, kind): self._meter_setting(channel, kind, ranges, voltage)
            for channel in self.channels
            for kind in channel.sides
        }

    def _meter_setting(
        self, channel: Channel, kind: str, ranges: Mapping[str, float], voltage: float
    ) -> MeterSetting:
        largest, locked = voltage * layout.METER_HEADROOM, ranges.get(channel.name)
        if role := channel.converter:
            most = layout.nominal_output(self.setup, role, ranges[role], voltage * layout.OVERDRIVE)
            largest, locked = most * layout.OUTPUT_HEADROOM, None
        return limits.meter_setting(
            self.setup,
            channel.role,
            channel.function(kind.upper()),
            voltage if locked else largest,
            nplc=self.parameters.nplc,
            locked=locked,
        )

    def plan(self) -> Plan:
        return plan_sweep(self, self.points)

    def acquire(self, run: Run) -> None:
        tee = Tee(run, self)
        each = observations_at_a_point(self)
        total = len(self.points) * each
        for point in self.points:
            visit = self.visit(self, run, tee, point)
            failure = visit.carry_out()
            if visit.stored != each:
                total += visit.stored - each
                run.expect(total)
            if failure:
                run.note(f"No result at {point.name}: {failure}")
            elif visit.measured:
                taken = PointReadings(point.voltage, point.frequency, point.ranges, visit.kept)
                value = evaluate_point(self, taken).value * 1e6
                expanded = value.u * coverage_factor(value.dof, DEFAULT_PROBABILITY)
                run.note(
                    f"{point.name}: {self.quantity} = {plus_minus(value.value, expanded, 'µV/V')}"
                )

    def evaluate(self, readings: pd.DataFrame) -> Evaluation:
        return evaluate_sweep(self, readings)

    def read_table(self, table: Table) -> Iterable[tuple[str, Sequence[Record]]]:
        _ = self.reference
        return list(StepTable(self, table).observations())
