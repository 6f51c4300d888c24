"""What the bridges and the potentiometer share: the plan, the table, and each balance's value."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeVar

import numpy as np
import pandas as pd

from calbench.analysis.study import Floats
from calbench.errors import BadInputError, MeasurementError
from calbench.lab.datasheet import Kind
from calbench.lab.observed import PARTS
from calbench.methods.base import Method, Plan, Run
from calbench.methods.common import limits
from calbench.methods.common.meter_terms import MeterTerms
from calbench.methods.common.resolution import Resolutions
from calbench.methods.common.table_columns import TableColumn, temperature_columns
from calbench.methods.resistance.bridges.balancer import (
    Balance,
    Balancer,
    NullParameters,
    detector_ranges,
)
from calbench.methods.resistance.bridges.decade import DecadeErrors, decade_sheet
from calbench.methods.resistance.bridges.nulls import DetectorPoint, Null, find_nulls, near_null
from calbench.methods.resistance.bridges.passes import passes, with_null_moved
from calbench.methods.resistance.bridges.settling import unsettled
from calbench.methods.resistance.referral import relative_to_mean
from calbench.ports import Drive, MeterSetting
from calbench.records.journal import Record
from calbench.results import Notice
from calbench.results.notation import shown
from calbench.tables import Table
from calbench.uncertainty import Output, Uncertain, rectangular

P = TypeVar("P", bound=NullParameters)
USUAL_SEARCH = 5  # settings


@dataclass(frozen=True)
class Balanced:
    resistances: Sequence[Uncertain]  # of the decade box at each null
    nulls: Sequence[Null]
    observations: pd.DataFrame
    warnings: Sequence[Notice]

    def conditions(self) -> dict[str, str]:
        settings = ", ".join(f"{null.setting.value:.8g} Ω" for null in self.nulls)
        return {"Decade at balance": settings}


class NullMethod(Method[P]):
    roles: ClassVar[dict[str, Kind]] = {"source": "source", "decade": "decade", "detector": "meter"}
    steady = True
    count: ClassVar[int]  # of balances
    interleaved: ClassVar[bool] = False  # whether each observation sweeps every balance

    @abstractmethod
    def _balances(self) -> Sequence[Balance]:
        """Raises BadInputError if a source or a resistor cannot take the drive."""

    @abstractmethod
    def _largest_signal(self) -> float:
        """The most that the detector can meet, however the circuit is out of balance."""

    @abstractmethod
    def _instructions(self) -> tuple[str, str]:
        """The wiring in words, and its diagram."""

    @abstractmethod
    def _proportions(self, decade: Sequence[Uncertain]) -> Mapping[str, Uncertain]:
        """What each result is in proportion to, from the box's resistance at each null."""

    def plan(self) -> Plan:
        p, setup, balances = self.parameters, self.setup, self._balances()
        for balance in balances:
            self._check_reach(balance)
        channel = setup.wired().roles["detector"].channel
        with limits.naming_role(setup, "detector"):
            ranges = detector_ranges(setup, self._largest_signal())
        meters = [MeterSetting("dc_voltage", scale.range, channel, p.nplc) for scale in ranges]
        feeds = [feed for balance in balances for feed in balance.feeds]
        drives: dict[str, list[Drive]] = {}
        for feed in feeds:
            for role, drive in feed.drives.items():
                drives.setdefault(role, []).append(drive)
        readings = 2 * len(feeds) * (USUAL_SEARCH + p.settings * p.observations + 1)
        wiring, diagram = self._instructions()
        return Plan(
            steps=[
                *(
                    f"Drive {setup.wired().roles[role].instrument} at "
                    f"{shown(own[0].level, 'A' if own[0].function == 'dc_current' else 'V')}, "
                    "reversed at every setting."
                    for role, own in drives.items()
                ),
                *(f"Seek balance {b.number} from {shown(b.start, 'ohm')}." for b in balances),
                f"Sweep {p.settings} settings across each null, {p.observations} times.",
                "Read one setting of each null twice, to test for settling.",
            ],
            observations=USUAL_SEARCH * self.count + self._sweeps(),
            duration=readings * (p.settling + limits.reading_time(setup, "detector", meters[0])),
            drives=drives,
            meters={"detector": meters},
            wiring=wiring,
            diagram=diagram,
            places={"detector": "the detector's place in the diagram"},
        )

    def acquire(self, run: Run) -> None:
        balancer = Balancer(run, self.setup, self.parameters, self._largest_signal())
        found = []
        for balance in self._balances():
            found.append(balancer.find(balance))
            run.expect(balancer.probes + USUAL_SEARCH * (self.count - len(found)) + self._sweeps())
            if not self.interleaved:
                balancer.sweep(found[-1:])
        if self.interleaved:
            balancer.sweep(found)

    def read_table(self, table: Table) -> Iterator[tuple[str, Sequence[Record]]]:
        settings, signals = table.numbers("setting", "ohm"), table.numbers("detector", "V")
        numbered = self.count > 1 or table.has("balance")
        numbers = table.numbers("balance") if numbered else np.ones(len(signals))
        texts, temperatures = table.texts("detector"), temperature_columns(self.setup, table)
        for index, row in enumerate(table.rows):
            where = f"{table.name}, row {row}, column"
            if not settings[index] >= 0:
                raise BadInputError(f"{where} setting: should be a resistance, of 0 or more.")
            if numbers[index] not in range(1, self.count + 1):
                known = ", ".join(map(str, range(1, self.count + 1)))
                raise BadInputError(f"{where} balance: should be one of {known}.")
            meter = None
            if self.setup.fills("detector"):
                size = abs(float(np.nan_to_num(signals[index])))
                meter = limits.meter_setting(self.setup, "detector", "dc_voltage", size)
            column = TableColumn("detector", "detector", "dc_voltage", meter)
            tags = {"balance": int(numbers[index]), "setting": float(settings[index])}
            read = (c.reading(self.setup, cells[index], {}) for c, cells in temperatures.items())
            signal = column.reading(self.setup, signals[index], tags, texts[index])
            yield f"row {row}", [signal, *read]

    def _referred(self, readings: pd.DataFrame) -> pd.DataFrame:
        """As they would have been at the run's mean temperature."""
        standard, item = (
            relative_to_mean(self.setup, part, readings["observation"]) for part in PARTS
        )
        for number in range(1, self.count + 1):
            readings = with_null_moved(readings, number, self._follows(number, standard, item))
        return readings

    def _follows(
        self, number: int, standard: Floats | float, item: Floats | float
    ) -> Floats | float:
        """How a balance's null moves with the resistors. In a bridge the box is the standard."""
        return item / standard

    def _balanced(self, readings: pd.DataFrame, decade: DecadeErrors) -> Balanced:
        """The box's true resistance at each null."""
        setup, points, warnings = self.setup, _points(readings), decade.warnings()
        used: dict[str, list[DetectorPoint]] = {}
        for number in range(1, self.count + 1):
            what = f"balance {number}"
            used[what] = [point for point in points if point.balance == number]
            if not used[what]:
                raise MeasurementError(f"There are no readings across the null of {what}.")
            if "stage" not in readings:
                used[what], notices = near_null(used[what], what)
                warnings += notices
        nulls: dict[str, Null] = {}
        if self.interleaved or not any(point.signal for point in points):
            nulls = find_nulls(used, label="observations", id=f"{setup.uid}/observations")
        for what in (name for name in used if name not in nulls):
            nulls |= find_nulls(
                {what: used[what]}, label=f"{what} sweeps", id=f"{setup.uid}/{what}"
            )
        resistances, resolutions = [], Resolutions(setup, readings)
        for number, (what, null) in enumerate(nulls.items(), 1):
            resistance = null.setting + decade.error(null.weights)
            if null.curvature:
                key = f"{setup.uid}/curvature/{number}"
                resistance += rectangular(0.0, null.curvature, label=f"{what} curvature", id=key)
            for floor in self._floors(readings, used[what], what):
                resistance += null.ohms_per_volt * floor
            if "stage" not in readings:  # a table
                own = readings[readings["balance"] == number]
                step = resolutions.of(f"{what} detector", own, None, near_zero=True)
                resistance += null.ohms_per_volt * step
            if resistance.value <= 0:
                raise MeasurementError(f"The null of {what} is at zero. Is an arm open or shorted?")
            resistances.append(resistance)
            warnings += null.warnings
        table = pd.DataFrame(
            [(p.observation, p.balance, p.setting, p.signal) for own in used.values() for p in own],
            columns=["observation", "balance", "setting", "detector"],
        )
        return Balanced(resistances, list(nulls.values()), table, warnings)

    def _unsettled(self, readings: pd.DataFrame, outputs: Sequence[Output]) -> list[Notice]:
        if "stage" not in readings:  # a table does not say in which order it was read
            return []
        return unsettled(self.setup, passes(readings), outputs, self._proportions)

    def _floors(
        self, readings: pd.DataFrame, used: Sequence[DetectorPoint], what: str
    ) -> list[Uncertain]:
        """The detector's gain and its loading scale the signal, and so leave the null alone."""
        if not self.setup.fills("detector"):
            return []
        coarsest = max(point.range for point in used)
        meter = MeterTerms.on_range(self.setup, "detector", "dc_voltage", coarsest)
        feeds = []
        if "feed" in readings:
            feeds = list(readings["feed"][readings["balance"] == used[0].balance].dropna().unique())
        names = [f"{what} detector, {feed} fed," for feed in feeds] or [f"{what} detector"]
        return [meter.floor(name) for name in names]

    def _sweeps(self) -> int:
        return self.parameters.observations * (1 if self.interleaved else self.count)

    def _check_reach(self, balance: Balance) -> None:
        where = (
            f"{self.setup.procedure_name}: balance {balance.number} is expected at "
            f"{shown(balance.start, 'ohm')}"
        )
        sheet = decade_sheet(self.setup)
        if sheet and not 2 * sheet.step <= balance.start <= sheet.maximum:
            raise BadInputError(
                f"{where}, and the decade box goes from {shown(sheet.step, 'ohm')} to "
                f"{sheet.maximum:.12g} Ω. Check the nominal values, or use another box."
            )
        if not balance.safe(balance.start):
            raise BadInputError(
                f"{where}, where the current is above the decade box's rating. Lower the current."
            )


def _points(readings: pd.DataFrame) -> list[DetectorPoint]:
    """One signal per setting and observation, from the range that it ended on. No searches."""
    return [
        DetectorPoint(each.observation, each.balance, each.setting, each.signal, each.range)
        for each in passes(readings)
    ]
