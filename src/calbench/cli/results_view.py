"""Prints a results document, as `--json` would give it, for a person at a terminal."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from rich.console import Console

from calbench.cli.screen import heading, note, show_warnings, table
from calbench.results.notation import (
    Entry,
    amount,
    beside,
    budget_line,
    coordinate,
    covariance_ignored,
    freedom,
    interval,
    least_certain,
    result_name,
    shown_unit,
)

_MOST_IN_FULL = 6  # results; beyond this a matrix no longer fits 80 columns
_MOST_SOURCES = 14
_BUDGET = ("Source", "Type", "u(x)", "Sensitivity", "Contribution", "dof", "Share")
_SHORT = {"Sensitivity": "Sens.", "Contribution": "Contrib."}


def show_results(console: Console, document: Mapping[str, Any]) -> None:
    """Print the results, budgets, correlation, coverage region and warnings."""
    results = document.get("results") or []
    if results:
        _show_values(console, results)
        _show_monte_carlo(console, document)
        swept = len(results) > 2 and any(result.get("point") for result in results)
        if swept:
            worst = max(results, key=least_certain(results))
            _show_budget(console, worst, f", the least certain of {len(results)} results")
        else:
            for result in results:
                _show_budget(console, result)
        if swept or len(results) > _MOST_IN_FULL:
            _show_correlation_range(console, document)
        else:
            _show_matrices(console, document)
            _show_region(console, document)
    for words in document.get("notes") or ():
        note(console, words)
    show_warnings(console, [warning["message"] for warning in document.get("warnings") or ()])


def _show_values(console: Console, results: Sequence[Entry]) -> None:
    probabilities = [f"{100 * result['probability']:.4g} %" for result in results]
    alike = len(set(probabilities)) == 1
    title = "Result" if len(results) == 1 else "Results"
    heading(console, f"{title}, with U for {probabilities[0]} coverage" if alike else title)
    keys = list(dict.fromkeys(key for result in results for key in result.get("point") or ()))
    columns: dict[str, list[str]] = {}
    if not keys or len({result["name"] for result in results}) > 1:
        columns["Quantity"] = [result["name"] for result in results]
    for key in keys:
        columns[key.capitalize()] = [coordinate(key, r.get("point", {}).get(key)) for r in results]
    left = len(columns)
    header = "Value ± U" if "Quantity" in columns else f"{results[0]['name']} ± U"
    columns[header] = [interval(result["value"], result["U"], result) for result in results]
    columns["u"] = [amount(result["u"], result) for result in results]
    columns["k"] = [f"{result['k']:.2f}" for result in results]
    columns["dof"] = [freedom(result["dof"]) for result in results]
    if not alike:
        columns["Coverage"] = probabilities
    truths = [result for result in results if result.get("truth") is not None]
    if truths and len(results) > 3:
        columns["Truth"] = [beside(r.get("truth"), r) for r in results]
    table(console, list(columns), zip(*columns.values(), strict=True), left=left, bold=left)
    if truths and len(results) > 3:
        covered = sum(abs(r["value"] - r["truth"]) <= r["U"] for r in truths)
        note(console, f"The simulated truth lies within U for {covered} of {len(truths)} results.")
        return
    for result in truths:
        error = abs(result["value"] - result["truth"])
        away = f"{error / result['u']:.1f} u away, " if result["u"] else ""
        note(
            console,
            f"Simulated truth of {result_name(result)}: {beside(result['truth'], result)} "
            f"{shown_unit(result)[1]}".rstrip()
            + f", {away}{'within' if error <= result['U'] else 'OUTSIDE'} U.",
        )


def _show_monte_carlo(console: Console, document: Entry) -> None:
    sampled = [(r, r["monte_carlo"]) for r in document["results"] if r.get("monte_carlo")]
    if not sampled:
        return
    run = document.get("monte_carlo")
    trials = f"{sampled[0][1]['trials']:,} trials".replace(",", " ")
    settings = f", seed {run['seed']}, {100 * run['probability']:.4g} % coverage" if run else ""
    heading(console, f"Monte Carlo, {trials}{settings}")
    lines = []
    for result, found in sampled:
        scale = {**result, "u": (found["symmetric"][1] - found["symmetric"][0]) / 4}
        symmetric, shortest = (
            [kind, *(beside(end, scale) for end in found[kind])]
            for kind in ("symmetric", "shortest")
        )
        verdict = "confirmed" if found["validates"] else "FAILS"
        lines.append([result_name(result), beside(found["value"], scale), *symmetric, verdict])
        lines.append(["", f"u = {amount(found['u'], result)}", *shortest, ""])
    table(console, ["Quantity", "Mean", "Interval", "From", "To", "First order"], lines)


def _show_budget(console: Console, result: Entry, remark: str = "") -> None:
    rows = result.get("budget")
    if not rows:
        return
    heading(console, f"Budget of {result_name(result)}{remark}")
    lines: list[list[str]] = []
    inner = set()
    shown = rows if len(rows) <= _MOST_SOURCES + 1 else rows[:_MOST_SOURCES]
    for row in shown:
        dof = freedom(row["dof"]) if "dof" in row else ""
        lines.append(budget_line(row, result, row["type"], dof))
        parts = row.get("parts", [])
        for part in parts if len(parts) <= _MOST_SOURCES else ():
            cells = budget_line(part, result, "", "")
            inner.add(len(lines))
            lines.append(["  " + cells[0], *cells[1:]])
    if rest := rows[len(shown) :]:
        lump = {
            "source": f"{len(rest)} smaller sources",
            "contribution": math.hypot(*(row["contribution"] for row in rest)),
            "share": sum(row["share"] for row in rest),
        }
        lines.append(budget_line(lump, result, "", ""))
    table(console, _BUDGET, lines, left=2, dim=inner, short=_SHORT)
    if ignored := covariance_ignored(result):
        note(console, ignored)
    if second := result.get("second_approach"):
        note(
            console,
            f"Row by row: {beside(second['value'], result, 3)} {shown_unit(result)[1]}".rstrip()
            + (f", type A part {amount(second['u_a'], result)}." if "u_a" in second else "."),
        )
    if result.get("worst_case"):
        note(console, f"With every source at its limit: ±{amount(result['worst_case'], result)}.")


def _show_matrices(console: Console, document: Entry) -> None:
    names = [result_name(result) for result in document["results"]]
    for title, matrix, form in (
        ("Correlation", document.get("correlation"), "z.4f"),
        ("Correlation by Monte Carlo", document.get("monte_carlo", {}).get("correlation"), "z.3f"),
        ("Relative covariance", document.get("relative_covariance"), "z.2e"),
    ):
        if matrix and len(names) > 1:
            heading(console, title)
            lines = (
                [name, *("–" if cell is None else format(cell, form) for cell in row)]
                for name, row in zip(names, matrix, strict=True)
            )
            table(console, ["", *names], lines)


def _show_correlation_range(console: Console, document: Entry) -> None:
    if cells := [r for i, row in enumerate(document.get("correlation") or ()) for r in row[:i]]:
        heading(console, "Correlation")
        note(console, f"From {min(cells):z.3f} to {max(cells):z.3f}; --json gives the matrix.")


def _show_region(console: Console, document: Entry) -> None:
    region, results = document.get("region"), document["results"]
    if not region:
        return
    names = [result_name(result) for result in results]
    heading(
        console,
        f"Coverage region for {100 * region['probability']:.4g} %: "
        f"k = {region['k']:.2f}, w = {region['w']:.3g}",
    )
    alike = len({result["unit"] for result in results}) == 1
    lines = (
        [amount(length, results[0] if alike else {}, 3), *(f"{part:z.3f}" for part in direction)]
        for length, direction in zip(region["half_axes"], region["directions"], strict=True)
    )
    table(console, ["Half-axis", *(f"along {name}" for name in names)], lines)
    reach = (
        f"{names[i]} ±{amount(region['tangent_points'][i][i], result)}"
        for i, result in enumerate(results)
    )
    note(console, f"It reaches {', '.join(reach)}.")
    tilts = [
        f"{tilt['degrees']:.1f}° for {' and '.join(names[i] for i in tilt['between'])}"
        for tilt in region["tilts"]
        if round(tilt["degrees"], 1)
    ]
    note(console, f"Tilt: {', '.join(tilts) or 'none'}.")
    if not alike:
        note(console, "The units differ, so axes and tilts hold only for these units.")
    if region["dimensions"] < len(results):
        note(
            console,
            f"The region is flat: the {len(results)} results span only "
            f"{region['dimensions']} dimension{'s' * (region['dimensions'] > 1)}, which sets k.",
        )
    if found := document.get("monte_carlo", {}).get("region"):
        note(
            console, f"Monte Carlo gives k = {found['k']:.2f}, and {found['k_box']:.2f} for a box."
        )
