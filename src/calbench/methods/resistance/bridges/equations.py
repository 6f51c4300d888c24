"""The ring A-R1-C-R2-B-R3-D-R4-A, in which R1 is the decade box (Warsza and Puchalski).

Each arm includes its leads. x1, x2 and x3 are R1 at each of three balances.
"""

from collections.abc import Sequence

from calbench.methods.common.operands import T

# The arms that lie between two corners, counted round the ring from R1.
_BETWEEN = {"AB": (0, 1), "DC": (1, 2), "R1": (0,), "R3": (2,)}


def balancing_r1(r2: T, r3: T, r4: T) -> T:
    """With the supply across AB and the detector across DC, the null is at R1·R3 = R2·R4."""
    return r2 * r4 / r3


def unknown_r4(r1: T, r2: T, r3: T) -> T:
    """The same balance, where the item is R4."""
    return r1 * r3 / r2


def input_resistance(r2: T, r3: T, r4: T) -> T:
    """Between A and B, at balance."""
    return 1 / (1 / (balancing_r1(r2, r3, r4) + r2) + 1 / (r3 + r4))


def three_arms(x1: T, x2: T, x3: T) -> dict[str, T]:
    """From x1 = R2·R4/R3, x2 = R2·R3/R4 and x3 = R3·R4/R2 (eq. 6 and 7)."""
    return {"R2": (x1 * x2) ** 0.5, "R3": (x2 * x3) ** 0.5, "R4": (x1 * x3) ** 0.5}


def with_usual_leads(x: T, cb: T, bd: T, da: T) -> T:
    """The balance x, less the relative changes that rewiring made to the arms CB, BD and DA."""
    return x * (1 + bd) / ((1 + cb) * (1 + da))


def arm_currents(ring: Sequence[T], across: Sequence[str]) -> list[T]:
    """In each arm, the way round from A to C, for 1 A fed across each of AB, R1 or R3."""
    total = ring[0] + ring[1] + ring[2] + ring[3]
    back = sum(ring[k] for way in across for k in _BETWEEN[way]) / total
    return [sum(k in _BETWEEN[way] for way in across) - back for k in range(4)]


def signal(ring: Sequence[T], across: Sequence[str], diagonal: str) -> T:
    """The voltage of the diagonal AB or DC, for those currents."""
    currents, (one, other) = arm_currents(ring, across), _BETWEEN[diagonal]
    return currents[one] * ring[one] + currents[other] * ring[other]


def shift_by_mismatch(m: T, x: float, r3: float, with_x: float, with_r3: float) -> T:
    """How far currents J3 = (1 + m)·J1 move the null x, to first order in m.

    across AB: x2·(R3 + R4) = (1 + m)·R3·(x2 + R2), with_x = R2, with_r3 = R4
    across DC: x3·(R3 + R2) = (1 + m)·R3·(x3 + R4), with_x = R4, with_r3 = R2
    """
    return m * r3 * (x + with_x) / with_r3
