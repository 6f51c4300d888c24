"""The report of `calbench study`, for a person at a terminal."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from rich.console import Console

from calbench.cli.analyze_views import show_grid, show_study
from calbench.cli.common import console, printable
from calbench.cli.screen import heading, note, show_plots, show_warnings
from calbench.results.notation import describe

if TYPE_CHECKING:
    from calbench.types import Report


def _p(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.2g}"


def _ppm(ratio: float) -> str:
    return f"{1e6 * ratio:.2f}"


# The studies that are made at every point, each as one row: a heading, and the columns.
_TABLES: Mapping[str, tuple[str, Mapping[str, Callable[[Any], str]]]] = {
    "correlation": (
        "Correlation of the standard's AC and DC outputs, over the cycles",
        {
            "n": lambda study: str(study.n),
            "Pearson": lambda study: f"{study.pearson.r:+.3f}",
            "p": lambda study: _p(study.pearson.p),
            "Spearman": lambda study: f"{study.spearman.r:+.3f}",
            "p ": lambda study: _p(study.spearman.p),
        },
    ),
    "homogeneity": (
        "Homogeneity of that correlation across days",
        {
            "χ²": lambda study: f"{study.chi2:.2f}",
            "dof": lambda study: str(study.dof),
            "p": lambda study: _p(study.p),
            "Pooled r": lambda study: f"{study.pooled_r:+.3f}",
            "Days": lambda study: "agree" if study.homogeneous else "DIFFER",
        },
    ),
    "days": (
        "The result within and between days, in µV/V; type A only",
        {
            "Mean": lambda study: _ppm(study.mean.value),
            "u": lambda study: _ppm(study.mean.u),
            "s within": lambda study: _ppm(study.s_within),
            "s between": lambda study: _ppm(study.s_between),
            "p": lambda study: _p(study.p),
            "Days": lambda study: "DIFFER" if study.differ else "agree",
        },
    ),
}


def show_report(report: Report) -> None:
    out = console()
    names = ", ".join(day.name for day in report.days)
    out.print(printable(f"{names}: {report.title}"), style="bold")
    _show_results(out, report)
    for kind, entries in report.studies.items():
        if kind not in _TABLES:
            for entry in entries:
                heading(out, entry.title, "bold underline")
                show_study(out, entry.finding.study, entry.finding.labels)
        elif entries:
            title, columns = _TABLES[kind]
            heading(out, title)
            rows = [
                [e.title, *(cell(e.finding.study) for cell in columns.values())] for e in entries
            ]
            show_grid(out, ["Point", *columns], rows)
    if report.notes:
        heading(out, "Not studied")
        for words in report.notes:
            note(out, words)
    show_warnings(out, report.warnings)
    show_plots(out, report.files)


def _show_results(out: Console, report: Report) -> None:
    found = sorted(
        (place, number, day.name, result)
        for number, day in enumerate(report.days)
        for place, result in day.results.items()
    )
    heading(out, "Results")
    rows = [(describe(result.whole_point), run, result.interval) for _, _, run, result in found]
    show_grid(out, ["Point", "Run", f"{found[0][3].name} ± U"], rows)
