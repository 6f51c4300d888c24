"""Warnings that the standard may not have, in this run, the value that the budget gives it."""

import math
from collections.abc import Iterator

from calbench.lab.drift import SAME_CURRENT, SAME_TEMPERATURE, YEAR_IN_SECONDS, years
from calbench.lab.setup import Setup
from calbench.methods.common.self_heating import power_coefficient
from calbench.results import Notice
from calbench.results.notation import shown

# An error of half of u that is left out takes the coverage from 95 % down to 93 %.
MATTERS = 0.5
# Where a figure is not stated, these say whether it could matter. They correct nothing.
LIKELY_ALPHA = 5e-6  # per K: the upper end for wire-wound standards
LIKELY_DRIFT = 2e-6  # per year: what the makers of good standards specify
LIKELY_HEATING = 1e-3  # per W: 10 ppm/K, and 100 K/W to still air
# Standards are certified at up to this power, so only more than it is a sign of another current.
# Not so a small resistance, which is certified at currents that differ widely.
USUAL_POWER = 0.01  # W
SMALL_RESISTANCE = 11.0  # ohm, so that every 10 Ω is below it
OLD = 2.0  # years: twice the usual interval between calibrations


def standard_notices(setup: Setup, current: float | None, relative_u: float) -> list[Notice]:
    """`current` flowed in the standard, if that is known. `relative_u` is the result's."""
    least = MATTERS * relative_u
    return [*_temperature(setup, least), *_heating(setup, current, least), *_drift(setup, least)]


def in_ppm(ratio: float) -> str:
    rounded = float(f"{ratio:.2g}")
    return f"{rounded * 1e6:g} ppm" if abs(rounded) < 1e-3 else f"{rounded * 100:g} %"


def at_current(current: float) -> str:
    return shown(float(f"{current:.3g}"), "A") if current else "zero power"


def _temperature(setup: Setup, least: float) -> Iterator[Notice]:
    standard, conditions = setup.procedure.standard, setup.procedure.conditions
    if conditions.temperature is None:
        if standard.follows_temperature:
            finding = (
                "The standard has temperature coefficients, but no temperature is given, so it is "
                "not corrected."
            )
            yield Notice("no-temperature", finding, "Set conditions.temperature.")
        return
    off = abs(conditions.temperature - standard.reference_temperature)
    reach = max(round(off, 9), conditions.temperature_half_width)
    if not standard.alpha and reach > SAME_TEMPERATURE and LIKELY_ALPHA * reach > least:
        yield Notice(
            "no-alpha",
            f"The standard's value holds at {standard.reference_temperature:g} °C, and it was used "
            f"at {conditions.temperature_text}. Its temperature coefficient is not stated, so the "
            f"result may be wrong by some {in_ppm(LIKELY_ALPHA * reach)}.",
            "Enter the standard's alpha, or measure nearer to its certified temperature.",
        )


def _heating(setup: Setup, current: float | None, least: float) -> Iterator[Notice]:
    standard, ohms = setup.procedure.standard, setup.certified("ohm").value
    known, certified = power_coefficient(standard, current), standard.current
    per_watt = LIKELY_HEATING if known is None else abs(known.value) + 2 * known.u
    if current is None:
        highest = max((row.current for row in standard.currents), default=certified or 0.0)
        if standard.power_coefficient or per_watt * ohms * highest**2 > least:
            held = "" if certified is None else f" Its value at {at_current(certified)} is used."
            yield Notice(
                "current-unknown",
                "The current in the standard is not known, so it is not corrected for "
                f"self-heating.{held}",
                "State the current among the parameters, if the method has a key for it.",
            )
    elif certified is None:
        usual = USUAL_POWER if known is None and ohms > SMALL_RESISTANCE else 0.0
        if (error := per_watt * (ohms * current**2 - usual)) > least:
            taken = "Its value is taken to hold at zero power. " * (known is not None)
            yield Notice(
                "no-certified-current",
                f"The standard carried {at_current(current)}, and the current at which it was "
                f"certified is not stated. {taken}Self-heating may make the result wrong by some "
                f"{in_ppm(error)}.",
                "Enter the standard's current, from its certificate.",
            )
    elif known is None:
        error = per_watt * ohms * abs(current**2 - certified**2)
        if error > least and not math.isclose(current, certified, rel_tol=SAME_CURRENT):
            yield Notice(
                "no-power-coefficient",
                f"The standard's value holds at {at_current(certified)}, and it carried "
                f"{at_current(current)}. Its power coefficient is not stated, so self-heating may "
                f"make the result wrong by some {in_ppm(error)}.",
                "Enter the standard's power_coefficient, or measure at its certified current.",
            )


def _drift(setup: Setup, least: float) -> Iterator[Notice]:
    standard = setup.procedure.standard
    if standard.calibrated is None:
        return
    age, history = years(standard.calibrated, setup.date), standard.history
    entered, u = 0.0, 0.0  # per year
    if standard.drift:
        stated = standard.drift.stated("1/s")
        entered, u = (figure * YEAR_IN_SECONDS for figure in (stated.value, stated.u))
    # A difference within twice its uncertainty may be chance.
    if history and abs(missed := history.per_year - entered) > 2 * math.hypot(history.u, u):
        if abs(missed * age) > least:
            used = f"{in_ppm(entered)} a year is entered" if standard.drift else "none is entered"
            yield Notice(
                "drift-in-history",
                f"The standard's {history.calibrations} calibrations show a drift of "
                f"{in_ppm(history.per_year)} a year, and {used}. The result may be about "
                f"{in_ppm(abs(missed * age))} too {'low' if missed * age > 0 else 'high'}.",
                f"Enter the standard's drift. Its history gives {in_ppm(history.per_year)}/year, "
                f"with u = {in_ppm(history.u)}/year.",
            )
    elif not standard.drift and age >= OLD:
        shown_at_most = abs(history.per_year) + 2 * history.u if history else math.inf
        if (error := min(LIKELY_DRIFT, shown_at_most) * age) > least:
            yield Notice(
                "no-drift",
                f"The standard was calibrated {age:.1f} years before this work, and no drift is "
                f"stated, so the result may be wrong by some {in_ppm(error)}.",
                "Enter the standard's drift, or have it calibrated again.",
            )
