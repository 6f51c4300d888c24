"""The standard as an uncertain value: its certificate, temperature, self-heating and drift."""

from itertools import chain
from typing import Literal

from calbench.errors import InvalidKeysError
from calbench.lab.assets import SIMULATED
from calbench.lab.point_table import tidy
from calbench.lab.procedure import Resistor
from calbench.lab.setup import Setup
from calbench.lab.sources import as_source as as_source
from calbench.lab.sources import calibration_key, digest
from calbench.lab.values import Stated
from calbench.methods.common import equations
from calbench.methods.common.self_heating import power_coefficient, rows_by_nearness
from calbench.methods.common.standard_notices import standard_notices
from calbench.methods.common.temperatures import Temperatures, temperatures_of, warming
from calbench.results import Notice
from calbench.uncertainty import Uncertain, exact, loads

Coefficient = Literal["t1", "t2", "power"]  # as the ids of their sources name them
_LABELS: dict[Coefficient, str] = {"t1": "α", "t2": "β", "power": "power coefficient"}


def stated_key(setup: Setup, *numbers: float) -> str:
    standard = setup.procedure.standard
    return calibration_key(standard.asset or standard.id, *numbers, simulated=setup.simulated)


def standard_key(setup: Setup, unit: str) -> str:
    """Names one calibration of one standard, so that every run against it shares its sources."""
    standard = setup.procedure.standard
    if standard.certified is None and not standard.points and unit == "ohm":
        return stated_key(setup, *(row.value for row in standard.errors))  # a box or an ohmmeter
    if standard.points and standard.certified is None:
        rows = ((r.range, r.voltage, r.frequency, r.value, r.U / r.k) for r in standard.points)
        return stated_key(setup, *chain(*sorted([tidy(n or 0) for n in row] for row in rows)))
    stated = setup.certified(unit)
    if standard.currents:
        stated = standard.currents[0].certified.stated(unit)
    return stated_key(setup, stated.value, stated.u)


def item_key(setup: Setup, item_id: str = "") -> str:
    """Names the item, the same in every run. One that has no name is this run's alone."""
    item = setup.procedure.item
    name = item_id or item.id or item.serial or setup.uid
    return f"{'simulated/' if setup.simulated else ''}item/{name}"


def certified_value(
    setup: Setup, symbol: str, unit: str, current: float | None = None
) -> Uncertain:
    """The value on the certificate, with its own sources if it was calibrated here.

    Of a certificate with several currents, it is the row nearest to `current`.
    """
    stated, standard = setup.certified(unit), setup.procedure.standard
    label, kept = f"{symbol} certificate", {} if not standard.archive else loads(standard.archive)
    if rows := rows_by_nearness(standard, current):
        row, stated = rows[0], rows[0].certified.stated(unit)
        key = f"{stated_key(setup, stated.value, stated.u)}/{row.place}"
        return kept[row.key] if row.key in kept else as_source(stated, label=label, id=key)
    if kept:
        [value] = kept.values()
        return value
    return as_source(stated, label=label, id=standard_key(setup, unit))


def nominal_resistance(setup: Setup) -> float:
    if (value := setup.certified("ohm").value) <= 0:
        raise InvalidKeysError(
            setup.procedure_name, {"standard.value": "should be greater than 0."}
        )
    return value


def standard_resistance(
    setup: Setup, symbol: str = "R_N", *, current: float | None = None
) -> tuple[Uncertain, list[Notice]]:
    """The standard on the day and at the temperature of the run, and with `current` in it.

    The warnings are judged beside the standard's own uncertainty.
    """
    value = standard_in_use(setup, symbol, temperatures_of(setup, symbol), current)
    return value, standard_notices(setup, current, value.u / abs(value.value))


def standard_in_use(
    setup: Setup, symbol: str, temperatures: Temperatures | None, current: float | None
) -> Uncertain:
    """R = R₀·(1 + α·ΔT + β·ΔT² + power coefficient·ΔP + drift·Δt), as far as each is known."""
    nominal, standard = nominal_resistance(setup), setup.procedure.standard
    change = drift_since_calibration(setup, symbol, standard_key(setup, "ohm"))
    change += warming_of_standard(setup, symbol, temperatures)
    if current is not None and (stated := power_coefficient(standard, current)):
        rows = rows_by_nearness(standard, current)
        certified = rows[0].current if rows else standard.current or 0.0
        per_watt = _of_the_standard(setup, symbol, "power", stated)
        change += equations.change_by_power(per_watt, nominal, current, certified)
    return certified_value(setup, symbol, "ohm", current) * (1 + change)


def warming_of_standard(setup: Setup, symbol: str, temperatures: Temperatures | None) -> Uncertain:
    """α·ΔT + β·ΔT², from the temperature of its certificate."""
    standard = setup.procedure.standard
    if not (temperatures and standard.follows_temperature):
        return exact(0.0)
    alpha = _of_the_standard(setup, symbol, "t1", _stated(standard, "t1"))
    beta = _of_the_standard(setup, symbol, "t2", _stated(standard, "t2"))
    warmer = temperatures.standard - standard.reference_temperature
    return warming(setup, symbol, alpha, beta, warmer)


def item_coefficient(setup: Setup, name: str, kind: Coefficient) -> Uncertain:
    """Of the item's resistor `name`; zero if it is not stated."""
    if (stated := _stated(setup.procedure.item, kind)) is None:
        return exact(0.0)
    key = f"{item_key(setup)}/{name}/{kind}/{digest(stated.value, stated.u)}"
    return as_source(stated, label=f"{name} {_LABELS[kind]}", id=key)


def _stated(resistor: Resistor, kind: Coefficient) -> Stated | None:
    written, unit = {
        "t1": (resistor.alpha, "1/K"),
        "t2": (resistor.beta, "1/K^2"),
        "power": (resistor.power_coefficient, "1/W"),
    }[kind]
    return written.stated(unit) if written else None


def _of_the_standard(
    setup: Setup, symbol: str, kind: Coefficient, stated: Stated | None
) -> Uncertain:
    """A coefficient that referred the standard's own result here is the same source again."""
    if stated is None:
        return exact(0.0)
    standard, numbers = setup.procedure.standard, digest(stated.value, stated.u)
    key = f"{standard_key(setup, 'ohm')}/{kind}" + f"/{numbers}" * (kind == "power")
    if standard.archive:
        as_item = item_key(setup, standard.id.removeprefix(SIMULATED))
        earlier = f"{as_item}/{standard.quantity}/{kind}/{numbers}"
        if any(s.id == earlier for y in loads(standard.archive).values() for s in y.sources):
            key = earlier
    return as_source(stated, label=f"{symbol} {_LABELS[kind]}", id=key)


def drift_since_calibration(setup: Setup, symbol: str, key: str) -> Uncertain:
    """drift·Δt, as a relative change. `key` is the standard's."""
    standard = setup.procedure.standard
    if not (standard.drift and standard.calibrated):
        return exact(0.0)
    rate = as_source(standard.drift.stated("1/s"), label=f"{symbol} drift", id=f"{key}/drift")
    return rate * setup.seconds_since(standard.calibrated)
