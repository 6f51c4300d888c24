"""Warnings that the resistance methods share."""

from collections.abc import Mapping

from calbench.results import Notice
from calbench.results.notation import shown
from calbench.uncertainty import Uncertain

AS_EXPECTED = 0.1  # most relative departure from what the procedure states
LIKE_SIZE = 10.0  # most ratio of the two resistances


def far_from_nominal(found: Mapping[str, Uncertain], nominals: Mapping[str, float]) -> list[Notice]:
    notices = []
    for name, nominal in nominals.items():
        if abs(found[name].value / nominal - 1) > AS_EXPECTED:
            whose, value = "the item's" if name == "R_X" else "its", shown(found[name].value, "ohm")
            finding = f"{name} is {value}, far from {whose} nominal {shown(nominal, 'ohm')}."
            advice = "Is it the right item and the right standard, wired as drawn?"
            notices.append(Notice("far-from-nominal", finding, advice))
    return notices


def unlike_sizes(r_n: float, r_x: float) -> list[Notice]:
    if max(r_n / r_x, r_x / r_n) <= LIKE_SIZE * (1 + AS_EXPECTED):
        return []
    finding = (
        f"The standard, {shown(r_n, 'ohm')}, and the item, {shown(r_x, 'ohm')}, are over "
        f"{LIKE_SIZE:g} times apart, so the smaller voltage is poorly resolved."
    )
    return [Notice("unlike-resistances", finding, "Use a standard of like size.")]
