"""The result of a direct comparison, from its raw readings (Pleština 2022)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from calbench.errors import MeasurementError
from calbench.lab.setup import Setup
from calbench.methods.base import Evaluation
from calbench.methods.common import polarity, repeats
from calbench.methods.common.meter_terms import MeterTerms
from calbench.methods.common.standards import standard_resistance
from calbench.results import Notice
from calbench.results.notation import shown
from calbench.uncertainty import Output, correlation, exact, rectangular

NAMES = ("U_N", "U_X")
STEADY = 0.01  # most relative spread of the current
AS_EXPECTED = 0.1  # most relative departure of the current, or of R_X, from what was stated
LIKE_SIZE = 10.0  # most ratio of the two resistances


def loaded_ratio(u_n: Any, u_x: Any, r_n: Any, g_n: Any, g_x: Any) -> Any:
    """Resistance of the item, corrected for the input conductance g of each voltmeter.

    It serves floats, arrays and uncertain values alike.
    """
    return 1 / (u_n / u_x * (1 / r_n + g_n) - g_x)


@dataclass(frozen=True)
class Circuit:
    current: float | None
    scheme: polarity.Scheme
    thermal_emf: float
    # One meter moved between the resistors of a stiff voltage source loads both readings alike,
    # and a correction would then add an error.
    loaded: bool


def evaluate_comparison(setup: Setup, circuit: Circuit, readings: pd.DataFrame) -> Evaluation:
    table, turned = _voltages(readings)
    r_n, warnings = standard_resistance(setup)
    warnings += turned
    read = repeats.means(
        {name: table[name] for name in NAMES},
        label="U_N and U_X",
        id=f"{setup.uid}/observations",
        unit="V",
    )
    one_polarity = set(readings["polarity"].unique()) == {1}
    u, g = dict(read), dict.fromkeys(NAMES, exact(0.0))
    for name in NAMES:
        own = readings[readings["name"] == name]
        if meter := MeterTerms.behind(setup, own):
            u[name] = meter.corrected(name, u[name])
            g[name] = meter.conductance() if circuit.loaded else g[name]
            if one_polarity and circuit.scheme == "none":
                u[name] += math.copysign(1.0, own["value"].iloc[0]) * meter.zero()
        if one_polarity and circuit.scheme == "none" and circuit.thermal_emf:
            u[name] += rectangular(
                0.0,
                circuit.thermal_emf,
                label=f"{name} thermal EMF",
                id=f"{setup.uid}/emf/{name}",
                unit="V",
            )
    r_x = loaded_ratio(u["U_N"], u["U_X"], r_n, g["U_N"], g["U_X"])
    table["R_X"] = loaded_ratio(table["U_N"], table["U_X"], r_n.value, *(g[n].value for n in NAMES))
    if not (table["R_X"] > 0).all():
        raise MeasurementError(
            "The voltages give an item that conducts less than its voltmeter alone. "
            "Check the meters' input resistances in the bench."
        )

    observed = loaded_ratio(read["U_N"], read["U_X"], r_n.value, *(g[n].value for n in NAMES))
    second = _second_approach(table["R_X"], r_x.u**2 - observed.u**2)
    if abs(second["value"] - r_x.value) > 0.1 * r_x.u + 1e-12 * r_x.value:
        warnings.append(
            Notice(
                "approaches-differ",
                f"R_X from the mean voltages and the mean of each observation's R_X differ by "
                f"{shown(abs(second['value'] - r_x.value), 'ohm')}, over a tenth of u. "
                "The current is too unsteady for one result.",
            )
        )
    if one_polarity and circuit.scheme != "none":
        warnings.append(
            Notice(
                "combined-elsewhere",
                f'Each voltage is taken as already combined by polarity "{circuit.scheme}", so the '
                'budget has no thermal EMF. If they are plain readings, set polarity to "none".',
            )
        )
    warnings += _conditions(setup, circuit, readings, table, r_n.value, r_x.value)
    warnings += repeats.independence("R_X", table["R_X"])
    pair = [read[name] for name in NAMES]
    r = float(correlation(pair)[0, 1]) if all(mean.u for mean in pair) else None
    return Evaluation(
        outputs=[Output("R_X", r_x, "ohm")],
        observations=table.reset_index(),
        warnings=warnings,
        conditions={
            "Current": f"{shown(float(f'{table.U_N.mean() / r_n.value:.3g}'), 'A')} DC",
            "Polarity": polarity.DESCRIPTIONS[
                "reversal" if circuit.scheme == "none" and not one_polarity else circuit.scheme
            ],
            "Observations": str(len(table)),
        },
        notes=[] if r is None else [f"Correlation of U_N and U_X: r = {r:.6f}."],
        details=[{"second_approach": second, "r_observations": r}],
        scatter=NAMES,
    )


def unlike_sizes(r_n: float, r_x: float) -> list[Notice]:
    if max(r_n / r_x, r_x / r_n) <= LIKE_SIZE * (1 + AS_EXPECTED):
        return []
    message = (
        f"The standard, {shown(r_n, 'ohm')}, and the item, {shown(r_x, 'ohm')}, are over "
        f"{LIKE_SIZE:g} times apart, so the smaller voltage is poorly resolved. "
        "Use a standard of like size."
    )
    return [Notice("unlike-resistances", message)]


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
    message = (
        f"In observation {odd.idxmax()}, U_X has another sign relative to U_N than in "
        f"{table.index[0]}. Is a minus sign missing, or were leads swapped?"
    )
    if readings["time"].isna().all():  # a table can be mended; a finished run's readings cannot
        raise MeasurementError(message)
    return table.abs(), [Notice("sign-changed", message)]


def _second_approach(each: "pd.Series[float]", other_variance: float) -> dict[str, float]:
    """The mean of the model per observation. Only the observations' part of u differs."""
    mean = repeats.means({"R_X": each}, label="R_X", id="each")["R_X"]
    u = math.sqrt(max(other_variance, 0.0) + mean.u**2)
    return {"value": mean.value, "u": u, "u_a": mean.u}


def _conditions(
    setup: Setup,
    circuit: Circuit,
    readings: pd.DataFrame,
    table: pd.DataFrame,
    r_n: float,
    r_x: float,
) -> list[Notice]:
    """The conditions under which the equation holds."""
    found = unlike_sizes(r_n, r_x)
    current = float(table["U_N"].mean()) / r_n
    relative = table[list(NAMES)] / table[list(NAMES)].median() - 1
    if (spread := (relative.max() - relative.min())).max() > STEADY:
        name = spread.idxmax()
        message = (
            f"{name} varied by {100 * spread.max():.3g} % during the run, most in observation "
            f"{relative[name].abs().idxmax()}. Steady the source, or exclude that observation."
        )
        found.append(Notice("unsteady-current", message))
    if circuit.current and abs(current / circuit.current - 1) > AS_EXPECTED:
        message = (
            f"U_N gives a current of {shown(current, 'A')}, not the {shown(circuit.current, 'A')} "
            "stated. Check the standard's value, the units, and that U_N and U_X are not swapped."
        )
        found.append(Notice("current", message))
    if (readings.groupby("name")["range"].nunique() > 1).any():
        message = "A meter changed its range during the run. Lock one range."
        found.append(Notice("range-changed", message))
    procedure, most = setup.procedure, float(table["U_N"].max()) / r_n
    for name, thing, resistance in (
        ("standard", procedure.standard, r_n),
        ("item", procedure.item, r_x),
    ):
        if most > 1.01 * (rating := thing.current_rating(resistance)):
            message = f"{shown(most, 'A')} is above the {name}'s rating, {shown(rating, 'A')}."
            found.append(Notice("rating", message))
    if procedure.item.nominal is not None and abs(r_x / setup.nominal("ohm") - 1) > AS_EXPECTED:
        message = (
            f"R_X is {shown(r_x, 'ohm')}, far from the item's nominal "
            f"{shown(setup.nominal('ohm'), 'ohm')}. Is it the right item, and the right standard?"
        )
        found.append(Notice("far-from-nominal", message))
    return found
