"""The row of the standard's certificate that fits a run's current, and its power coefficient."""

import math

from calbench.lab.procedure import AtCurrent, Standard
from calbench.lab.values import Stated


def rows_by_nearness(standard: Standard, current: float | None) -> list[AtCurrent]:
    """Nearest in power first. With no current, the row chosen for the procedure is nearest."""
    wanted = (standard.current or 0.0) if current is None else current
    return sorted(standard.currents, key=lambda row: abs(row.current**2 - wanted**2))


def power_coefficient(standard: Standard, current: float | None) -> Stated | None:
    """As stated; else the slope between two rows, on either side of the current if there are such.

    The slope takes the rows as independent, which overstates its uncertainty.
    """
    if standard.power_coefficient:
        return standard.power_coefficient.stated("1/W")
    if len(rows := rows_by_nearness(standard, current)) < 2:
        return None
    near, at = rows[0], current or 0.0
    far = next((r for r in rows[1:] if (r.current - at) * (near.current - at) < 0), rows[1])
    one, other = near.certified.stated("ohm"), far.certified.stated("ohm")
    step = one.value * one.value * (far.current**2 - near.current**2)  # ohm·W
    u = math.hypot(one.u, other.u) / abs(step)
    return Stated((other.value - one.value) / step, u, dof=min(one.dof, other.dof), unit="1/W")
