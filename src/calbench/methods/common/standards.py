"""The standard as an uncertain value: its certificate, temperature and drift."""

import hashlib
from itertools import chain

from calbench.errors import InvalidKeysError
from calbench.lab.point_table import tidy
from calbench.lab.setup import Setup
from calbench.lab.values import Stated
from calbench.results import Notice
from calbench.uncertainty import Uncertain, arcsine, exact, loads, normal, rectangular, triangular

_BOUNDED = {"rectangular": rectangular, "triangular": triangular, "arcsine": arcsine}


def as_source(stated: Stated, *, label: str, id: str) -> Uncertain:
    unit = "V/V" if stated.unit == "1" else stated.unit
    if stated.distribution == "normal":
        return normal(stated.value, stated.u, dof=stated.dof, label=label, id=id, unit=unit)
    bounded = _BOUNDED[stated.distribution]
    return bounded(stated.value, stated.half_width, dof=stated.dof, label=label, id=id, unit=unit)


def calibration_key(standard_id: str, *numbers: float, simulated: bool) -> str:
    """Names what is stated of a standard with these numbers, the same wherever it is used.

    A certificate's number is no part of it, since a run may be given that only at issue.
    """
    digest = hashlib.sha256(repr([tidy(n) + 0.0 for n in numbers]).encode()).hexdigest()[:12]
    return f"{'simulated/' if simulated else ''}standard/{standard_id}/{digest}"


def stated_key(setup: Setup, *numbers: float) -> str:
    standard = setup.procedure.standard
    return calibration_key(standard.asset or standard.id, *numbers, simulated=setup.simulated)


def standard_key(setup: Setup, unit: str) -> str:
    """Names one calibration of one standard, so that every run against it shares its sources."""
    standard = setup.procedure.standard
    if standard.points and standard.certified is None:
        rows = ((r.range, r.voltage, r.frequency, r.value, r.U / r.k) for r in standard.points)
        return stated_key(setup, *chain(*sorted([tidy(n or 0) for n in row] for row in rows)))
    stated = setup.certified(unit)
    return stated_key(setup, stated.value, stated.u)


def certified_value(setup: Setup, symbol: str, unit: str) -> Uncertain:
    """The value on the certificate, with its own sources if it was calibrated here."""
    stated = setup.certified(unit)
    if (archive := setup.procedure.standard.archive) is not None:
        [value] = loads(archive).values()
        return value
    return as_source(stated, label=f"{symbol} certificate", id=standard_key(setup, unit))


def nominal_resistance(setup: Setup) -> float:
    if (value := setup.certified("ohm").value) <= 0:
        raise InvalidKeysError(
            setup.procedure_name, {"standard.value": "should be greater than 0."}
        )
    return value


def standard_resistance(setup: Setup, symbol: str = "R_N") -> tuple[Uncertain, list[Notice]]:
    """R = R₀·(1 + α·ΔT + β·ΔT² + drift·Δt), on the day and at the temperature of the run."""
    nominal_resistance(setup)
    standard, conditions = setup.procedure.standard, setup.procedure.conditions
    key, change, warnings = standard_key(setup, "ohm"), exact(0.0), []
    if conditions.temperature is not None:
        warmer = rectangular(
            conditions.temperature - standard.reference_temperature,
            conditions.temperature_half_width,
            label=f"{symbol} temperature",
            id=f"{setup.uid}/temperature",
            unit="K",
        )
        for name, written, power in (("α", standard.alpha, 1), ("β", standard.beta, 2)):
            if written is not None:
                stated = written.stated("1/K" if power == 1 else "1/K^2")
                coefficient = as_source(stated, label=f"{symbol} {name}", id=f"{key}/t{power}")
                change += coefficient * (warmer if power == 1 else warmer * warmer)
    elif standard.alpha or standard.beta:
        finding = (
            "The standard has temperature coefficients, but no temperature is given, so it is "
            "not corrected."
        )
        warnings.append(Notice("no-temperature", finding, "Set conditions.temperature."))
    change += drift_since_calibration(setup, symbol, key)
    return certified_value(setup, symbol, "ohm") * (1 + change), warnings


def drift_since_calibration(setup: Setup, symbol: str, key: str) -> Uncertain:
    """drift·Δt, as a relative change. `key` is the standard's."""
    standard = setup.procedure.standard
    if not (standard.drift and standard.calibrated):
        return exact(0.0)
    rate = as_source(standard.drift.stated("1/s"), label=f"{symbol} drift", id=f"{key}/drift")
    return rate * (setup.date - standard.calibrated).total_seconds()
