"""A budget in words, as the terminal, the screen and a notebook show it."""

import math

from calbench.results.notation import amount, freedom
from calbench.uncertainty.budgets import BudgetLine
from calbench.uncertainty.summary import Figures

HEADINGS = ("Source", "Type", "u(x)", "Sensitivity", "Contribution", "dof", "Share")
MOST_PARTS = 14  # of a joint source; with more it is not opened


def cells(line: BudgetLine, result: Figures) -> list[str]:
    return [
        line.source,
        line.type,
        "" if line.u is None else amount(line.u, line.unit),
        "" if line.sensitivity is None else f"{line.sensitivity + 0.0:.4g}",
        "" if line.contribution is None else amount(line.contribution, result.unit),
        freedom(line.dof) if line.type else "",
        f"{round(100 * line.share, 1) + 0.0:.1f} %",
    ]


def covariance_ignored(result: Figures) -> str:
    """What the covariance of paired observations does to u, or else to its type A part."""
    ignored, u, u_a, unit = result.u_covariance_ignored, result.u, result.u_a, result.unit
    if math.isnan(ignored) or math.isclose(ignored, u, rel_tol=1e-14):
        return ""
    type_a = math.sqrt(max((ignored - u) * (ignored + u) + u_a**2, 0))
    if (other := amount(ignored, unit)) != (stated := amount(u, unit)):
        return f"With the covariance ignored, u would be {other}, not {stated}."
    text = f"With the covariance ignored, u would still be {other}"
    if (other := amount(type_a, unit)) != (stated := amount(u_a, unit)):
        return f"{text}; type A {other}, not {stated}."
    return f"{text}."
