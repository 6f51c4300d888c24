"""Reads the bench's thermometers inside every observation, without the method's knowledge."""

from collections.abc import Callable, Sequence
from typing import Any

from calbench.errors import ChangedError, InstrumentError, MeasurementError
from calbench.methods import Method, Plan, Record
from calbench.ports import HUMIDITY, THERMOMETERS, UNITS
from calbench.results.notation import shown
from calbench.runner.connections import Connections
from calbench.runner.recorder import Recorder
from calbench.runner.thermometer_plan import (
    PROBE_SETTLING,
    lifted_groups,
    sharers,
    thermometer_roles,
)
from calbench.runner.typed import as_read

POSSIBLE = (-40.0, 100.0)  # °C; beyond them it is the probe that is wrong, even in a chamber
JUMP = 1.0  # K within one observation, beyond what the fastest room does in that time
FASTEST = 1 / 60  # K/s


class Thermometers:
    def __init__(
        self,
        method: Method[Any],
        plan: Plan,
        recorder: Recorder,
        connections: Connections,
        wait: Callable[[float], None],
    ) -> None:
        self._setup, self._bench, self._plan = method.setup, method.setup.wired(), plan
        self._recorder, self._connections, self._wait = recorder, connections, wait
        self.roles = thermometer_roles(method)
        self._by_meter: dict[str, list[str]] = {}
        # Typed ones first: a person may take long, and the others belong beside the readings.
        for role in sorted(self.roles, key=self._bench.by_hand, reverse=True):
            self._by_meter.setdefault(self._bench.roles[role].instrument, []).append(role)
        self._shared = {m: sharers(method, roles[0]) for m, roles in self._by_meter.items()}
        self.settling = 0.0  # s, the method's last wait before a reading

    def around(self, take: Callable[[], object]) -> None:
        """A typed thermometer is read at the start, so that any next prompt can fix it."""
        before: dict[str, Record] = {}
        for meter in self._by_meter:
            before |= self._visit(meter, rest=True)
        take()
        for meter, roles in self._by_meter.items():
            if not self._bench.by_hand(roles[0]):
                for role, record in self._visit(meter, rest=False).items():
                    self._refuse_a_jump(before[role], record)

    def _visit(self, meter: str, *, rest: bool) -> dict[str, Record]:
        """Read a meter's thermometers. A meter of the method's is left just as it was found."""
        roles, connections = self._by_meter[meter], self._connections
        if not (own := self._shared[meter]):
            return {role: self._read(role) for role in roles}
        leads, *wiring = groups = lifted_groups(self._bench, roles[0])
        if wiring and connections.has_loose_leads(ignoring=self.roles):
            raise MeasurementError(
                f"{meter} is connected by hand, so the switch cannot bring it to the probe alone. "
                "Add this method's routes to [wiring] in the bench, and start a new run."
            )
        places = {g: p for g, p in connections.lift(groups).items() if p not in roles}
        found = {role: self._read(role) for role in roles}
        # Its measuring current must never reach the method's circuit.
        planned = (setting for role in own for setting in self._plan.meters.get(role, ()))
        if setting := self._recorder.last_of_method.get(meter) or next(planned, None):
            self._recorder.configure(meter, setting)
        connections.lift([leads])
        for group, position in places.items():
            connections.select(group, position, "")
        if rest and places and setting:
            # A method counts on the meter having made its last reading at this place. Otherwise
            # one quantity would always be the less settled, and that would be a constant bias.
            self._wait(self.settling + self._setup.datasheets[meter].seconds_to_read(setting))
        return found

    def _read(self, role: str) -> Record:
        leads = self._bench.leads(role)
        if self._bench.roles[role].route and not self._connections.is_at(leads, role):
            self._connections.select(leads, role, "")
            self._wait(PROBE_SETTLING)
        temperature, *others = self._plan.meters[role]
        record = self._recorder.measure(THERMOMETERS[role], role, temperature, 0, {}, None, False)
        self._require_possible(record)
        for setting in others:
            self._recorder.measure(HUMIDITY, role, setting, 0, {}, None, False)
        return record

    def _require_possible(self, record: Record) -> None:
        low, high = (as_read(self._bench, record, limit) for limit in POSSIBLE)
        if not low <= (record.value or 0.0) <= high:
            mend = "its unit" if record.function == "temperature" else "r0 in the bench"
            raise InstrumentError(
                f"{_read([record])}, which is not between {POSSIBLE[0]:g} °C and "
                f"{POSSIBLE[1]:g} °C. Check the probe, its leads, and {mend}."
            )

    def _refuse_a_jump(self, before: Record, after: Record) -> None:
        kelvin = as_read(self._bench, after, 1.0) - as_read(self._bench, after, 0.0)
        moved = abs((after.value or 0.0) - (before.value or 0.0)) / kelvin
        if moved > JUMP + FASTEST * ((after.time or 0.0) - (before.time or 0.0)):
            reason = f"{_read([before, after])}, and no room changes so fast."
            raise ChangedError(f"{reason} Check the probe and its contacts.", reason)


def _read(records: Sequence[Record]) -> str:
    values = " and then ".join(shown(r.value or 0.0, UNITS[r.function]) for r in records)
    return f"{records[0].instrument} read {values} for {records[0].name}"
