"""Direct comparison: one current through the standard and the item, and the ratio of voltages."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
import pandas as pd

from calbench.errors import InvalidKeysError, MeasurementError
from calbench.lab.datasheet import Kind
from calbench.methods.base import Evaluation, Method, Plan, Run
from calbench.methods.common import limits, polarity, settling
from calbench.methods.common.standards import nominal_resistance
from calbench.methods.common.table_columns import TableColumn, rows_as_observations
from calbench.methods.resistance.direct.evaluation import evaluate_comparison
from calbench.methods.resistance.direct.parameters import Parameters
from calbench.methods.resistance.direct.wiring import DIAGRAM, instructions
from calbench.methods.resistance.notices import unlike_sizes
from calbench.ports import Drive, MeterSetting
from calbench.records.journal import Record
from calbench.results.notation import shown
from calbench.tables import Table

METERS = {"U_N": "meter_n", "U_X": "meter_x"}
HEADROOM = 1.05  # the item may be this far above its nominal value without an overload
OVER_RATING = 1.05  # of the measured current, at which a run stops


class DirectComparison(Method[Parameters]):
    title = "Direct comparison of resistance"
    description = (
        "The same direct current passed through the standard and the item. The item's resistance "
        "follows from the ratio of the voltages across them."
    )
    roles: ClassVar[dict[str, Kind]] = {"source": "source", "meter_n": "meter", "meter_x": "meter"}
    steady = True
    Parameters = Parameters

    def plan(self) -> Plan:
        p, setup = self.parameters, self.setup
        r_n, r_x = nominal_resistance(setup), setup.nominal("ohm")
        limits.check_rating(setup, "standard", setup.procedure.standard, r_n, self._current)
        limits.check_rating(setup, "item", setup.procedure.item, r_x, self._current)
        drive, settings = self._drive(), self._expected_settings()
        order = self._order(0)
        each = sum(
            p.settling + limits.reading_time(setup, METERS[name], settings[name])
            for _, name in order
        )
        return Plan(
            steps=[
                f"Drive {shown(self._current, 'A')} through the standard, {shown(r_n, 'ohm')}, "
                f"and the item, {shown(r_x, 'ohm')}.",
                *(
                    f"Read {name} with {setup.wired().roles[role].instrument} on its "
                    f"{shown(settings[name].range, 'V')} range."
                    for name, role in METERS.items()
                ),
                f"Make {p.observations} observations of {len(order)} readings: "
                f"{polarity.DESCRIPTIONS[p.polarity]}.",
            ],
            observations=p.observations,
            duration=p.observations * each,
            drives={"source": [drive]},
            meters={role: [settings[name]] for name, role in METERS.items()},
            wiring=instructions(setup),
            diagram=DIAGRAM,
            places={
                "meter_n": "the standard's potential terminals",
                "meter_x": "the item's potential terminals",
            },
            warnings=unlike_sizes(r_n, r_x),
        )

    def acquire(self, run: Run) -> None:
        p = self.parameters
        drive, settings, expected = self._drive(), self._expected_settings(), self._voltages

        def take(index: int) -> None:
            for sign, name in self._order(index):
                run.connect_meter(METERS[name])
                if sign:
                    run.apply("source", drive.signed(sign))
                else:
                    run.standby("source")
                run.settle(p.settling)
                size = expected[name] if sign else 0.0
                run.measure(name, METERS[name], settings[name], polarity=sign, expected=size)

        for index in range(p.observations):
            run.observe(str(index + 1), partial(take, index), fault=self._stop_if_wrong)

    def evaluate(self, readings: pd.DataFrame) -> Evaluation:
        loaded = not (self._shares_a_meter() and self._holds_voltage())
        evaluate = partial(evaluate_comparison, self.setup, self.parameters, loaded=loaded)
        return settling.checked(evaluate, readings, self._steps)

    def read_table(self, table: Table) -> Iterator[tuple[str, Sequence[Record]]]:
        signs = {"+": 1, "-": -1} if table.has("U_N+") or table.has("U_X+") else {"": 1}
        values = {
            (name, mark): table.numbers(name + mark, "V") for name in METERS for mark in signs
        }
        settings: dict[str, MeterSetting] = {}
        if self.setup.bench is not None:
            largest = {
                name: max(np.abs(np.nan_to_num(values[name, mark])).max() for mark in signs)
                for name in METERS
            }
            settings = self._settings(largest)
        columns = {
            TableColumn(
                name, METERS[name], "dc_voltage", settings.get(name), signs[mark], name + mark
            ): found
            for (name, mark), found in values.items()
        }
        return rows_as_observations(self.setup, table, columns)

    def _order(self, index: int) -> list[tuple[int, str]]:
        scheme = self.parameters.polarity
        return polarity.sequence(scheme, index, *METERS, by_hand=self._is_moved_by_hand())

    def _steps(self, taken: settling.Taken) -> Iterator[settling.Steps]:
        """What changed just before each reading, whichever order the readings are in."""
        before = taken.polarity_before
        if self.setup.fills("source") and not self.setup.sheet("source").bipolar:
            before = np.where(before == taken.polarity, before, 0)  # it is off while it is turned
        if self._is_moved_by_hand():
            before = np.where(taken.moved, 0, before)  # and while the meter is moved
        elif self._shares_a_meter():
            jump = before * taken.size_before / taken.size - taken.polarity
            yield settling.Steps(settling.METER_MOVED, np.where(taken.moved, jump, 0.0))
        cause, sizes = "a change of the current", before - taken.polarity
        yield from taken.together_and_apart(cause, sizes)
        if not taken.polarity.all():  # a source may be slow to come on, and yet go off at once
            yield settling.Steps(cause, sizes * np.abs(taken.polarity))

    @property
    def _current(self) -> float:
        """A run needs it; a table of readings does not."""
        if self.parameters.current is None:
            problem = {"parameters.current": "this key is required. Add it."}
            raise InvalidKeysError(self.setup.procedure_name, problem)
        return self.parameters.current

    @cached_property
    def _voltages(self) -> dict[str, float]:
        return {
            "U_N": self._current * nominal_resistance(self.setup),
            "U_X": self._current * self.setup.nominal("ohm"),
        }

    @cached_property
    def _rating(self) -> float:
        """The most current that both resistors bear."""
        procedure = self.setup.procedure
        return min(
            procedure.standard.current_rating(nominal_resistance(self.setup)),
            procedure.item.current_rating(self.setup.nominal("ohm")),
        )

    def _expected_settings(self) -> dict[str, MeterSetting]:
        return self._settings({name: HEADROOM * u for name, u in self._voltages.items()})

    def _settings(self, largest: dict[str, float]) -> dict[str, MeterSetting]:
        """One meter stays on one range for both voltages, so that its gain error cancels."""
        if self._shares_a_meter():
            largest = dict.fromkeys(largest, max(largest.values()))
        p = self.parameters
        return {
            name: limits.meter_setting(
                self.setup, role, "dc_voltage", largest[name], nplc=p.nplc, locked=p.range
            )
            for name, role in METERS.items()
        }

    def _shares_a_meter(self) -> bool:
        bench = self.setup.bench
        return bench is not None and bench.leads("meter_n") == bench.leads("meter_x")

    def _is_moved_by_hand(self) -> bool:
        return self._shares_a_meter() and not self.setup.wired().roles["meter_n"].route

    def _holds_voltage(self) -> bool:
        if self.parameters.supply or not self.setup.fills("source"):
            return self.parameters.supply == "voltage"
        return limits.steady_function(self.setup, "source", self.parameters.current) == "dc_voltage"

    def _drive(self) -> Drive:
        p = self.parameters
        r_n, r_x = nominal_resistance(self.setup), self.setup.nominal("ohm")
        if p.compliance and self._holds_voltage():
            text = "a supply that holds its voltage has no compliance. Take the key out."
            raise InvalidKeysError(self.setup.procedure_name, {"parameters.compliance": text})
        return limits.dc_drive(
            self.setup,
            "source",
            self._current,
            r_n + r_x,
            function="dc_voltage" if self._holds_voltage() else "dc_current",
            compliance=p.compliance,
            most_current=self._rating,
        )

    def _stop_if_wrong(self, records: Sequence[Record]) -> None:
        """Stops at once, rather than after the last observation, if the bench is plainly wrong."""
        for name, expected in self._voltages.items():
            forward, *others = (
                [r.value or 0.0 for r in records if r.name == name and r.polarity == sign]
                for sign in (1, -1, 0)
            )
            base = next((sum(values) / len(values) for values in others if values), 0.0)
            size = abs(sum(forward) / len(forward) - base) / (2 if others[0] else 1)
            largest = max(abs(r.value or 0.0) for r in records if r.name == name)
            # The evaluation would refuse half the largest reading, when it is too late to repeat.
            if size <= max(0.1 * expected, largest / 2):
                raise MeasurementError(
                    f"{name} should be about {shown(expected, 'V')} and follow the current, but "
                    f"it gives {shown(size, 'V')}. Check the leads of {METERS[name]}, that the "
                    "current flows and reverses, and the nominal values."
                )
            current = size / expected * self._current
            if name == "U_N" and current > OVER_RATING * self._rating:
                raise MeasurementError(
                    f"U_N shows a current of {shown(current, 'A')}, and the resistors' ratings "
                    f"allow {shown(self._rating, 'A')}. Check the source's setting, and the "
                    "standard's value."
                )
