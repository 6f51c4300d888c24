"""The result of a direct comparison, from its raw readings (Pleština 2022)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from calbench.errors import MeasurementError
from calbench.lab.observed import Part
from calbench.lab.setup import Setup
from calbench.methods.base import Evaluation
from calbench.methods.common import polarity, type_a
from calbench.methods.common.certified_points import Offsets
from calbench.methods.common.independence import independence_of_all
from calbench.methods.common.meter_terms import MeterTerms
from calbench.methods.common.resolution import Resolutions
from calbench.methods.common.standards import nominal_resistance
from calbench.methods.resistance.corrections import Corrections
from calbench.methods.resistance.direct.equations import loaded_ratio
from calbench.methods.resistance.direct.parameters import USUAL_EMF, Parameters
from calbench.methods.resistance.notices import AS_EXPECTED, far_from_nominal, unlike_sizes
from calbench.methods.resistance.referral import relative_to_mean
from calbench.methods.resistance.stated_inputs import item_nominal
from calbench.results import Notice
from calbench.results.notation import shown
from calbench.uncertainty import Output, correlation, exact, rectangular

PART_OF: dict[str, Part] = {"U_N": "standard", "U_X": "item"}
NAMES = ("U_N", "U_X")
STEADY = 0.01  # most relative spread of the current


def evaluate_comparison(
    setup: Setup, p: Parameters, readings: pd.DataFrame, *, loaded: bool
) -> Evaluation:
    """`loaded` is false where one meter is moved between the resistors of a stiff voltage source.

    That loads both readings alike, and a correction would then add an error.
    """
    table, warnings = _voltages(readings)
    corrections = Corrections(setup)
    r_n = corrections.standard(float(table["U_N"].mean()) / nominal_resistance(setup))
    columns = {
        name: table[name].to_numpy() / relative_to_mean(setup, part, table.index)
        for name, part in PART_OF.items()
    }
    key = f"{setup.uid}/observations"
    read = type_a.means(columns, label="U_N and U_X", id=key, unit="V")
    one_polarity = set(readings["polarity"].unique()) == {1}
    offsets_stay = one_polarity and p.polarity == "none"
    u, g = dict(read), dict.fromkeys(NAMES, exact(0.0))
    # A meter's errors at a negative reading are not those at a positive one.
    first = readings.groupby("name")["value"].first()
    signs = {name: math.copysign(1.0, first[name]) if offsets_stay else 1.0 for name in NAMES}
    levels = [signs[name] * read[name].value for name in NAMES]
    nulled = p.polarity == "offset" and -1 not in readings["polarity"].to_numpy()
    offsets: Offsets = "stay" if offsets_stay else "nulled" if nulled else "reversed"
    resolutions = Resolutions(setup, readings)
    for name, meter in zip(NAMES, _meters(setup, readings, levels, offsets), strict=True):
        if meter:
            u[name] = signs[name] * meter.corrected(name, signs[name] * u[name])
            g[name] = meter.conductance() if loaded else g[name]
            if offsets_stay:
                u[name] += signs[name] * meter.zero()
        u[name] += resolutions.of(name, readings[readings["name"] == name], meter)
        if offsets_stay and p.thermal_emf:
            label, key = f"{name} thermal EMF", f"{setup.uid}/emf/{name}"
            u[name] += rectangular(0.0, p.thermal_emf, label=label, id=key, unit="V")
    seen = loaded_ratio(u["U_N"], u["U_X"], r_n, g["U_N"], g["U_X"])
    constants = r_n.value, g["U_N"].value, g["U_X"].value
    table["R_X"] = loaded_ratio(columns["U_N"], columns["U_X"], *constants)
    if not (table["R_X"] > 0).all():
        raise MeasurementError(
            "The voltages give an item that conducts less than its voltmeter alone. "
            "Check the meters' input resistances in the bench."
        )

    measured = corrections.without_leakage("R_X", seen)
    r_x = corrections.item("R_X", measured, float(table["U_X"].mean()) / measured.value)
    plain = loaded_ratio(read["U_N"], read["U_X"], *constants)
    corrected_by = r_x.value / plain.value
    table["R_X"] *= corrected_by
    observed = plain * corrected_by
    second = _second_approach(table["R_X"], r_x.u**2 - observed.u**2)
    if (apart := abs(second["value"] - r_x.value)) > 0.1 * r_x.u + 1e-12 * r_x.value:
        finding = (
            "R_X from the mean voltages and the mean of each observation's R_X differ by "
            f"{shown(apart, 'ohm')}, over a tenth of u. The current is too unsteady for one result."
        )
        warnings.append(Notice("approaches-differ", finding))
    if one_polarity and p.polarity != "none":
        finding = (
            f'Each voltage is taken as already combined by polarity "{p.polarity}", so the '
            "budget has no thermal EMF."
        )
        advice = 'If they are plain readings, set polarity to "none".'
        warnings.append(Notice("combined-elsewhere", finding, advice))
    if offsets_stay and p.thermal_emf < USUAL_EMF:
        finding = (
            "With one polarity, a meter's slow noise stays in the result, and no test can show it. "
            f"The uncertainty allows {shown(p.thermal_emf, 'V')} for it and the thermal EMF."
        )
        warnings.append(Notice("slow-noise", finding, 'Set polarity to "reversal".'))
    warnings += resolutions.notices()
    warnings += _unmet_conditions(setup, p.current, readings, table, r_n.value, r_x.value)
    warnings += far_from_nominal({"R_X": r_x}, item_nominal(setup))
    warnings += independence_of_all({"R_X": table["R_X"]})
    pair = [read[name] for name in NAMES]
    r = float(correlation(pair)[0, 1]) if all(mean.u for mean in pair) else None
    evaluation = Evaluation(
        outputs=[Output("R_X", r_x, "ohm")],
        observations=table.reset_index(),
        warnings=warnings,
        conditions={
            "Current": f"{shown(float(f'{table.U_N.mean() / r_n.value:.3g}'), 'A')} DC",
            "Polarity": polarity.DESCRIPTIONS[
                "reversal" if p.polarity == "none" and not one_polarity else p.polarity
            ],
            "Observations": str(len(table)),
        },
        notes=[] if r is None else [f"Correlation of U_N and U_X: r = {r:.6f}."],
        details=[{"second_approach": second, "r_observations": r}],
        scatter=NAMES,
    )
    return corrections.stated(evaluation, interrupted=nulled)


def _meters(
    setup: Setup, readings: pd.DataFrame, levels: Sequence[float], offsets: Offsets
) -> list[MeterTerms | None]:
    """The meter behind each voltage. One range that reads both has to be linear, and no more."""
    found = (MeterTerms.behind(setup, readings[readings["name"] == name]) for name in NAMES)
    n, x = (meter and replace(meter, offsets=offsets) for meter in found)
    if not (n and x and n.is_same_range(x)):
        return [n, x]
    times = readings["time"].groupby(readings["observation"])
    longest = (times.max() - times.min()).max()  # not a number for a table
    return [each.for_a_ratio(levels[0], levels[1], longest) for each in (n, x)]


def _voltages(readings: pd.DataFrame) -> tuple[pd.DataFrame, list[Notice]]:
    """The size of each voltage in each observation. Which way a meter faces does not matter."""
    for name in NAMES:
        if key := polarity.unreversed(readings, name):
            raise MeasurementError(
                f"In observation {key}, {name} is zero or does not follow the current. Readings "
                "in the reverse direction must keep their sign."
            )
    table = pd.concat([polarity.combine(readings, name) for name in NAMES], axis="columns")
    facing = np.sign(table["U_N"] * table["U_X"])
    if not (odd := facing != facing.iloc[0]).any():
        return table.abs(), []
    notice = Notice(
        "sign-changed",
        f"In observation {odd.idxmax()}, U_X has another sign relative to U_N than in "
        f"{table.index[0]}.",
        "Is a minus sign missing, or were leads swapped?",
    )
    if readings["time"].isna().all():  # a table can be mended; a finished run's readings cannot
        raise MeasurementError(notice.message)
    return table.abs(), [notice]


def _second_approach(each: "pd.Series[float]", other_variance: float) -> dict[str, float]:
    """The mean of the model per observation. Only the observations' part of u differs."""
    mean = type_a.means({"R_X": each}, label="R_X", id="each")["R_X"]
    u = math.sqrt(max(other_variance, 0.0) + mean.u**2)
    return {"value": mean.value, "u": u, "u_a": mean.u}


def _unmet_conditions(
    setup: Setup,
    stated: float | None,
    readings: pd.DataFrame,
    table: pd.DataFrame,
    r_n: float,
    r_x: float,
) -> Iterator[Notice]:
    """Of the conditions under which the equation holds. `stated` is the procedure's current."""
    yield from unlike_sizes(r_n, r_x)
    current = float(table["U_N"].mean()) / r_n
    relative = table[list(NAMES)] / table[list(NAMES)].median() - 1
    if (spread := (relative.max() - relative.min())).max() > STEADY:
        name = spread.idxmax()
        yield Notice(
            "unsteady-current",
            f"{name} varied by {100 * spread.max():.3g} % during the run, most in observation "
            f"{relative[name].abs().idxmax()}.",
            "Steady the source, or exclude that observation.",
        )
    if stated and abs(current / stated - 1) > AS_EXPECTED:
        yield Notice(
            "current",
            f"U_N gives a current of {shown(current, 'A')}, not the {shown(stated, 'A')} stated.",
            "Check the standard's value, the units, and that U_N and U_X are not swapped.",
        )
    if (readings.groupby("name")["range"].nunique() > 1).any():
        finding = "A meter changed its range during the run."
        yield Notice("range-changed", finding, "Lock one range.")
    procedure, most = setup.procedure, float(table["U_N"].max()) / r_n
    for name, thing, ohms in (("standard", procedure.standard, r_n), ("item", procedure.item, r_x)):
        if most > 1.01 * (rating := thing.current_rating(ohms)):
            finding = f"{shown(most, 'A')} is above the {name}'s rating, {shown(rating, 'A')}."
            yield Notice("rating", finding)
